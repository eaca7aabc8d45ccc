"""Internal: the potential of every wire on every other."""
