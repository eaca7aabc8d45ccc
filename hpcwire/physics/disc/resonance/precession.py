"""Omega: the precession of a wire by the disc and by all outside it, in radians per tau.

The disc's part comes from its axisymmetric potential psi(R), scaled so that the mean potential Phi
of FPC18, section 3.1, is psi's mean over the wire. Differencing a sum of U_0 over the grid instead
would be 12 % off at n = 30. See docs/equations.md, "Precession".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import BSpline, ellipkm1, make_interp_spline
from hpcwire.physics.disc.models.density import disc_radii, surface_density
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.potential.ring import diagonal_distance
from hpcwire.potential.wires import Wires

RADII, ANOMALIES = 768, 96  # of Sigma and in half an orbit; Omega meets the reference to 2e-5
STEP_GROWTH, LONGEST_STEP = 1.05, 0.1  # in ln R outside the disc, where psi is smooth
INNER_REACH, OUTER_REACH = 7, 14  # e-folds of R beyond the disc; more serve more distant wires


@dataclass(frozen=True)
class Precession:
    """The apsidal precession of any wire, by the disc's mean field and by the nucleus."""

    GM: float
    psi: BSpline  # of ln R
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
        wires, total = Wires.from_actions(L, I, self.GM), np.zeros(np.shape(L))
        for eta in anomalies(self.anomalies):
            # psi is harmonic, to round-off, inside the spline's first knot.
            x = np.log(np.maximum(wires.a * (1 - wires.e * np.cos(eta)), np.exp(self.psi.t[0])))
            first, second, R = self.psi(x, 1), self.psi(x, 2), np.exp(x)
            total -= wires.a * np.sin(eta) ** 2 * (second - first) / R**2 + first / R
        return L / self.GM * total / self.anomalies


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
    R = np.exp(x)[:, None]
    own = diagonal_distance(disc.softening, step * radii)
    nearest = (R - radii) ** 2 + disc.softening**2
    nearest = np.where(np.abs(R / radii - 1) < 0.01 * step, own**2, nearest)
    farthest = nearest + 4 * R * radii
    u0 = 2 * ellipkm1(nearest / farthest) / (np.pi * np.sqrt(farthest))
    return make_interp_spline(x, -disc.GM * step * (u0 * radii**2) @ density, k=5)
