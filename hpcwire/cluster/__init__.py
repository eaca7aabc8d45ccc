"""Internal: submission to Slurm, and the check of an installation."""
