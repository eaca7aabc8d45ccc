"""Omega: the precession of a wire by the disc, the cusp and relativity, in radians per tau.

The disc's part comes from its axisymmetric potential psi(R), scaled so that the paper's Phi is
<psi>. Differencing a sum of U_0 over the grid instead would be 12 % off at n = 30.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import ellipkm1, hyp2f1

from hpcwire.numerics.compiled import Array
from hpcwire.physics.models.density import disc_radii, surface_density
from hpcwire.physics.models.system import C, Cusp, System
from hpcwire.potential.wires import Wires

RADII = 768
ANOMALIES = 96


@dataclass(frozen=True)
class Precession:
    GM: float
    psi: BSpline  # of ln R
    relativistic: float  # Omega_rel L^2 I^3
    cusp: Cusp | None
    disc_mass: float
    anomalies: int = ANOMALIES

    @classmethod
    def of(cls, system: System, *, fineness: float = 1) -> Self:
        radii = disc_radii(system.domain, system.GM, round(RADII * fineness))
        density = surface_density(system.df, system.domain, system.GM, radii)
        relativistic = 3 * system.GM**4 / (C**2 * system.tau_per_kyr) if system.relativity else 0.0
        psi = potential_from_density(radii, density, system)
        return cls(
            system.GM, psi, relativistic, system.cusp, system.disc_mass, round(ANOMALIES * fineness)
        )

    def __call__(self, L: Array, I: Array) -> Array:
        """Omega, which is odd in L. With relativity it is infinite at L = 0."""
        return self.of_disc(L, I) + self.external(L, I)

    def of_disc(self, L: Array, I: Array) -> Array:
        """(L a / (I^2 e)) <cos f psi'>, integrated by parts so that e cancels."""
        wires, total = Wires.from_actions(L, I, self.GM), np.zeros(np.shape(L))
        for eta in anomalies(self.anomalies):
            # psi is harmonic, to round-off, inside the spline's first knot.
            x = np.log(np.maximum(wires.a * (1 - wires.e * np.cos(eta)), np.exp(self.psi.t[0])))
            first, second, R = self.psi(x, 1), self.psi(x, 2), np.exp(x)
            total -= wires.a * np.sin(eta) ** 2 * (second - first) / R**2 + first / R
        return L / self.GM * total / self.anomalies

    def external(self, L: Array, I: Array) -> Array:
        """The part of Omega that does not change as the disc evolves."""
        omega = np.zeros(np.shape(L))
        if self.relativistic:
            with np.errstate(divide="ignore"):
                omega += np.copysign(self.relativistic, L) / (L**2 * I**3)
        if self.cusp:
            wires, slope = Wires.from_actions(L, I, self.GM), self.cusp.slope
            # The average of r^(2 - slope) over an ellipse is hypergeometric in e^2. From slope 2.5
            # on that diverges at e = 1, and scipy gives infinity within 1e-13 of it.
            shape = hyp2f1(0.5 * (slope - 1), 0.5 * slope, 2, np.minimum(wires.e**2, 1 - 1e-12))
            strength = self.cusp.mass_within(wires.a) / (2 * np.pi * self.disc_mass)
            omega -= self.GM**2 / I**3 * strength * L / I * 0.5 * (3 - slope) * shape
        return omega

    def external_energy(self, L: Array, I: Array) -> Array:
        """The primitive of `external` in L, zero on the circular prograde wire of the same I."""
        x, weights = np.polynomial.legendre.leggauss(24)
        span = np.log(L / I)
        path = I * np.exp(np.multiply.outer(0.5 * (1 + x), span))
        return 0.5 * span * np.tensordot(weights, path * self.external(path, I + 0 * path), 1)


def anomalies(count: int) -> Array:
    """The midpoint rule over half an orbit, which converges exponentially on periodic functions."""
    return np.pi * (np.arange(count) + 0.5) / count


def orbit_average(psi: BSpline, wires: Wires) -> Array:
    """Phi = <psi> on wires of the disc."""
    total = 0.0
    for eta in anomalies(ANOMALIES // 2):
        radius = 1 - wires.e * np.cos(eta)
        total = total + (radius * psi(np.log(wires.a * radius)).T).T
    return np.asarray(total) / (ANOMALIES // 2)


def potential_from_density(radii: Array, density: Array, system: System) -> BSpline:
    """psi(ln R) from Sigma / M_disc at `disc_radii`. Further axes of `density` are kept."""
    x = np.log(radii)
    step = x[1] - x[0]
    # Outside the disc psi is smooth, and the steps grow.
    outside = np.cumsum(np.minimum(step * 1.05 ** np.arange(400), 0.1))
    x = np.concatenate([x[0] - outside[outside < 7][::-1], x, x[-1] + outside[outside < 14]])
    R = np.exp(x)[:, None]
    # With this distance on the diagonal, the trapezoid rule integrates u_0's peak exactly.
    own = system.softening / -np.expm1(-2 * np.pi * system.softening / (step * radii))
    nearest = (R - radii) ** 2 + system.softening**2
    nearest = np.where(np.abs(R / radii - 1) < 0.01 * step, own**2, nearest)
    farthest = nearest + 4 * R * radii
    u0 = 2 * ellipkm1(nearest / farthest) / (np.pi * np.sqrt(farthest))
    return make_interp_spline(x, -system.GM * step * (u0 * radii**2) @ density, k=5)
