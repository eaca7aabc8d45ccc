"""Disc models. A model is a DF, F(L, I), that can also say which actions it occupies."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import ndtr
from hpcwire.numerics.quadrature import gauss_rule

DF = Callable[[Array, Array], Array]  # F(L, I); (2 pi)^2 times its integral over all actions is 1


@dataclass(frozen=True)
class Domain:
    """The actions L_min <= L <= L_max and 0 <= I - L <= Jr_max (FPC18, section 2.2)."""

    L_min: float
    L_max: float
    Jr_max: float

    def contains(self, L: Array, I: Array, margin: float) -> Array:
        """Which of these wires lie inside, once each bound is widened by this share of itself."""
        wide = 1 + margin
        return (L * wide >= self.L_min) & (self.L_max * wide >= L) & (self.Jr_max * wide >= I - L)

    def integrate(self, function: DF) -> float:
        """(2 pi)^2 times the integral over the domain: for a DF, its share of the disc's mass."""
        x, weights = gauss_rule(160)
        x, span = 0.5 * (1 + x), np.log(self.L_max / self.L_min)
        L, Jr = np.meshgrid(self.L_min * np.exp(span * x), self.Jr_max * x**2, indexing="ij")
        jacobian = 0.5 * span * L * self.Jr_max * x
        return float(4 * np.pi**2 * weights @ (function(L, L + Jr) * jacobian) @ weights)

    def slope(self, df: DF, L: Array, I: Array) -> Array:
        """dF/dL at fixed I, by a central difference, in the shape of the actions.

        F is called only inside the domain, so its cut at the edges adds no spike.
        """
        step = 1e-6 * min(self.Jr_max, self.L_max - self.L_min)
        Jr = np.clip(I - L, 2 * step, self.Jr_max - 2 * step)
        L = np.clip(L, self.L_min + 2 * step, self.L_max - 2 * step)
        return (df(L + step, L + Jr) - df(L - step, L + Jr)) / (2 * step)


class DiscModel(Protocol):
    """A DF of prograde stars that has a default domain."""

    def __call__(self, L: Array, I: Array) -> Array:
        """F at these actions."""

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """The actions that hold nearly all of the mass.

        It reaches `radial_extent` widths of the profile in radius, and `action_extent` e-foldings
        of F in Jr.
        """


def _without_repeats(L: Array, I: Array) -> Array:
    """L, with length 1 where it was broadcast to I's shape. Most of a model depends on L alone."""
    if not isinstance(L, np.ndarray) or not L.ndim or L.shape != np.shape(I):
        return L
    return L[tuple(slice(None if stride else 1) for stride in L.strides)]


def quasi_isothermal(mass_per_radius: Array, Jr_scale: Array, Jr: Array, speed: Array) -> Array:
    """The quasi-isothermal DF of a Keplerian disc, in kyr^2 / mpc^4 (FPC18, section 2.2).

    `mass_per_radius` is the share of the mass per mpc of guiding radius. Jr_scale is sigma_r^2 /
    kappa, and `speed` is the circular speed, both at the guiding radius.
    """
    return mass_per_radius * np.exp(-Jr / Jr_scale) / (2 * np.pi**2 * Jr_scale * speed)


@dataclass(frozen=True)
class GaussianRing:
    """The disc of FPC18, section 2.2: quasi-isothermal, and Gaussian in guiding radius.

    `radius` and `width` are in mpc. sigma_r is `dispersion` times the circular speed at `radius`.
    """

    GM: float
    radius: float
    width: float
    dispersion: float

    def __call__(self, L: Array, I: Array) -> Array:
        L = _without_repeats(L, I)
        offset = (L**2 / self.GM - self.radius) / self.width
        mass_per_radius = np.exp(-0.5 * offset**2) / (np.sqrt(2 * np.pi) * self.width)
        Jr_scale = self.dispersion**2 * L**3 / (self.GM * self.radius)
        return quasi_isothermal(mass_per_radius, Jr_scale, I - L, self.GM / L)

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """So many widths either side of the radius, and so many e-foldings in Jr at that radius."""
        reach = radial_extent * self.width
        low, middle, high = np.sqrt(self.GM * np.maximum(self.radius + reach * np.r_[-1:2], 0))
        return Domain(low, high, action_extent * self.dispersion**2 * middle)


@dataclass(frozen=True)
class PowerLawDisc:
    """Sigma ~ R^-slope between two guiding radii, with sigma_r = dispersion v_c(R).

    Each edge is an error function of standard deviation `taper` in ln R.
    """

    GM: float
    inner_radius: float
    outer_radius: float
    slope: float
    taper: float
    dispersion: float

    def __call__(self, L: Array, I: Array) -> Array:
        L = _without_repeats(L, I)
        R = L**2 / self.GM
        mass_per_radius = self._mass_per_log(np.log(R / self.inner_radius)) / (R * self._total)
        return quasi_isothermal(mass_per_radius, self.dispersion**2 * L, I - L, self.GM / L)

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """So many tapers beyond each edge, and so many e-foldings in Jr at the outer one."""
        inner, outer = np.sqrt(self.GM * self.inner_radius), np.sqrt(self.GM * self.outer_radius)
        margin = np.exp(0.5 * radial_extent * self.taper)
        return Domain(inner / margin, outer * margin, action_extent * self.dispersion**2 * outer)

    @property
    def _span(self) -> float:
        return np.log(self.outer_radius / self.inner_radius)

    def _mass_per_log(self, x: Array) -> Array:
        edges = ndtr(x / self.taper) * ndtr((self._span - x) / self.taper)
        return np.exp((2 - self.slope) * x) * edges

    @cached_property
    def _total(self) -> float:
        x = np.linspace(-12 * self.taper, self._span + 12 * self.taper, 8001)
        return float(np.trapezoid(self._mass_per_log(x), x))


@dataclass(frozen=True)
class BothWays:
    """A model for each sense of rotation, 1 or -1, over abs(L). As a DF it is their sum."""

    parts: dict[int, DiscModel]

    def __call__(self, L: Array, I: Array) -> Array:
        return np.sum([part(L, I) for part in self.parts.values()], axis=0)

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """The least domain that holds those of the parts."""
        own = [part.domain(radial_extent, action_extent) for part in self.parts.values()]
        lows, highs, tops = zip(*map(astuple, own), strict=True)
        return Domain(min(lows), max(highs), max(tops))


@dataclass(frozen=True)
class Normalised:
    """A DF scaled to hold unit mass in a domain."""

    df: DF
    within: Domain

    def __call__(self, L: Array, I: Array) -> Array:
        return self.df(L, I) / self._mass

    @cached_property
    def _mass(self) -> float:
        return self.within.integrate(self.df)


def mean_eccentricity(df: DF, domain: Domain) -> float:
    """The mean of e, weighted by mass, over the DF's stars that lie in the domain."""
    moment = domain.integrate(lambda L, I: df(L, I) * np.sqrt((I - L) * (I + L)) / I)
    return moment / max(domain.integrate(df), 1e-300)
