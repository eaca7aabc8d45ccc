"""Internal: an ensemble of test stars."""
