"""Cubic B-splines on even nodes. Interval i has the splines i to i + 3, so n have n + 3."""

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lanes import inlined

Four = tuple[float, float, float, float]

# [power of the interval's share, spline]
POWERS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
LEVEL, STRAIGHT = (-1, 0, 1, 0, 0), (1, -2, 1, 0, 0)  # no slope, or no bend, at an end
FREE = (1, -4, 6, -4, 1)  # the last two intervals are one cubic


def interpolating(intervals: int, start: tuple[int, ...] = FREE) -> Array:
    """[spline, node]: the matrix from values to coefficients, for at least three intervals."""
    nodes, size = intervals + 1, intervals + 3
    conditions = np.zeros((size, size))
    conditions[:nodes] = sum(POWERS[0, d] * np.eye(nodes, size, d) for d in range(3))
    conditions[-2, :5], conditions[-1, -5:] = start, FREE
    return np.linalg.inv(conditions)[:, :nodes]


def basis(places: Array, intervals: int, *, slope: bool = False) -> Array:
    """[place, spline]: their values or slopes at places that are counted in intervals."""
    first = np.clip(places.astype(int), 0, intervals - 1)
    powers = np.vander(places - first, 4, increasing=True)
    weights = (powers[:, :3] * (1, 2, 3)) @ POWERS[1:] if slope else powers @ POWERS
    matrix = np.zeros((len(places), intervals + 3))
    np.put_along_axis(matrix, first[:, None] + np.arange(4), weights, axis=1)
    return matrix


@inlined
def cubic_weights(u: float) -> Four:
    """An interval's four splines, this share of the way across it. For compiled code."""
    first, last = (1 - u) * (1 - u) * (1 - u) * (1 / 6), u * u * u * (1 / 6)
    second = 2 / 3 - u * u + 3 * last
    return first, second, 1 - first - second - last, last


@inlined
def cubic_slopes(u: float, scale: float) -> Four:
    """Their slopes in that share, times `scale`."""
    first, last = -0.5 * scale * (1 - u) * (1 - u), 0.5 * scale * u * u
    second = scale * u * (1.5 * u - 2)
    return first, second, -first - second - last, last
