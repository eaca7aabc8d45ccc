"""Vectors of three numbers as tuples, which compiled code keeps in registers."""

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lanes import inlined

Triple = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


@inlined
def column(array: Array, row: int, n: int) -> Triple:
    return array[row, n], array[row + 1, n], array[row + 2, n]


@inlined
def set_column(array: Array, row: int, n: int, u: Triple) -> None:
    array[row, n], array[row + 1, n], array[row + 2, n] = u


@inlined
def scaled(factor: float, u: Triple) -> Triple:
    return factor * u[0], factor * u[1], factor * u[2]


@inlined
def plus(u: Triple, factor: float, v: Triple) -> Triple:
    """u + factor v."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inlined
def dot(u: Triple, v: Triple) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def cross(u: Triple, v: Triple) -> Triple:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inlined
def norm(u: Triple) -> float:
    return np.sqrt(dot(u, u))


@inlined
def unit(u: Triple) -> Triple:
    return scaled(1 / norm(u), u)


@inlined
def squared_distance(u: Triple, v: Triple) -> float:
    return (u[0] - v[0]) ** 2 + (u[1] - v[1]) ** 2 + (u[2] - v[2]) ** 2


@inlined
def rotated(u: Triple, turn: Triple) -> Triple:
    """u, turned about `turn` by its length in radians (Rodrigues' formula)."""
    angle = max(norm(turn), 1e-100)
    across = cross(turn, u)
    u = plus(u, np.sin(angle) / angle, across)
    return plus(u, 2 * (np.sin(0.5 * angle) / angle) ** 2, cross(turn, across))
