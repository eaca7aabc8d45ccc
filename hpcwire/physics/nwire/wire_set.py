"""The state of a set of wires, and how it is cut into parts."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array

PART = 16384  # wires at most. Their arrays then fit the cache, and outweigh the calls from Python.

Each = Array | float  # a value for each wire, or one for all


class WireSet(NamedTuple):
    """Arrays whose last axis is the wire.

    In a plane each wire is a point of the unit sphere, and `of`, `L` and `g` are for such wires.
    `spatial/state.py` has the rows of `points` in three dimensions.
    """

    I: Array
    mass: Array  # over the disc's; 0 for a test wire
    population: Array
    points: Array  # [e cos g, e sin g or L / I, wire]
    plunged: Array

    @classmethod
    def of(cls, L: Array, I: Array, g: Each, mass: Each, population: Each) -> Self:
        """From signed L and I in mpc^2 / kyr, and longitudes of pericentre in radians."""
        j = np.clip(L / I, -1, 1)
        e, each = np.sqrt((1 - j) * (1 + j)), np.ones(len(I), np.int16)
        points = np.array([e * np.cos(g), e * np.sin(g), j])
        return cls(I, mass * each, population * each, points, np.zeros(len(I), bool))

    @classmethod
    def joined(cls, groups: list[Self]) -> Self:
        """All these wires in the order of I, which they keep as they move."""
        order = np.argsort(np.concatenate([group.I for group in groups]), kind="stable")
        return cls(*(np.hstack(each).take(order, -1) for each in zip(*groups, strict=True)))

    @property
    def L(self) -> Array:
        """The signed angular momentum, in mpc^2 / kyr."""
        return self.I * np.clip(self.points[2], -1, 1)

    @property
    def g(self) -> Array:
        """The longitude of pericentre, in radians."""
        return np.arctan2(self.points[1], self.points[0])

    def parts(self, most: int = PART) -> list[Self]:
        """Consecutive runs of wires. The cuts depend on their number alone, and so do the sums."""
        count = count_parts(len(self.I), most)
        cuts = [len(self.I) * part // count for part in range(count + 1)]
        return [type(self)(*(array[..., a:b] for array in self)) for a, b in pairwise(cuts)]


def count_parts(wires: int, most: int = PART) -> int:
    """The number of parts: one, or an even number, which two ranks can share evenly."""
    return 1 if wires <= most else 2 * -(-wires // (2 * most))


def mass_quantiles(mass: Array, count: int) -> Array:
    """The indices of `count` wires at even steps of the cumulative mass, in the given order."""
    below = np.cumsum(mass)
    return below.searchsorted((np.arange(count) + 0.5) / count * below[-1])


def evenly(indices: Array, most: int) -> Array:
    """At most so many of these, at even steps through them."""
    shares = (np.arange(count := min(most, len(indices))) + 0.5) / max(count, 1)
    return indices[(shares * len(indices)).astype(int)]
