"""A smooth curve through scattered points, with its uncertainty."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import BSpline, eigh, ndtr, softmax, stdtrit

DEGREE, ORDER = 5, 3  # of the spline, and of the differences that are penalised
MOST_CELLS = 60
FLAT = 0.1  # the curve may bend in proportion to its slope plus this
PENALTIES = np.geomspace(1e-9, 1e9, 181)
MOST_DEVIATIONS, VARIANCE_KEPT = 10, 0.99


@dataclass(frozen=True)
class SmoothCurve:
    """A spline with even knots from `low` to `high`, which goes on straight beyond them."""

    low: float
    high: float
    coefficients: tuple[float, ...]
    bend: float = 0.0  # beyond each end, the slope changes by this times the curvature there
    scatter: float = field(default=0.0, compare=False)  # rms, of the points about the true curve
    # Independent changes of the coefficients, each of one standard deviation.
    deviations: Array | None = field(default=None, compare=False, repr=False)

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        """A penalised spline (Eilers & Marx 1996), as smooth as the points' scatter suggests.

        The points' errors are taken as independent and alike. A second fit lets the curve bend more
        where the first is steep, as the logarithm of a density profile does.
        """
        low, high = float(x.min()), float(x.max())
        knots = _knots(low, high, min(len(np.unique(x)) - 1, MOST_CELLS) + DEGREE)
        basis = BSpline.design_matrix(x, knots, DEGREE, extrapolate=True).toarray()
        differences = np.diff(np.eye(basis.shape[1]), ORDER, axis=0)
        first = _fitted(basis, differences, y)[0]
        steepness = FLAT + np.abs(np.diff(first)[1:-1]) / (knots[1] - knots[0])
        coefficients, scatter, root = _fitted(basis, differences / steepness[:, None], y)
        # The principal components of the curve's own error, at the knots.
        at_knots = BSpline(knots, root, DEGREE)(knots[DEGREE:-DEGREE])
        _, sizes, directions = np.linalg.svd(at_knots, full_matrices=False)
        count = np.searchsorted(np.cumsum(sizes**2), VARIANCE_KEPT * np.sum(sizes**2)) + 1
        # The scatter of few points is itself uncertain, so its tails are Student's.
        widening = stdtrit(len(x) - ORDER, ndtr(3)) / 3
        deviations = widening * directions[: min(count, MOST_DEVIATIONS)] @ root.T
        return cls(low, high, tuple(coefficients.tolist()), 0.0, scatter, deviations)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The values and the slopes."""
        within = np.clip(x, self.low, self.high)
        beyond, slope = x - within, self._spline(within, 1)
        value = self._spline(within) + slope * beyond
        if self.bend:  # the curvature dies away within a unit of x
            curvature, rise = self.bend * self._spline(within, 2), -np.expm1(-np.abs(beyond))
            value = value + curvature * (np.abs(beyond) - rise)
            slope = slope + curvature * rise * np.sign(beyond)
        return value, slope

    def variants(self, size: float) -> tuple[Self, ...]:
        """Curves that differ by `size` standard deviations, each in an independent way.

        The last is not straight beyond the ends, for nothing shows that the true curve is.
        """
        rows = () if self.deviations is None else self.coefficients + size * self.deviations
        moved = (replace(self, coefficients=tuple(row.tolist())) for row in rows)
        return (*moved, replace(self, bend=size))

    def tilted(self, size: float) -> Self:
        """The likeliest curve whose slope at the low end is `size` standard deviations greater."""
        if self.deviations is None or not size:
            return self
        slopes = BSpline(self._spline.t, self.deviations.T, DEGREE)(self.low, 1)
        moved = self.coefficients + size * slopes @ self.deviations / np.linalg.norm(slopes)
        return replace(self, coefficients=tuple(moved.tolist()))

    @cached_property
    def _spline(self) -> BSpline:
        knots = _knots(self.low, self.high, len(self.coefficients))
        return BSpline(knots, np.array(self.coefficients), DEGREE)


def _knots(low: float, high: float, size: int) -> Array:
    return np.asarray(low + (high - low) / (size - DEGREE) * np.arange(-DEGREE, size + 1))


def _fitted(basis: Array, roughness: Array, y: Array) -> tuple[Array, float, Array]:
    """The coefficients, the scatter, and a square root of the coefficients' covariance.

    They are means over the penalties, weighted by the restricted likelihood times the scatter. With
    few points the likelihood alone often prefers a curve through them all, which claims no error.
    """
    penalty = roughness.T @ roughness
    rough, modes = eigh(penalty, basis.T @ basis + penalty)
    rough, freedom = np.clip(rough, 0, 1), len(y) - ORDER
    rough[:ORDER] = 0
    precision = 1 - rough + PENALTIES[:, None] * rough
    amplitudes = (basis @ modes).T @ (y - y.mean()) / precision
    misfit = np.sum((amplitudes @ (basis @ modes).T - (y - y.mean())) ** 2, axis=1)
    variance = (misfit + PENALTIES * (amplitudes**2 @ rough)) / freedom + 1e-24
    cost = freedom * np.log(variance) + np.log(precision).sum(axis=1)
    odds = np.log(variance) - cost + len(roughness) * np.log(PENALTIES)
    weights = softmax(odds / 2)
    mean = weights @ amplitudes
    spread = (weights * (amplitudes - mean).T) @ (amplitudes - mean)
    sizes, axes = eigh(np.diag(weights @ (variance[:, None] / precision)) + spread)
    root = modes @ axes * np.sqrt(np.maximum(sizes, 0))
    return modes @ mean + y.mean(), float(np.sqrt(weights @ variance)), root
