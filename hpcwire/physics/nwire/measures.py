"""What is measured of a run: the diffusion in L, and the growth of a lopsided mode."""

from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array

QUARTERS = 4
# A mode is measured between this many times the start's noise, and this share of the rms e.
ABOVE_NOISE, STILL_LINEAR = 5.0, 0.05


def quarters(order: Array, mass: Array) -> Array:
    """Each wire's quarter of the mass, in this order. Massless ones make a fifth group."""
    groups = np.empty(len(order), int)
    below = np.cumsum(mass[order]) - 0.5 * mass[order]
    groups[order] = QUARTERS * below / mass.sum()
    return np.where(mass > 0, groups, QUARTERS)


def squared_changes(L: Array, weights: Array) -> Array:
    """By lag: the weighted sum of (change of L)^2 over wires, from L[snapshot, wire].

    Every pair of snapshots that far apart counts, through their matrix of products.
    """
    change = L - L[0]
    products = (change * weights) @ change.T
    squares = products.diagonal()[:, None] + products.diagonal() - 2 * products
    return np.array([squares.diagonal(lag).mean() for lag in range(len(L))])


def diffusion_lags(snapshots: int) -> tuple[int, int]:
    """A sixth and a half of the run: past the first precession periods, and with many origins."""
    return round((snapshots - 1) / 6 - 0.01), max((snapshots - 1) // 2, 1)


def standard_error(values: Array) -> Array:
    """Of the mean over the first axis, which must have at least two entries."""
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


class Growth(NamedTuple):
    """Each as growth rate + i pattern speed, per tau."""

    rate: complex
    error: complex


def growth(vectors: Array, velocities: Array, noise: float, rms_e: float) -> Growth | None:
    """From the complex mean eccentricity vector and its derivative, each [realisation, snapshot].

    Their ratio is exact for a pure mode, however far apart the snapshots are. It is taken at the
    last one before the mode saturates. Its change since the one before counts as an error.
    """
    found = []
    for vector, velocity in zip(vectors, velocities, strict=True):
        linear = np.logical_and.accumulate(np.abs(vector) < STILL_LINEAR * rms_e)
        last = int(np.argmax(np.abs(vector) * linear))
        if not last or abs(vector[last]) < ABOVE_NOISE * max(noise, abs(vector[0])):
            return None
        before, rate = velocity[last - 1 : last + 1] / vector[last - 1 : last + 1]
        found.append([[z.real, z.imag] for z in (rate, rate - before)])
    rates, changes = np.transpose(found, (1, 0, 2))
    error = np.hypot(changes.mean(axis=0), standard_error(rates) if len(rates) > 1 else 0)
    return Growth(complex(*rates.mean(axis=0)), complex(*error))
