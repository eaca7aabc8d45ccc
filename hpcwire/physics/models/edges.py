"""A first guess at a disc's profile: a power law that fades at one end or both.

A smooth fit overshoots where a plateau meets its edge, and the precession there, and so D, is very
sensitive to that. It does not if it is asked only for the departure from this guess.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, logsumexp

from hpcwire.numerics.compiled import Array

INNER, OUTER = 1, -1
LOG_WIDTHS = (np.log(1 / 64), np.log(0.3))  # in x; the first is the sharpest that a fit can show
NUDGE = 1e-5


class Edges(NamedTuple):
    """Each is an error function in x, which runs from 0 to 1."""

    sides: tuple[int, ...] = ()
    shapes: Array = np.empty(0)  # for each, how far in from its end it lies and the ln of its width

    def logarithm(self, x: Array) -> Array:
        edges = zip(self.sides, self.shapes.reshape(-1, 2), strict=True)
        terms = (
            log_ndtr((0.5 + side * (x - 0.5) - place) / np.exp(width))
            for side, (place, width) in edges
        )
        return sum(terms, 0 * x)

    def derivatives(self, x: Array) -> Array:
        """Of the logarithm, as [x, number in `shapes`]."""
        nudged = (
            self._replace(shapes=self.shapes + NUDGE * unit) for unit in np.eye(self.shapes.size)
        )
        changes = [each.logarithm(x) - self.logarithm(x) for each in nudged]
        return np.reshape(changes, (-1, len(x))).T / NUDGE


def edges_in(x: Array, shares: Array, exposure: Array, stars: float) -> Edges:
    """Those that Schwarz's criterion wants, for these shares of the stars in cells of x.

    There are none if a Gaussian in x serves as well.
    """

    def cost(numbers: Array, sides: tuple[int, ...]) -> float:
        rest = Edges(sides, numbers[1:]).logarithm(x) if sides else numbers[1] * x**2
        model = numbers[0] * x + rest
        return stars * (logsumexp(model, b=exposure) - shares @ model)

    found = []
    for sides in (), (INNER,), (OUTER,), (INNER, OUTER):
        free, count = (None, None), len(sides)
        bounds = [free, *([(0, 1), LOG_WIDTHS] * count or [free])]
        best = minimize(cost, [0, *([0.1, -3] * count or [0])], (sides,), bounds=bounds)
        edges = Edges(sides, best.x[1:]) if sides else Edges()
        found.append((best.fun + 0.5 * len(best.x) * np.log(stars), edges))
    return min(found, key=lambda pair: pair[0])[1]
