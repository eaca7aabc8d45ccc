"""The stage for wires and annuli in three dimensions."""
