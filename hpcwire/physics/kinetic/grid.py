"""The lattice of wires: even steps in L and in Jr = I - L.

Arrays on it are indexed [L, Jr]. Both steps are equal, so the neighbours of [l, j] at fixed I are
[l - 1, j + 1] and [l + 1, j - 1].
"""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.interpolation import bilinear
from hpcwire.physics.models.discs import Domain

ROUNDING = 1e-9


@dataclass(frozen=True)
class Grid:
    domain: Domain
    n: int

    @property
    def steps(self) -> int:
        """Steps in L: n, or more where the disc is so cold that Jr would get under n / 5."""
        aspect = (self.domain.L_max - self.domain.L_min) / self.domain.Jr_max
        return max(self.n, ceil(aspect * max(self.n / 5, 1) - ROUNDING))

    @property
    def step(self) -> float:
        return (self.domain.L_max - self.domain.L_min) / self.steps

    @property
    def shape(self) -> tuple[int, int]:
        """Of the nodes inside the domain."""
        return self.steps + 1, floor(self.domain.Jr_max / self.step + ROUNDING) + 1

    @property
    def covering_shape(self) -> tuple[int, int]:
        """With one more row where Jr_max falls between two, so that the table spans the domain."""
        return self.steps + 1, ceil(self.domain.Jr_max / self.step - ROUNDING) + 1

    def actions(self, *, covering: bool = False) -> tuple[Array, Array]:
        """L and I at the nodes."""
        l, j = np.indices(self.covering_shape if covering else self.shape)
        return self.domain.L_min + l * self.step, self.domain.L_min + (l + j) * self.step

    @property
    def volumes(self) -> Array:
        """The area of each node's cell. The cells tile the domain exactly."""
        along_L, along_Jr = (np.ones(size) for size in self.shape)
        along_L[[0, -1]] = along_Jr[0] = 0.5
        along_Jr[-1] = self.domain.Jr_max / self.step - len(along_Jr) + 1.5
        return self.step**2 * np.outer(along_L, along_Jr)

    def stencil(self, L: Array, Jr: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
        """Bilinear interpolation to these actions from an array of this shape."""
        return bilinear((L - self.domain.L_min) / self.step, Jr / self.step, shape)

    def derivative(self, values: Array) -> Array:
        """d/dL at fixed I over the last two axes: central, and one-sided at the domain's edges."""
        difference = (values[..., 1:, :-1] - values[..., :-1, 1:]) / self.step
        total, count = np.zeros_like(values), np.zeros(self.shape)
        for side in np.s_[..., 1:, :-1], np.s_[..., :-1, 1:]:
            total[side] += difference
            count[side] += 1
        return total / np.maximum(count, 1)
