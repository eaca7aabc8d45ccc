"""The stage for wires in a plane."""
