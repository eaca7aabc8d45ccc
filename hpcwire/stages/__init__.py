"""Internal: a folder for each stage. Each joins physics, parallel and store."""
