"""Random streams without state.

A number is a hash of its stream's key and its place in the stream (SplitMix64), so it does not
depend on which rank draws it, or on where a run was resumed.
"""

from functools import cache

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lazy_scipy import ndtri

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Normal quantiles at 256 points of each octave of probability, indexed by a float's own bits.
OCTAVES = 54


@cache
def normal_quantiles() -> Array:
    """The table that `normal` takes."""
    tails = np.outer(2.0 ** np.arange(-OCTAVES - 1, -1), 1 + np.arange(256) / 256)
    return -ndtri(np.r_[tails.ravel(), 0.5, 0.5])


def stream_keys(streams: range, *seeds: int) -> Array:
    """A key for each stream, from its number and the seeds alone."""
    root = np.random.SeedSequence(seeds).generate_state(1, np.uint64)
    return _hashes(root + GOLDEN * np.arange(streams.start, streams.stop, dtype=np.uint64))


def subkeys(keys: Array, number: int) -> Array:
    return _hashes(keys + np.array([number + 1], np.uint64) * GOLDEN)


def uniforms(keys: Array) -> Array:
    """One number in (0, 1) for each key."""
    return ((keys >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def scramble(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def _hashes(values: Array) -> Array:
    for i in range(len(values)):
        values[i] = scramble(values[i])
    return values


@compiled
def uniform(state: np.uint64) -> float:
    """The number in (0, 1) at a place in a stream, which is its key plus a multiple of GOLDEN."""
    return (np.float64(np.int64(scramble(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def normal(state: np.uint64, quantiles: Array) -> float:
    """The normal deviate there, by inversion. Interpolating the quantiles errs by under 2e-6."""
    bits = scramble(state)
    tail = np.float64(np.int64(bits >> np.uint64(11)) + 0.5) * 2.0**-54
    pattern = np.uint64(np.float64(tail).view(np.uint64))
    index = (pattern >> np.uint64(44)) - np.uint64((1022 - OCTAVES) * 256)
    share = np.float64(np.int64(pattern & np.uint64(2**44 - 1))) * 2.0**-44
    value = quantiles[index] + share * (quantiles[index + np.uint64(1)] - quantiles[index])
    return value if bits & np.uint64(1) else -value
