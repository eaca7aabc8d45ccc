"""The radial mesh, the nodes along each wire, and the multipoles of Plummer's kernel on that mesh.

1 / sqrt(|r - r'|^2 + softening^2) is the sum over l of g_l(r, r') P_l(cos angle), with

    g_l = (r r')^l / R^(2 l + 1),   2 R = sqrt((r + r')^2 + softening^2) + the same of r - r'.

Lengths are in mpc.
"""

from collections.abc import Iterator
from math import ceil, log
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.bsplines import cubic_weights, interpolating
from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import inlined

SPACING = 1.5  # in ln r, times l_max: the mesh then errs about as much as the harmonics left out
CELLS_IN_SOFTENING = 6  # near the centre, where the mesh is even in r
LEAST_CORE = 0.05  # of the least a. Stars spend under 0.5 % of their time inside it
LEAST_PAIRS = 8  # of nodes, for an eccentric wire's mean of even a smooth field
SPARE_CELLS = 2  # beyond the largest apocentre, as the last ones interpolate less well


class RadialMesh(NamedTuple):
    """Cells that are even in ln(r + core), with cubic B-splines.

    A wire has a node at each eccentric anomaly whose `cos` and `sin` are given, and another at its
    mirror image in the major axis.
    """

    core: float
    origin: float  # ln(r + core) at the first edge
    spacing: float
    cells: int
    cos: Array
    sin: Array

    @classmethod
    def of(cls, a_range: tuple[float, float], softening: float, l_max: int) -> Self:
        """For wires of any eccentricity within these semi-major axes, and multipoles to `l_max`.

        The nodes outnumber l_max by half, so the mean round a circle is exact. More would hardly
        lower the torques' error.
        """
        pairs, spacing = max(ceil(0.75 * l_max) + 1, LEAST_PAIRS), SPACING / max(l_max, 8)
        anomalies = np.pi * (np.arange(pairs) + 0.5) / pairs
        core = max(softening / (CELLS_IN_SOFTENING * spacing), LEAST_CORE * a_range[0])
        origin = log(0.99 * a_range[0] * (1 - np.cos(anomalies[0])) + core)
        cells = ceil((log(2 * a_range[1] + core) - origin) / spacing) + SPARE_CELLS
        return cls(core, origin, spacing, cells, np.cos(anomalies), np.sin(anomalies))

    @property
    def splines(self) -> int:
        """Their number."""
        return self.cells + 3

    @property
    def radii(self) -> Array:
        """Those of the cells' edges."""
        return np.exp(self.origin + self.spacing * np.arange(self.cells + 1)) - self.core

    def couplings(self, softening: float, degrees: range) -> Array:
        """g_l as a spline in both radii, [l, spline, spline], in 1 / mpc."""
        to_splines, couplings = interpolating(self.cells), []
        for kernel in plummer_multipoles(self.radii, self.radii, softening, degrees):
            both = to_splines @ kernel @ to_splines.T
            couplings.append(0.5 * (both + both.T))
        return np.array(couplings)


def plummer_multipoles(r: Array, other: Array, softening: float, degrees: range) -> Iterator[Array]:
    """g_l[r, other] for each of these l, in 1 / mpc."""
    r = r[:, None]
    R = 0.5 * (np.hypot(r + other, softening) + np.hypot(r - other, softening))
    ratio = r * other / R**2
    kernel, factor = ratio**degrees.start / R, ratio**degrees.step
    for _ in degrees:
        yield kernel
        kernel = np.where(kernel * R > 1e-60, kernel * factor, 0)  # denormal numbers are slow


@inlined
def place_of(mesh: RadialMesh, r: float) -> float:
    """A radius's cell plus the share of the way across it. Even a NaN is given one that exists."""
    place = (np.log(r + mesh.core) - mesh.origin) / mesh.spacing
    place = place if place < mesh.cells - 1e-9 else mesh.cells - 1e-9
    return place if place > 0 else 0.0


@compiled
def radial_profiles(mesh: RadialMesh, a: Array, e: Array) -> Array:
    """Each spline's mean over the time that each wire's star spends round it, [wire, spline]."""
    profiles = np.zeros((len(a), mesh.cells + 3))
    for n in range(len(a)):
        for cos in mesh.cos:
            radius = 1 - e[n] * cos
            place = place_of(mesh, a[n] * radius)
            weights = cubic_weights(place - int(place))
            for spline in range(4):
                profiles[n, int(place) + spline] += weights[spline] * radius / len(mesh.cos)
    return profiles
