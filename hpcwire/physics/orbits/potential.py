"""Spherical potentials: a black hole's, alone or with stars.

psi is minus the potential, and E = psi - v^2 / 2 is the binding energy, as in Binney & Tremaine
(2008), section 4.3. Lengths are in mpc and times in kyr. Every method broadcasts over arrays.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import PPoly, exprel
from hpcwire.numerics.power_law_spline import PowerLawSpline
from hpcwire.numerics.roots import increasing_root

# If the mass grows faster than this power of r, psi at infinity is too far off to be its zero.
BOUNDED_GROWTH = 0.9


class Potential(ABC):
    """A potential that deepens without limit towards the centre.

    Only differences of psi have a meaning. It is 0 at infinity if the mass converges. Otherwise, as
    for an uncut power law, psi and E become negative far out.
    """

    @abstractmethod
    def psi(self, r: Array) -> Array:
        """Minus the potential at these radii, in mpc^2 / kyr^2."""

    @abstractmethod
    def circular_speed_squared(self, r: Array) -> Array:
        """G M(<r) / r, which is -d psi / d ln r."""

    @abstractmethod
    def mass_slope(self, r: Array) -> Array:
        """d ln M(<r) / d ln r, where M includes the hole."""

    @abstractmethod
    def radius_at(self, E: Array) -> Array:
        """The radius at which psi = E: the apocentre of a radial orbit."""

    @abstractmethod
    def circular_radius(self, E: Array) -> Array:
        """The radius of the circular orbit of this binding energy."""

    @abstractmethod
    def guiding_radius(self, L: Array) -> Array:
        """The radius of the circular orbit of this angular momentum."""

    def circular_E(self, r: Array) -> Array:
        """The binding energy of the circular orbit of this radius."""
        return self.psi(r) - 0.5 * self.circular_speed_squared(r)

    def circular_L(self, r: Array) -> Array:
        """The angular momentum of the circular orbit of this radius, in mpc^2 / kyr."""
        return r * np.sqrt(self.circular_speed_squared(r))


@dataclass(frozen=True)
class Kepler(Potential):
    """The potential of a point mass; GM is in mpc^3 / kyr^2."""

    GM: float

    def psi(self, r: Array) -> Array:
        """G M / r."""
        return self.GM / r

    def circular_speed_squared(self, r: Array) -> Array:
        """G M / r."""
        return self.GM / r

    def mass_slope(self, r: Array) -> Array:
        """0."""
        return np.zeros(np.shape(r))

    def radius_at(self, E: Array) -> Array:
        """2 a."""
        return self.GM / E

    def circular_radius(self, E: Array) -> Array:
        """The semi-major axis."""
        return 0.5 * self.GM / E

    def guiding_radius(self, L: Array) -> Array:
        """The semi-latus rectum."""
        return L**2 / self.GM


class TabulatedPotential(Potential):
    """The potential of a black hole, and of stars whose enclosed mass is tabulated.

    The stars' part of psi is a quintic spline in ln r, and the forces are its exact derivatives,
    which nearly circular orbits need. Beyond the table the stars' mass goes on as a power of r.

    Parameters
    ----------
    GM
        G times the hole's mass.
    r
        Increasing radii, [node].
    GM_stars
        G times the stars' mass within each. It must be positive.
    slopes
        d ln GM_stars / d ln r at each, if known. Otherwise a spline gives them.
    """

    def __init__(self, GM: float, r: Array, GM_stars: Array, slopes: Array | None = None) -> None:
        self.GM, self.r = GM, r
        x, speed = np.log(r), GM_stars / r  # the stars' part of the squared circular speed
        spline = PowerLawSpline(r, speed, None if slopes is None else slopes - 1)
        powers, falls = np.maximum(spline.powers, -1), spline.integrals_between()
        if 1 + powers[-1] < BOUNDED_GROWTH:
            psi = -speed[-1] / powers[-1] + np.r_[np.cumsum(falls[::-1])[::-1], 0]
        else:  # the zero is put where psi changes least, so that differences keep their digits
            zero = np.argmin(GM / r + speed)
            psi = np.r_[np.cumsum(falls[:zero][::-1])[::-1], 0, -np.cumsum(falls[zero:])]
        self._spline = _quintic(x, psi, -falls, -speed, -speed * powers)
        self._end_psi, self._end_speeds, self._end_powers = np.array([psi, speed, powers])[
            :, [0, -1]
        ]

    def psi(self, r: Array) -> Array:
        """Minus the potential at these radii, in mpc^2 / kyr^2."""
        return self.GM / r + self._of_stars(r, 0)

    def circular_speed_squared(self, r: Array) -> Array:
        """G M(<r) / r, which is -d psi / d ln r."""
        return self.GM / r - self._of_stars(r, 1)

    def mass_slope(self, r: Array) -> Array:
        """d ln M(<r) / d ln r, where M includes the hole."""
        first = self._of_stars(r, 1)
        return -(first + self._of_stars(r, 2)) / (self.GM / r - first)

    def radius_at(self, E: Array) -> Array:
        """The radius at which psi = E: the apocentre of a radial orbit."""
        return self._invert(lambda r: -self.psi(r), self.circular_speed_squared, -E)

    def circular_radius(self, E: Array) -> Array:
        """The radius of the circular orbit of this binding energy."""
        return self._invert(
            lambda r: -self.circular_E(r),
            lambda r: 0.5 * self.circular_speed_squared(r) * (1 + self.mass_slope(r)),
            -E,
        )

    def guiding_radius(self, L: Array) -> Array:
        """The radius of the circular orbit of this angular momentum."""
        return self._invert(
            lambda r: np.log(self.circular_L(r)),
            lambda r: 0.5 * (1 + self.mass_slope(r)),
            np.log(L),
        )

    def _of_stars(self, r: Array, order: int) -> Array:
        """The stars' part of psi, or its derivative of this order by ln r."""
        x = np.log(r)
        values, (low, high) = self._spline(x, order), self._spline.x[[0, -1]]
        if np.any(outside := (x < low) | (x > high)):
            end = np.asarray(x > high)[outside].astype(int)
            beyond = np.asarray(x)[outside] - np.where(end, high, low)
            speed, power = self._end_speeds[end], self._end_powers[end]
            if order:
                values[outside] = -speed * power ** (order - 1) * np.exp(power * beyond)
            else:
                values[outside] = self._end_psi[end] - speed * beyond * exprel(power * beyond)
        return np.asarray(values)

    def _invert(
        self, rising: Callable[[Array], Array], slope: Callable[[Array], Array], value: Array
    ) -> Array:
        """The radii at which a function that rises with r has these values; `slope` is by ln r."""
        start = np.interp(value, rising(self.r), self._spline.x)
        return np.exp(
            increasing_root(lambda x: (rising(np.exp(x)) - value, slope(np.exp(x))), start)
        )


def _quintic(x: Array, values: Array, changes: Array, first: Array, second: Array) -> PPoly:
    """Hermite's quintic. The `changes` across the cells are given, as values may hide them."""
    h = np.diff(x)
    a = changes - h * first[:-1] - h**2 * second[:-1] / 2
    b = h * (np.diff(first) - h * second[:-1])
    c = h**2 * np.diff(second)
    highest = (6 * a - 3 * b + c / 2) / h**5, (7 * b - 15 * a - c) / h**4
    cubic = (10 * a - 4 * b + c / 2) / h**3
    return PPoly.construct_fast(
        np.array([*highest, cubic, second[:-1] / 2, first[:-1], values[:-1]]), x
    )
