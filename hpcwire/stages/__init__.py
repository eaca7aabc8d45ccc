"""Internal: the stages of a run. Each joins physics, parallel and store."""
