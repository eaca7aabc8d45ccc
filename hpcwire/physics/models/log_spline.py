"""A family of smooth, positive DFs, wide enough to fit any disc.

    ln F = f_0(ln L) + f_1(ln L) u + sum_j f_j(ln L) P_j(u),    u = (I - L) / L, over its mean

Each f is a cubic spline, and each P a bounded polynomial. ln F is smooth in I - L right up to the
circular edge, so nothing there is biased, and dF/dL is as smooth as F. The first two terms are any
quasi-isothermal disc. The penalties draw a fit towards one, as far as the data let them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.log_linear import Design, Fit
from hpcwire.physics.models.discs import Domain

ORDERS = 6
# Of each f. All divide the first, so that one spline holds them all.
INTERVALS = (64, 16, *[8] * ORDERS)
# f_0 is smoothed by different amounts in this many stretches: an edge needs less than a plateau.
STRETCHES = 6
BASES = [CubicSpline(np.linspace(0, 1, n + 1), np.eye(n + 1)) for n in INTERVALS]


@dataclass(frozen=True)
class Frame:
    """The box in which a fit holds, and the disc's mean (I - L) / L."""

    box: Domain
    warmth: float

    def x(self, L: Array) -> Array:
        return np.log(L / self.box.L_min) / np.log(self.box.L_max / self.box.L_min)

    def profiles(self, L: Array, I: Array) -> Array:
        """What each f multiplies, along a new last axis."""
        u = np.maximum(I - L, 0) / (self.warmth * L)
        bounded = np.polynomial.legendre.legvander((u - 2) / (u + 2), ORDERS)
        return np.concatenate([bounded[..., :1], u[..., None] - 1, bounded[..., 1:]], axis=-1)


@dataclass(frozen=True)
class LogSpline:
    """Zero outside its frame's box."""

    frame: Frame
    factors: CubicSpline

    def __call__(self, L: Array, I: Array) -> Array:
        L, I = np.broadcast_arrays(L, I)
        box, slack = self.frame.box, 1 + 1e-9
        inside = (L * slack >= box.L_min) & (box.L_max * slack >= L) & (box.Jr_max * slack >= I - L)
        F = np.zeros(L.shape)
        F[inside] = np.exp(self.logarithm(L[inside], I[inside]))
        return F

    def logarithm(self, L: Array, I: Array) -> Array:
        return np.einsum("pj,pj->p", self.factors(self.frame.x(L)), self.frame.profiles(L, I))


@dataclass(frozen=True)
class SplineFit:
    """Of exposure * F to data on cells [x, y], where L is the same along y."""

    frame: Frame
    fit: Fit
    scale: float  # of F, so that the coefficients are near 0

    @classmethod
    def to(
        cls, data: Array, frame: Frame, L: Array, I: Array, exposure: Array, grain: float | None
    ) -> Self:
        """The data's variance is `grain` times their mean. If None, their scatter tells it."""
        along = np.ascontiguousarray(np.moveaxis(frame.profiles(L, I), -1, 0))
        design = Design([basis(frame.x(L[:, 0])) for basis in BASES], along)
        start = np.concatenate([np.full(n + 1, -float(j == 1)) for j, n in enumerate(INTERVALS)])
        scale = data.sum() / (exposure * np.exp(design(start))).sum()
        # A zero says only that F is less than the least value that the data can show.
        least = max(data[data > 0].min() * (data.min() == 0), 1e-9 * data.max())
        design = design.merged() if L.shape[1] == 1 else design
        first = Fit(design, scale * exposure, start, grain or least, np.empty(0))
        return cls(frame, first.tuned(data, _penalties(), grain_known=grain is not None), scale)

    def df(self, data: Array | None = None) -> LogSpline:
        """The fitted DF, or that of other data with the same smoothing."""
        fit, knots = self.fit if data is None else self.fit.to(data), BASES[0].x
        parts = np.split(fit.coefficients, np.cumsum(np.add(INTERVALS, 1))[:-1])
        values = np.column_stack([b(knots) @ part for b, part in zip(BASES, parts, strict=True)])
        values[:, 0] += np.log(self.scale)
        return LogSpline(self.frame, CubicSpline(knots, values))


def _penalties() -> Array:
    def squares(term: int, order: int, weights: Array | float = 1.0) -> Array:
        differences = np.diff(np.eye(INTERVALS[term] + 1), order, axis=0)
        blocks = [np.zeros((n + 1, n + 1)) for n in INTERVALS]
        blocks[term] = (differences.T * weights) @ differences
        return block_diag(*blocks)

    place = np.linspace(0, STRETCHES - 1, INTERVALS[0] - 2)
    stretches = [np.maximum(1 - np.abs(place - n), 0) for n in range(STRETCHES)]
    higher = [sum(squares(1 + j, order, j**4) for j in range(1, ORDERS + 1)) for order in (0, 1)]
    return np.array([*(squares(0, 3, w) for w in stretches), squares(1, 1), squares(1, 2), *higher])
