"""Internal: the formats of file in which users bring their tables."""
