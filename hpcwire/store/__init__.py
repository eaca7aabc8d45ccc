"""Internal: HDF5 files, checkpoints and the lock."""
