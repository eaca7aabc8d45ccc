"""Random walks with additive noise, in a tabulated flow between two reflecting ends."""

import numpy as np
from scipy.special import ndtri

from hpcwire.numerics.compiled import Array, compiled

# The one compiled call across files. Stored runs resume on its numbers, so it never changes.
from hpcwire.numerics.streams import GOLDEN, scramble

# Normal quantiles at 256 points of each octave of probability, indexed by a float's own bits.
OCTAVES = 54
QUANTILES = -ndtri(
    np.r_[np.outer(2.0 ** np.arange(-OCTAVES - 1, -1), 1 + np.arange(256) / 256).ravel(), 0.5, 0.5]
)


@compiled
def _normal(bits: np.uint64, quantiles: Array) -> float:
    """By inversion, without a branch. Interpolating the quantiles errs by under 2e-6."""
    tail = np.float64(np.int64(bits >> np.uint64(11)) + 0.5) * 2.0**-54
    pattern = np.uint64(np.float64(tail).view(np.uint64))
    index = (pattern >> np.uint64(44)) - np.uint64((1022 - OCTAVES) * 256)
    share = np.float64(np.int64(pattern & np.uint64(2**44 - 1))) * 2.0**-44
    value = quantiles[index] + share * (quantiles[index + np.uint64(1)] - quantiles[index])
    return value if bits & np.uint64(1) else -value


@compiled
def _look_up(table: Array, position: float) -> float:
    index = np.uint64(np.int64(position))
    share = position - np.float64(np.int64(position))
    return table[index] + share * (table[index + np.uint64(1)] - table[index])


@compiled
def walk(
    position: Array,
    keys: Array,
    steps: int,
    kick: float,
    half_flow: Array,
    full_flow: Array,
    quantiles: Array,
) -> None:
    """Move each position, in cells of the flows' tables, by the stream of its key."""
    end = len(full_flow) - 2.0
    for start in range(0, len(position), 256):  # independent walkers, side by side, hide latency
        y, key = position[start : start + 256].copy(), keys[start : start + 256]
        for i in range(len(y)):
            y[i] = _look_up(half_flow, min(y[i], end))
        for step in range(steps):
            flow = full_flow if step < steps - 1 else half_flow
            counter = np.uint64(step + 1) * GOLDEN
            for i in range(len(y)):
                kicked = abs(y[i] + kick * _normal(scramble(key[i] + counter), quantiles))
                y[i] = _look_up(flow, max(end - abs(end - kicked), 0.0))
        for i in range(len(y)):
            position[start + i] = y[i]


@compiled
def flow_table(velocity: Array, duration: float) -> Array:
    """Where each edge of the cells drifts to, with the last repeated for `_look_up`.

    The velocity diverges as 1 / y at an end, so the midpoint steps start small and grow.
    """
    cells = len(velocity)
    padded = np.append(velocity, velocity[-1])
    table = np.empty(cells + 2)
    for i in range(cells + 2):
        table[i] = min(i, cells)
    dt = duration * 0.6 / (1.6**12 - 1)
    for _ in range(12):
        for i in range(cells + 2):
            y = table[i]
            middle = y + 0.5 * dt * _look_up(padded, min(max(y - 0.5, 0.0), cells - 1.0))
            y += dt * _look_up(padded, min(max(middle - 0.5, 0.0), cells - 1.0))
            table[i] = min(max(y, 0.0), cells)
        dt *= 1.6
    return table
