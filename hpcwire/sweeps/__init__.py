"""Internal: one job over every combination of some of its settings."""
