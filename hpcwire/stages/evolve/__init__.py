"""Internal: the disc in time."""
