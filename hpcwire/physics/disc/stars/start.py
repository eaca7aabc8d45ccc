"""Where an ensemble of test stars starts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import ndtr, ndtri
from hpcwire.physics.nucleus.components import BlackHole

TAIL = 8  # standard deviations, beyond which lies one star in 1e15


@dataclass(frozen=True)
class GaussianStart:
    """Stars of one I, and a Gaussian in L cut to low <= L <= high. All are in mpc^2 / kyr."""

    I: float
    mean: float
    spread: float
    low: float
    high: float

    @classmethod
    def at(cls, hole: BlackHole, a: float, j: float, spread_j: float) -> Self:
        """At a semi-major axis in mpc, with this mean and standard deviation of j = L / I."""
        I = float(np.sqrt(hole.GM * a))
        return cls(I, j * I, spread_j * I, -I, I)

    @property
    def sense(self) -> int:
        """1 if the mean orbit is prograde, and -1 if not."""
        return 1 if self.mean > 0 else -1

    def senses(self, hole: BlackHole) -> tuple[int, ...]:
        """The signs of L that the stars can reach. Only relativity bars them from L = 0."""
        return (self.sense,) if hole.relativity and abs(self.mean) > TAIL * self.spread else (-1, 1)

    def outside(self, cone_L: float) -> Self:
        """The same stars in abs(L), without those inside a loss cone."""
        return replace(self, mean=abs(self.mean), low=cone_L)

    def shares(self, edges: Array) -> Array:
        """The share of the stars between each two of these rising values of L. They add up to 1."""
        shares = np.diff(self._gaussian(edges))
        return shares / shares.sum()

    def sample(self, uniforms: Array) -> Array:
        """A star's L for each of these numbers between 0 and 1."""
        low, high = self._gaussian(self.low), self._gaussian(self.high)
        normals = ndtri(np.clip(low + uniforms * (high - low), 1e-17, 1 - 1e-16))
        return np.clip(self.mean + self.spread * normals, self.low, self.high)

    def _gaussian(self, L: Array | float) -> Array:
        return ndtr((L - self.mean) / max(self.spread, 1e-12 * (self.high - self.low)))
