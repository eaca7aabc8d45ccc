"""Wires in three dimensions, and the annuli that they become when their apsides turn quickly.

A wire has two vectors: j, its angular momentum over that of a circular orbit, and e, which points
to its pericentre. They keep j . e = 0 and j^2 + e^2 = 1. docs/nwire-3d.md has the equations.
"""
