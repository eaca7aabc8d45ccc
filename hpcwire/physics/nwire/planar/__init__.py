"""Wires in one plane, each with a signed angular momentum L and a longitude of pericentre g."""
