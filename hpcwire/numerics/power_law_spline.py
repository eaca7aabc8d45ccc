"""A positive function of a positive variable, which is a power law at both ends."""

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import PPoly, dptsv
from hpcwire.numerics.quadrature import gauss_rule

TINY = 1e-300  # values that have underflowed are raised to it


class PowerLawSpline:
    """The natural cubic spline of ln y in ln x, which goes on straight beyond its ends.

    `powers` are d ln y / d ln x at the nodes; if they are given, the cubics are Hermite's. A steady
    rate makes dozens of these, and scipy's `CubicSpline` takes several times as long to build.
    """

    def __init__(self, x: Array, values: Array, powers: Array | None = None) -> None:
        self.values, self._u = np.maximum(values, TINY), np.log(x)
        y, h = np.log(self.values), np.diff(self._u)
        chords = np.diff(y) / h
        self.powers = powers = _natural_slopes(h, chords) if powers is None else powers
        excess = (powers[:-1] + powers[1:] - 2 * chords) / h
        pieces = np.zeros((4, len(x) + 1))  # the first and the last are the straight lines
        pieces[:2, 1:-1] = excess / h, (chords - powers[:-1]) / h - excess
        pieces[2:, 0], pieces[2:, 1:] = (powers[0], y[0] - powers[0]), (powers, y)
        breaks = np.concatenate([self._u[:1] - 1, self._u, self._u[-1:] + 1])
        self._spline = PPoly.construct_fast(pieces, breaks)

    def __call__(self, x: Array) -> Array:
        """The values at these x."""
        return np.exp(self.logarithm(x))

    def logarithm(self, x: Array) -> Array:
        """ln y."""
        return np.asarray(self._spline(np.log(x)))

    def power(self, x: Array) -> Array:
        """d ln y / d ln x."""
        return np.asarray(self._spline(np.log(x), 1))

    def integrals_between(self) -> Array:
        """The integral of y d ln x from each node to the next."""
        (nodes, weights), half = gauss_rule(3), 0.5 * np.diff(self._u)
        inside = self._spline(self._u[:-1, None] + half[:, None] * (nodes + 1))
        return np.asarray(np.exp(inside) @ weights * half)

    def integrals_within(self) -> Array:
        """The same from 0 to each node; infinite if y does not vanish at 0."""
        return np.cumsum(np.append(_tail(self.values[0], self.powers[0]), self.integrals_between()))

    def integrals_beyond(self) -> Array:
        """The same from each node to infinity."""
        parts = np.append(self.integrals_between(), _tail(self.values[-1], -self.powers[-1]))
        return np.cumsum(parts[::-1])[::-1]


def _natural_slopes(h: Array, chords: Array) -> Array:
    """Those that make the curvature continuous, and 0 at the ends."""
    diagonal, right = np.zeros((2, len(h) + 1))
    for side in slice(None, -1), slice(1, None):
        diagonal[side] += 2 / h
        right[side] += 3 * chords / h
    return np.asarray(dptsv(diagonal, 1 / h, right)[2])


def _tail(value: float, decay: float) -> float:
    if value <= TINY:
        return 0.0
    return value / decay if decay > 0 else np.inf
