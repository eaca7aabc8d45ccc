"""A set of Keplerian ellipses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array


@dataclass(frozen=True)
class Wires:
    """Semi-major axes and eccentricities. The potential is blind to the sense of rotation."""

    a: Array
    e: Array

    @classmethod
    def from_actions(cls, L: Array, I: Array, GM: float) -> Self:
        """Wires of angular momentum L and fast action I, with abs(L) <= I."""
        return cls(I**2 / GM, np.sqrt(np.maximum((I - L) * (I + L), 0.0)) / I)

    @property
    def pericentre(self) -> Array:
        return self.a * (1 - self.e)

    @property
    def apocentre(self) -> Array:
        return self.a * (1 + self.e)

    def __len__(self) -> int:
        return len(self.a)

    def __getitem__(self, index: Array | slice) -> Self:
        return type(self)(self.a[index], self.e[index])
