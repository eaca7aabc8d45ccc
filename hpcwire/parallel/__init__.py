"""Internal: ranks, the master-worker loop, and stopping."""
