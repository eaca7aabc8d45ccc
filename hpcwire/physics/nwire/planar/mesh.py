"""The mesh in (ln a, e), and the factors of the potential on it.

K_k is the k-th harmonic of the softened 1 / distance between two radii, and W_k averages cos(k f)
along an orbit. K_k is positive, so the harmonics U_k of the wire-wire potential (FPC18, section
2.3) are products,

    (2 - [k = 0]) U_k(J, J') / (2 pi) = - psi_k(J) . psi_k(J'),    psi_k ~ W_k K_k^(1/2)

The kernel is a spline in both radii. Where the radial nodes are too far apart for the softening,
its diagonal is set so that they still integrate its peak exactly: structure on the scale of the
nodes is then lost, but none that is larger, as it would be to a larger softening.
"""

from dataclasses import dataclass
from math import ceil, log, prod
from typing import Self

import numpy as np

from hpcwire.numerics.bsplines import LEVEL, STRAIGHT, basis, interpolating
from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import OCTET, rows
from hpcwire.potential.ring import diagonal_distance, ring_harmonics

CORE = 0.5  # times the least a. Radial nodes are even in R inside it, and in ln R outside.


@dataclass(frozen=True)
class WireMesh:
    """Cells in ln a, which a wire never leaves, and intervals from e = 0 to 1."""

    least_a: float
    spacing: float  # in ln a, e and ln R alike, which gives the least error for the table's size
    cells: int

    @classmethod
    def spanning(cls, least_a: float, greatest_a: float, spacing: float) -> Self:
        """The mesh of this spacing that covers these semi-major axes, in mpc."""
        return cls(least_a, spacing, max(ceil(log(greatest_a / least_a) / spacing + 1e-6), 3))

    @property
    def a(self) -> Array:
        """The semi-major axes of the cells' edges, in mpc."""
        return self.least_a * np.exp(self.spacing * np.arange(self.cells + 1))

    @property
    def intervals(self) -> int:
        """The number of intervals in e."""
        return max(ceil(1 / self.spacing), 3)

    @property
    def radii(self) -> Array:
        """The radial nodes in mpc, out to the largest apocentre, in whole pairs of octets."""
        core = CORE * self.least_a
        reach = np.arcsinh(2 * self.a[-1] / core)
        count = 2 * OCTET * ceil(reach / (self.spacing * 2 * OCTET))
        return core * np.sinh(np.linspace(0, reach, count))

    def shape(self, harmonics: int) -> tuple[int, int, int, int]:
        """The shape of psi: [spline in ln a, k, spline in e, factor]."""
        return self.cells + 3, harmonics + 1, self.intervals + 3, len(self.radii)

    def bytes(self, harmonics: int) -> int:
        """The memory that psi takes."""
        return 4 * prod(self.shape(harmonics))

    def place(self, a: Array) -> Array:
        """For each a in mpc, the number of its cell plus the fraction of the way across it."""
        return np.clip(np.log(a / self.least_a) / self.spacing, 0, self.cells - 1e-9)

    def factors(self, GM: float, softening: float, harmonics: int) -> Array:
        """The spline coefficients of psi, in mpc / kyr, for k up to `harmonics`.

        The softening is in mpc. psi is stored in single precision, but all sums over it are in
        double.
        """
        radii, core = self.radii, CORE * self.least_a
        step = np.arcsinh(radii[1] / core)
        nodes = self.cells + 1, self.intervals + 1
        weights = np.empty((harmonics + 1, *nodes, len(radii) + 2), "f4")
        _spread_orbits(self.a / core, step, weights)
        along_a, along_R = interpolating(self.cells), interpolating(len(radii) - 1)
        psi = rows(np.broadcast_to(0, self.shape(harmonics)))
        kernels = _kernels(radii, step * np.hypot(radii, core), softening, harmonics)
        for k, kernel in enumerate(kernels):
            strengths, shapes = np.linalg.eigh(kernel * GM / (np.pi if k else 2 * np.pi))
            root = along_R @ (shapes * np.sqrt(np.maximum(strengths, 0)))
            along_e = interpolating(self.intervals, STRAIGHT if k == 1 else LEVEL)
            psi[:, k] = along_e @ np.tensordot(along_a, np.tensordot(weights[k], root, 1), 1)
        # To the last bit, so that the force stays finite and continuous as e goes to 0.
        psi[:, 0, 0] = psi[:, 0, 2]
        psi[:, 1, 0], psi[:, 1, 1] = -psi[:, 1, 2], 0
        psi[:, 2:, 0], psi[:, 2:, 1] = psi[:, 2:, 2], -0.5 * psi[:, 2:, 2]
        return psi

    def interpolate(self, psi: Array, a: Array, e: Array) -> tuple[Array, Array]:
        """psi and its slope in e on a few wires, each as [k, wire, factor]."""
        values, slopes = (basis(e * self.intervals, self.intervals, slope=s) for s in (False, True))
        places = self.place(a)
        lines = (basis(np.array([p % 1]), 1)[0] @ psi[int(p) :][:4].reshape(4, -1) for p in places)
        found = [
            np.array([value, slope * self.intervals]) @ line.reshape(psi.shape[1:])
            for value, slope, line in zip(values, slopes, lines, strict=True)
        ]
        value, slope = np.transpose(found, (2, 1, 0, 3))
        return value, slope


def _kernels(radii: Array, steps: Array, softening: float, harmonics: int) -> Array:
    """u_k as [k, radius, radius]."""
    own = diagonal_distance(softening, steps)
    gaps = np.diag(0.5 * np.sqrt(np.maximum(own**2 - softening**2, 0)))
    first, second = (np.maximum(R, 1e-6 * radii[1]) for R in (radii - gaps, radii[:, None] + gaps))
    kernels = np.empty((harmonics + 1, gaps.size))
    ring_harmonics(first.ravel(), second.ravel(), softening, kernels)
    return kernels.reshape(-1, *gaps.shape)


@compiled
def _spread_orbits(a: Array, step: float, weights: Array) -> None:
    """Set weights[k, a, e, radial spline] to < cos(k f) times the spline >. `a` is in cores."""
    harmonics, _, nodes, splines = weights.shape
    sums = np.empty((harmonics, splines))
    for i in range(len(a)):
        for j in range(nodes):
            e = j / (nodes - 1)
            crossed = (np.arcsinh(a[i] * (1 + e)) - np.arcsinh(a[i] * (1 - e))) / step
            points = int(3 * crossed) + 4 * harmonics + 16
            sums.fill(0)
            for point in range(points):
                cos_eta = np.cos(np.pi * (point + 0.5) / points)
                radius = 1 - e * cos_eta
                place = np.arcsinh(a[i] * radius) / step
                n = min(int(place), splines - 4)
                t, cos_f = place - n, (cos_eta - e) / radius
                first, last = (1 - t) ** 3 / 6, t**3 / 6
                second = 2 / 3 - t * t + 3 * last
                current, previous = radius / points, radius / points * cos_f
                for k in range(harmonics):
                    sums[k, n] += current * first
                    sums[k, n + 1] += current * second
                    sums[k, n + 2] += current * (1 - first - second - last)
                    sums[k, n + 3] += current * last
                    current, previous = 2 * cos_f * current - previous, current
            for k in range(harmonics):
                for n in range(splines):
                    weights[k, i, j, n] = sums[k, n]
