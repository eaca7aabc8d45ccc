"""The black hole and its cusp."""

from hpcwire.job.sections.base import Section, key
from hpcwire.job.values import (
    Length,
    Mass,
    Real,
    Switch,
)


class BlackHole(Section):
    """The central mass."""

    mass: Mass = key(4e6, "solar masses")
    relativity: Switch = key(True, "include the 1PN Schwarzschild precession")


class Cusp(Section):
    """Optional: a spherical power-law cusp, which adds its precession and nothing else."""

    mass: Mass = key(..., "solar masses within `radius`", example=1e6)
    radius: Length = key(1000.0, "mpc")
    slope: Real = key(1.75, "density ~ r^-slope, with 0 <= slope < 3", ge=0, lt=3)
