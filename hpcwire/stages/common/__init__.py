"""Internal: what the disc's stages share."""
