"""Isotropic DFs f(E): Eddington's inversion, and the integrals that scattering needs.

f is a mass per volume of phase space, in solar masses, mpc and kyr. An energy is often named by the
radius at which psi = E, the apocentre of its radial orbit.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import gamma, pi
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.abel import STENCIL, singular_weights
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import beta, betainc, toeplitz
from hpcwire.numerics.power_law_spline import PowerLawSpline
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.physics.orbits.potential import Kepler, Potential

NODES = 14  # of the integrals over slower stars; they give a steady rate to 1e-5


class Moments(NamedTuple):
    """The integrals of f over the stars that are faster and slower than one of speed v.

    I_0 is the integral of f dE' below E, and J_n that of f (v' / v)^n dE' from E to psi(r).
    """

    I_0: Array
    J_1: Array
    J_3: Array


class IsotropicDF(ABC):
    """A DF that depends on the energy alone, in its `potential`."""

    potential: Potential

    @abstractmethod
    def at_radius(self, r: Array) -> Array:
        """f at the energies E = psi(r)."""

    @abstractmethod
    def moments(self, r: Array, E: Array) -> Moments:
        """Those of stars at radii r with binding energies E < psi(r), broadcast together."""

    def __call__(self, E: Array) -> Array:
        """f at these binding energies."""
        return self.at_radius(self.potential.radius_at(E))


@dataclass(frozen=True)
class KeplerianPowerLaw(IsotropicDF):
    """The DF of the density r^-slope times `density`, round a point mass; slope > 1/2."""

    potential: Kepler
    density: float  # at 1 mpc
    slope: float

    def at_radius(self, r: Array) -> Array:
        """f at the energies E = psi(r). It goes as E^(slope - 3/2)."""
        factor = gamma(self.slope + 1) / gamma(self.slope - 0.5) * self.density
        return factor * r**-self.slope * (2 * pi * self.potential.psi(r)) ** -1.5

    def moments(self, r: Array, E: Array) -> Moments:
        """In closed form: they are incomplete beta functions of (v / v_escape)^2."""
        psi, p = self.potential.psi(r), self.slope - 0.5
        z = np.maximum(1 - E / psi, 1e-300)
        scale = self.density * r**-self.slope / (4 * pi * np.sqrt(2 * psi * z))
        return Moments(
            scale * np.sqrt(z) * (E / psi) ** p / (p * beta(1.5, p)),
            scale * betainc(1.5, p, z),
            scale * 1.5 * betainc(2.5, p, z) / ((self.slope + 1) * z),
        )


class TabulatedDF(IsotropicDF):
    """A DF from its positive values f at the energies psi(r); it goes on as a power of r."""

    def __init__(self, potential: Potential, r: Array, f: Array, nodes: int = NODES) -> None:
        self.potential, self.r, self.f, self.nodes = potential, r, f, nodes
        self._per_log_r = PowerLawSpline(r, f * potential.circular_speed_squared(r))  # f dE

    def at_radius(self, r: Array) -> Array:
        """f at the energies E = psi(r)."""
        return self._per_log_r(r) / self.potential.circular_speed_squared(r)

    def moments(self, r: Array, E: Array) -> Moments:
        """By Gauss's rule, with `nodes` points for each pair of r and E."""
        potential, (nodes, weights) = self.potential, gauss_rule(self.nodes)
        r, reach, s = np.asarray(r)[..., None], potential.radius_at(E), 0.5 * (nodes + 1)
        width = np.maximum(np.log(reach[..., None] / r), 0)
        others = r * np.exp(width * s**2)  # s^2 takes away the square root at v' = 0
        psi = potential.psi(r)
        kinetic = np.maximum(psi - np.asarray(E)[..., None], 1e-300)
        squares = np.clip(psi - potential.psi(others), 0, kinetic) / kinetic  # (v' / v)^2
        terms = self._per_log_r(others) * np.sqrt(squares) * width
        J_1, J_3 = terms @ (weights * s), (terms * squares) @ (weights * s)
        return Moments(np.broadcast_to(self._less_bound(reach), J_1.shape), J_1, J_3)

    @cached_property
    def _less_bound(self) -> PowerLawSpline:
        return PowerLawSpline(self.r, self._per_log_r.integrals_beyond())


def eddington(potential: Potential, r: Array, fall: Array) -> Array:
    """Eddington's f at the energies psi(r), [..., node], which is negative if there is no such DF.

    `fall` is -d rho / d ln r, [..., node], and r is evenly spaced in its logarithm. Values within
    `STENCIL` nodes of the inner end, or some e-folds of the outer one, are not to be used.

    The derivative in Binney & Tremaine's (2008) equation 4.46a is taken under the integral. That
    leaves Hadamard's finite part of the integral of fall (E - psi)^(-3/2) d ln r. It needs only one
    derivative of the density, and unlike 4.46b it does not cancel in cusps shallower than 1 / r.
    """
    psi, step, index = potential.psi(r), np.log(r[1] / r[0]), np.arange(len(r))
    apart = np.append(1.0, step * index[1:])
    gradient = np.abs(psi[:, None] - psi)
    gradient /= toeplitz(apart)
    gradient[index, index] = potential.circular_speed_squared(r)
    gradient *= np.sqrt(gradient)
    weights = singular_weights(-1.5, len(r)) / np.sqrt(step)
    kernel = toeplitz(np.pad(weights[STENCIL::-1], (0, len(r) - STENCIL - 1)), weights[STENCIL:])
    kernel /= gradient
    # Beyond the table, the terms are summed as a geometric series.
    last, before = (fall[..., k, None] * kernel[: -STENCIL - 2, k] for k in (-1, -2))
    ratio = np.clip(np.divide(last, before, out=np.zeros_like(last), where=before > 0), 0, 0.999)
    total = fall @ kernel.T
    total[..., : -STENCIL - 2] += last * ratio / (1 - ratio)
    return np.asarray(-total / (2 * np.sqrt(8) * pi**2))
