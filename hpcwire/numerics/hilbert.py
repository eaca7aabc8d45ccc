"""The Hilbert transform of a function that is linear between nodes, and zero beyond them."""

import numpy as np

from hpcwire.numerics.compiled import Array


def hilbert_weights(nodes: Array, p: complex | Array) -> Array:
    """[value or derivative in p, ..., node]: the weights of int f(w) dw / (w - p), for Im p > 0."""
    z = nodes - np.asarray(p)[..., None]
    log = np.log(np.abs(z)) + 1j * np.angle(z)  # several times as quick as the complex function
    weights = np.empty((2, *z.shape), complex)
    ends = (log + 1, -1 / z)
    for out, integral, end in zip(weights, (z * log, -log), ends, strict=True):
        means = (integral[..., 1:] - integral[..., :-1]) * (1 / (nodes[1:] - nodes[:-1]))
        out[..., :-1], out[..., -1] = means, end[..., -1]
        out[..., 1:] -= means
        out[..., 0] -= end[..., 0]
    return weights
