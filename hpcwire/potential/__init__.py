"""Internal: the potential of one wire on another."""
