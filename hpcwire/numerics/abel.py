"""Integrals with a power-law singularity at one end, from values on an even grid."""

from functools import cache

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import zeta

STENCIL = 3  # nodes on each side of the singularity, which correct for it


def singular_weights(power: float, size: int) -> Array:
    """For the integral of g(k) k^power from 0 on, from a smooth g at k = -STENCIL to size - 1.

    Where that diverges at 0, they give Hadamard's finite part. They are the trapezoid rule's, with
    its first errors taken away; those are values of Riemann's zeta function.
    """
    weights = np.r_[np.zeros(STENCIL + 1), np.arange(1.0, size) ** power]
    weights[: 2 * STENCIL + 1] += _corrections(power)
    return np.asarray(weights)


@cache
def _corrections(power: float) -> Array:
    orders = np.arange(2 * STENCIL + 1)
    return np.linalg.solve((orders - STENCIL) ** orders[:, None], -zeta(-power - orders))
