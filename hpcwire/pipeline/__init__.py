"""Internal: what a stage is, and how any set of them is planned, run and resumed."""
