"""Interpolation on regular meshes."""

import numpy as np

from hpcwire.numerics.compiled import Array


def bilinear(x: Array, y: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Flat indices and weights, each [4, ...], at fractional indices; constant past the edges."""
    x, y = np.clip(x, 0, shape[0] - 1), np.clip(y, 0, shape[1] - 1)
    i, j = np.minimum(x.astype(int), shape[0] - 2), np.minimum(y.astype(int), shape[1] - 2)
    x, y, corner = x - i, y - j, i * shape[1] + j
    return (
        np.array([corner, corner + 1, corner + shape[1], corner + shape[1] + 1]),
        np.array([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y]),
    )


def cubic_stencil(x: Array, size: int) -> tuple[Array, Array]:
    """Indices and weights, each [4, ...], of the cubic through the four nodes nearest to x."""
    first = np.clip(x.astype(int) - 1, 0, size - 4)
    a, b, c, d = (x - first - node for node in range(4))
    weights = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    return np.add.outer(np.arange(4), first), weights
