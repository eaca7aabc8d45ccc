"""Omega: the precession of a wire by the disc and by all outside it, in radians per tau.

The disc's part comes from its axisymmetric potential psi(R), scaled so that the mean potential Phi
of FPC18, section 3.1, is psi's mean over the wire. Differencing a sum of U_0 over the grid instead
would be 12 % off at n = 30. See docs/equations.md, "Precession".
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lazy_scipy import BSpline, ellipkm1, make_interp_spline
from hpcwire.physics.disc.models.density import disc_radii, surface_density
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.potential.ring import diagonal_distance
from hpcwire.potential.wires import Wires

RADII, ANOMALIES = 768, 96  # of Sigma and in half an orbit; Omega meets the reference to 2e-5
STEP_GROWTH, LONGEST_STEP = 1.05, 0.1  # in ln R outside the disc, where psi is smooth
INNER_REACH, OUTER_REACH = 7, 14  # e-folds of R beyond the disc; more serve more distant wires
PAIRS_AT_ONCE = 2**15  # of radii, so that their arrays stay in the processor's cache


@dataclass(frozen=True)
class Precession:
    """The apsidal precession of any wire, by the disc's mean field and by the nucleus."""

    GM: float
    psi: BSpline  # of ln R, and quintic
    external: ExternalPrecession
    anomalies: int = ANOMALIES

    @classmethod
    def of(cls, disc: Disc, *, fineness: float = 1) -> Self:
        """That of a disc, on meshes in radius and along the orbit that scale with `fineness`."""
        radii = disc_radii(disc.domain, disc.GM, round(RADII * fineness))
        density = surface_density(disc.df, disc.domain, disc.GM, radii)
        psi = potential_from_density(radii, density, disc)
        return cls(disc.GM, psi, disc.external_precession, round(ANOMALIES * fineness))

    def __call__(self, L: Array, I: Array) -> Array:
        """Omega in radians per tau, for actions in mpc^2 / kyr and in their shape.

        It is odd in L but for the spin's part. Relativity's part is infinite at L = 0.
        """
        return self.of_disc(L, I) + self.external.precession(L, I)

    def of_disc(self, L: Array, I: Array) -> Array:
        """The disc's own part of Omega, dPhi/dL at fixed I (FPC18, section 3.1).

        That is (L a / (I^2 e)) <cos f dpsi/dR>, which is integrated by parts so that e cancels.
        """
        wires, eta = Wires.from_actions(L, I, self.GM), anomalies(self.anomalies)
        a, e = (np.full(np.shape(wires.e), each, float).ravel() for each in (wires.a, wires.e))
        totals = np.empty(len(a))
        _sum_along_orbits(a, e, np.cos(eta), np.sin(eta) ** 2, *self._pieces, totals)
        return L / self.GM * totals.reshape(np.shape(wires.e)) / self.anomalies

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """The ln R at which each piece of psi starts, and [piece, its five derivatives there]."""
        starts = np.unique(self.psi.t)[:-1]
        return starts, np.column_stack([self.psi(starts, order) for order in range(1, 6)])


@compiled
def _sum_along_orbits(
    a: Array, e: Array, cos: Array, sin2: Array, starts: Array, derivatives: Array, totals: Array
) -> None:
    """Of the integrand of `of_disc`, at anomalies that rise from pericentre to apocentre."""
    innermost = math.exp(starts[0])  # psi is harmonic, to round-off, inside it
    for wire in range(len(a)):
        piece, total = 0, 0.0
        for point in range(len(cos)):
            R = max(a[wire] * (1 - e[wire] * cos[point]), innermost)
            x = math.log(R)
            while piece + 1 < len(starts) and starts[piece + 1] <= x:
                piece += 1
            d, h = derivatives[piece], x - starts[piece]
            first = d[0] + h * (d[1] + h / 2 * (d[2] + h / 3 * (d[3] + h / 4 * d[4])))
            second = d[1] + h * (d[2] + h / 2 * (d[3] + h / 3 * d[4]))
            total -= (a[wire] * sin2[point] * (second - first) / R + first) / R
        totals[wire] = total


def anomalies(count: int) -> Array:
    """Eccentric anomalies in radians, for the midpoint rule over half an orbit.

    That rule converges exponentially on smooth periodic functions.
    """
    return np.pi * (np.arange(count) + 0.5) / count


def orbit_average(psi: BSpline, wires: Wires) -> Array:
    """Phi, the mean of psi over each wire's orbit in time (FPC18, section 3.1).

    It is in psi's unit, as [wire, further axes of psi]. The wires must lie within the spline.
    """
    total = 0.0
    for eta in anomalies(ANOMALIES // 2):
        radius = 1 - wires.e * np.cos(eta)
        total = total + (radius * psi(np.log(wires.a * radius)).T).T
    return np.asarray(total) / (ANOMALIES // 2)


def potential_from_density(radii: Array, density: Array, disc: Disc) -> BSpline:
    """The softened potential psi, in mpc^2 / kyr^2, as a spline in the logarithm of R in mpc.

    `density` is Sigma / M_disc in 1 / mpc^2, at `radii` that are even in ln R; its further axes
    are kept. psi is -G M_bh times the integral of R' u_0(R, R') density(R') over R', where u_0 is
    the mean of the inverse softened distance round a ring. See docs/equations.md, "Precession".
    """
    x = np.log(radii)
    step = x[1] - x[0]
    beyond = np.cumsum(np.minimum(step * STEP_GROWTH ** np.arange(400), LONGEST_STEP))
    x = np.r_[x[0] - beyond[beyond < INNER_REACH][::-1], x, x[-1] + beyond[beyond < OUTER_REACH]]
    own, sums = diagonal_distance(disc.softening, step * radii), []
    for R in np.array_split(np.exp(x)[:, None], len(x) * len(radii) // PAIRS_AT_ONCE + 1):
        nearest = (R - radii) ** 2 + disc.softening**2
        nearest = np.where(np.abs(R / radii - 1) < 0.01 * step, own**2, nearest)
        farthest = nearest + 4 * R * radii
        u0 = 2 * ellipkm1(nearest / farthest) / (np.pi * np.sqrt(farthest))
        sums.append(-disc.GM * step * (u0 * radii**2) @ density)
    return make_interp_spline(x, np.concatenate(sums), k=5)
