"""A first guess at a disc's profile: a power law that fades at one end or both.

A smooth fit overshoots where a plateau meets its edge, and the precession there, and so D, is very
sensitive to that. It does not if it is asked only for the departure from this guess.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import log_ndtr, logsumexp, minimize

INNER, OUTER = 1, -1
LOG_WIDTHS = (np.log(1 / 64), np.log(0.3))  # in x; the first is the sharpest that a fit can show
DEGREES = (2, 3, 4, 5)  # of polynomials tried instead; two edges and a slope take five numbers too


class Edges(NamedTuple):
    """The soft edges of a profile. Each is an error function in x, which runs from 0 to 1."""

    sides: tuple[int, ...] = ()
    shapes: Array = np.empty(0)  # for each, how far in from its end it lies and the ln of its width

    def logarithm(self, x: Array) -> Array:
        """The ln of the factor by which the edges lower the profile, as [x]."""
        return log_ndtr(self._depths(x)).sum(axis=1)

    def derivatives(self, x: Array) -> Array:
        """The derivatives of `logarithm` in the numbers of `shapes`, as [x, number]."""
        depths = self._depths(x)
        slopes = np.exp(-0.5 * depths**2 - log_ndtr(depths)) / np.sqrt(2 * np.pi)
        return -np.dstack([slopes / np.exp(self.shapes[1::2]), slopes * depths]).reshape(len(x), -1)

    def _depths(self, x: Array) -> Array:
        """How many widths each x lies inside each edge."""
        inwards = 0.5 + np.outer(x - 0.5, self.sides)
        return (inwards - self.shapes[::2]) / np.exp(self.shapes[1::2])


def edges_in(x: Array, shares: Array, exposure: Array, stars: float) -> Edges:
    """The edges that Schwarz's criterion prefers, for these shares of the stars in cells of x.

    `exposure` is what a flat profile would put in each cell, up to a factor, and `stars` is their
    effective number. There are no edges if a polynomial serves as well. Enough stars tell any ring
    from a Gaussian, and edges that merely mimic its skew would make the fit too sure of itself.
    """

    def cost(numbers: Array, degree: int, sides: tuple[int, ...]) -> tuple[float, Array]:
        powers, edges = legvander(2 * x - 1, degree)[:, 1:], Edges(sides, numbers[degree:])
        model = powers @ numbers[:degree] + edges.logarithm(x)
        total = logsumexp(model, b=exposure)
        excess = exposure * np.exp(model - total) - shares
        return total - shares @ model, excess @ np.c_[powers, edges.derivatives(x)]

    polynomials = [(degree, ()) for degree in DEGREES]
    found = []
    for degree, sides in *polynomials, (1, (INNER,)), (1, (OUTER,)), (1, (INNER, OUTER)):
        start = [0] * degree + [0.1, -3] * len(sides)
        bounds = [(None, None)] * degree + [(0, 1), LOG_WIDTHS] * len(sides)
        # The valleys are long and flat. Stopped early, the search ends where round-off has led it.
        best = minimize(cost, start, (degree, sides), jac=True, bounds=bounds, tol=1e-14)
        penalty = 0.5 * len(start) * np.log(stars)
        found.append((stars * best.fun + penalty, Edges(sides, best.x[degree:])))
    return min(found, key=lambda pair: pair[0])[1]
