"""Comparing samples with a distribution."""

import numpy as np

from hpcwire.numerics.compiled import Array


def kolmogorov_distance(edges: Array, shares: Array, samples: Array) -> float:
    """The largest difference between the two cumulative distributions, at the edges."""
    counted = np.searchsorted(np.sort(samples), edges[1:], side="right") / len(samples)
    return float(np.abs(counted - np.cumsum(shares)).max())
