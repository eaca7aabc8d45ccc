"""Orbits that a user has given, with as much of their orientation as is known."""

from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array


class GivenOrbits(NamedTuple):
    """A catalogue's stars, in the order of its rows. NaN stands for what it does not give."""

    a: Array  # mpc
    e: Array
    mass: Array  # solar masses
    star_mass: Array  # that of the stars for which each stands
    population: Array
    normals: Array  # [3, star]
    pericentres: Array  # [3, star], of any length
    inclination: Array  # radians, for stars that have no normal; so is the next
    retrograde: Array
    apsis: Array  # radians, for stars that have no pericentre's direction
    row: Array

    @property
    def has_plane(self) -> Array:
        """Whether each has its normal, or at least its inclination."""
        return np.isfinite(self.normals[0]) | np.isfinite(self.inclination)

    @property
    def has_apsis(self) -> Array:
        """Whether each has the direction of its pericentre, or that direction's longitude."""
        return np.isfinite(self.pericentres[0]) | np.isfinite(self.apsis)
