"""What is measured of a disc in three dimensions, and of how fast orbital planes turn.

Angles are in radians, and means are by mass.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.orbits import geometry_from_normals, plane_axes
from hpcwire.physics.nwire.initial_conditions import TEST
from hpcwire.physics.nwire.spatial.state import PHASE, E, J, eccentricities
from hpcwire.physics.nwire.wire_set import WireSet

MOST_RINGS, LEAST_IN_RING = (
    6,
    16,
)  # fewer wires would give a ring's plane over a quarter of its width
IN_DISC = np.radians(20)  # from the disc's plane: a star that is tilted more has left it
INNER_EDGE = 3.0  # in a: wires within this factor of a cusp's least are not measured
SLOWER = 3.0  # an apsis must turn this many times as fast as its plane, to be averaged over


def count_rings(wires: int) -> int:
    """Into how many a disc of so many wires is cut, in a."""
    return int(np.clip(wires // LEAST_IN_RING, 1, MOST_RINGS))


def angles_between(u: Array, v: Array) -> Array:
    """Between vectors of any length, whose first axis has their three components."""
    return np.arctan2(np.linalg.norm(np.cross(u, v, axis=0), axis=0), (u * v).sum(axis=0))


@dataclass(frozen=True)
class DiscFrame:
    """A disc's wires as they start. They are cut into rings of equal number, in the order of a."""

    members: Array  # their indices among all wires
    axes: Array  # [x, y or z, 3], with z along the disc's axis
    senses: Array  # -1 for those that start retrograde, whose normals are then counted reversed

    @classmethod
    def of(cls, start: WireSet) -> Self:
        """That of the wires of every population but the cusp's and the test wires'."""
        members = np.flatnonzero(start.population >= 0)
        j, mass = start.points[J:E, members], start.mass[members]
        normals = j / (np.linalg.norm(j, axis=0) + 1e-300)
        axis = geometry_from_normals(normals, eccentricities(start.points)[members], mass).axis
        return cls(members, np.array([*plane_axes(axis), axis]), np.where(axis @ j < 0, -1, 1))

    def shape(self, wires: WireSet) -> dict[str, Array | float]:
        """The rings' unit `normal`s, [ring, 3], and their `warp` from the whole disc's plane.

        Also the `thickness`, which is the rms inclination to each wire's own ring, and the `share`
        of the starting mass that is within `IN_DISC` of the whole disc's plane.
        """
        j, mass = self._reversed(wires), self._mass(wires)
        momenta = np.transpose(
            [j[:, own] @ (mass * wires.I[self.members])[own] for own in self.rings]
        )
        whole = momenta.sum(axis=1, keepdims=True)
        squares = self._inclinations(j, momenta) ** 2
        return {
            "normal": (momenta / (np.linalg.norm(momenta, axis=0) + 1e-300)).T,
            "warp": angles_between(momenta, whole),
            "thickness": np.sqrt(mass @ squares / (mass.sum() or 1)),
            "share": mass @ (angles_between(j, whole) < IN_DISC) / wires.mass[self.members].sum(),
        }

    def thickness_by_population(self, wires: WireSet, normals: Array, count: int) -> Array:
        """The rms inclination of each to the rings that have these normals[ring, 3]."""
        mass, population = self._mass(wires), wires.population[self.members]
        squares = self._inclinations(self._reversed(wires), normals.T) ** 2
        sums, masses = (np.bincount(population, each, count) for each in (mass * squares, mass))
        return np.sqrt(sums / (masses + 1e-300))

    def mean_vectors(self, wires: WireSet, velocity: Array) -> Array:
        """The mean eccentricity vector in the starting plane, and its rate of change, as [2, 2].

        `velocity` is the sum of mass times de/dtau.
        """
        mass = self._mass(wires)
        sums = np.array([wires.points[E:PHASE, self.members] @ mass, velocity])
        return sums @ self.axes[:2].T / (mass.sum() or 1)

    @property
    def rings(self) -> list[slice]:
        """Each one's place among the `members`."""
        count, rings = len(self.members), count_rings(len(self.members))
        return [slice(*ends) for ends in pairwise(count * np.arange(rings + 1) // rings)]

    def _mass(self, wires: WireSet) -> Array:
        return (wires.mass * ~wires.plunged)[self.members]

    def _reversed(self, wires: WireSet) -> Array:
        return wires.points[J:E, self.members] * self.senses

    def _inclinations(self, j: Array, normals: Array) -> Array:
        return angles_between(j, np.repeat(normals, [s.stop - s.start for s in self.rings], axis=1))


def diffusing_weights(population: Array, mass: Array, I: Array) -> Array:
    """Each wire's in the measured diffusion of j; 0 for those that are not measured.

    These are the test wires, or else the disc's, or else the cusp's but for those near its inner
    edge, which lack the stars inside it.
    """
    if (population == TEST).any():
        return 1.0 * (population == TEST)
    if (population >= 0).any():
        return mass * (population >= 0)
    return mass * (min(np.sqrt(INNER_EDGE) * I.min(), np.median(I)) <= I)


def coherence_time(plane_rate: Array, j: Array) -> float:
    """T_c of these orbits' planes, in the inverse of the unit of their rate abs(dn/dt).

    It is defined by <(dn/dt)^2> = 2 / T_c^2, so that <P_l(n_0 . n_t)> starts as
    1 - l (l + 1) (t / T_c)^2 / 2. The mean is weighted by j^2, as a radial orbit has no plane.
    """
    return float(np.sqrt(2 * np.sum(j**2) / (np.sum((j * plane_rate) ** 2) + 1e-300)))


def share_not_averaged(apsidal_rate: Array, plane_rate: Array, mass: Array) -> float:
    """The share of the mass whose apsides turn too slowly for their orbits to be annuli."""
    return float(mass @ (np.abs(apsidal_rate) < SLOWER * plane_rate) / mass.sum())
