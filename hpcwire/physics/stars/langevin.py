"""The Langevin integrator: dL = (-mass A + dD/dL) dtau + sqrt(2 D) dW, in Ito's sense.

In y = int dL / sqrt(2 D) the noise is additive: dy = b(y) dtau + dW. A step is half the flow of b,
a normal kick, and the other half, which is second order. The flow is tabulated, so a step costs
one random number and one look-up. Kicks reflect at the ends of y's range, which are where D
vanishes or the track ends; so no star can cross the barrier, or pass abs(L) = I.

The random number of a step is a hash of the star's key and the step's number (SplitMix64), so it
does not depend on which rank draws it, or on where a run was resumed.
"""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np
from scipy.special import ndtri

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.physics.stars.track import Track

# The time step, over the shortest time in which diffusion, and friction, change the coefficients.
DIFFUSION_STEP, FRICTION_STEP = 0.01, 0.05
# A barrier has no scale of its own: for stars that start at one, only the number of steps counts.
FEWEST_STEPS = 100
MOST_CELLS = 2**20
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Normal quantiles at 256 points of each octave of probability, indexed by a float's own bits.
OCTAVES = 54
QUANTILES = -ndtri(
    np.r_[np.outer(2.0 ** np.arange(-OCTAVES - 1, -1), 1 + np.arange(256) / 256).ravel(), 0.5, 0.5]
)


@dataclass(frozen=True)
class Walk:
    """Moves stars of one mass over one stretch of a track, for a fixed duration."""

    L: Array
    y: Array
    noise: Array  # sqrt(2 D), which is linear in y where D is linear in L
    steps: int
    dt: float
    half_flow: Array  # on an even mesh of y, in units of its spacing
    full_flow: Array

    @classmethod
    def over(
        cls, L: Array, drift: Array, diffusion: Array, duration: float, coarseness: float
    ) -> Self:
        """`drift` is mass A."""
        noise = np.sqrt(2 * diffusion)
        y = np.r_[0, np.cumsum(2 * np.diff(L) / (noise[1:] + noise[:-1]))]
        pull = np.divide(drift, noise, out=np.zeros(len(L)), where=noise > 0)
        rate = max(
            _diffusion_rate(L, diffusion) / DIFFUSION_STEP,
            np.abs(np.diff(pull) / np.diff(y)).max() / FRICTION_STEP,
            1 / (y[-1] ** 2 * DIFFUSION_STEP),
        )
        steps = ceil(max(duration * rate, FEWEST_STEPS) / coarseness)
        dt = duration / steps

        cells = int(np.clip(8 * y[-1] / np.sqrt(dt), 64, MOST_CELLS))
        mesh, spacing = np.linspace(0, y[-1], cells + 1, retstep=True)
        g = np.interp(mesh, y, noise)
        A = np.interp(mesh, y, pull) * g
        b = (np.diff(g) / spacing - A[1:] - A[:-1]) / (g[1:] + g[:-1])  # at the cells' centres
        return cls(L, y, noise, steps, dt, *(_flow(b / spacing, t) for t in (0.5 * dt, dt)))

    def advance(self, L: Array, keys: Array, leg: int) -> Array:
        """Where stars are after one duration. Each `leg` has its own random numbers."""
        scale, slope = (len(self.full_flow) - 2) / self.y[-1], np.diff(self.noise) / np.diff(self.y)
        cell = np.clip(np.searchsorted(self.L, L) - 1, 0, len(slope) - 1)
        offset = L - self.L[cell]
        noise = np.sqrt(np.maximum(self.noise[cell] ** 2 + 2 * slope[cell] * offset, 0))
        position = scale * (self.y[cell] + 2 * offset / (noise + self.noise[cell] + 1e-300))

        kick = scale * np.sqrt(self.dt)
        _walk(
            position,
            subkeys(keys, leg),
            self.steps,
            kick,
            self.half_flow,
            self.full_flow,
            QUANTILES,
        )

        cell = np.clip(np.searchsorted(self.y, position / scale) - 1, 0, len(slope) - 1)
        offset = position / scale - self.y[cell]
        moved = self.L[cell] + offset * (self.noise[cell] + 0.5 * slope[cell] * offset)
        return np.clip(moved, np.nextafter(self.L[0], np.inf), np.nextafter(self.L[-1], -np.inf))


def _diffusion_rate(L: Array, diffusion: Array) -> float:
    return float(((np.diff(diffusion) / np.diff(L)) ** 2).max() / diffusion.max())


def walks_from_track(
    track: Track, mass: float, duration: float, *, coarseness: float = 1.0
) -> list[Walk]:
    """One for each stretch; stars outside them all stay put. `coarseness` scales the time step."""
    if not track.diffusion.any():
        return []
    # Where D is vanishingly small, y is endless. Stars there count as at rest, so that the rest of
    # the range fits the table at 20 cells or more to the shortest scale.
    lengths = np.gradient(track.L) / np.sqrt(
        2 * np.where(track.diffusion > 0, track.diffusion, np.inf)
    )
    order = np.argsort(-track.diffusion, kind="stable")
    fits = np.empty(len(order), bool)
    fits[order] = (
        np.cumsum(lengths[order]) * np.sqrt(_diffusion_rate(track.L, track.diffusion))
        < MOST_CELLS / 20
    )
    track = Track(track.L, track.friction * fits, track.diffusion * fits)
    return [
        Walk.over(
            track.L[part], mass * track.friction[part], track.diffusion[part], duration, coarseness
        )
        for part in track.stretches()
    ]


def most_steps(track: Track, mass: float, duration: float) -> int:
    """That a star takes, wherever on the track it is."""
    return max((walk.steps for walk in walks_from_track(track, mass, duration)), default=0)


def advance(walks: list[Walk], L: Array, keys: Array, leg: int) -> Array:
    moved = L.copy()
    for walk in walks:
        inside = (walk.L[0] <= L) & (walk.L[-1] >= L)
        moved[inside] = walk.advance(L[inside], keys[inside], leg)
    return moved


def star_keys(stars: range, *seeds: int) -> Array:
    """A key for each star, from its number and the seeds alone."""
    root = np.random.SeedSequence(seeds).generate_state(1, np.uint64)
    return _hashes(root + GOLDEN * np.arange(stars.start, stars.stop, dtype=np.uint64))


def subkeys(keys: Array, number: int) -> Array:
    return _hashes(keys + np.array([number + 1], np.uint64) * GOLDEN)


def uniforms(keys: Array) -> Array:
    """One number in (0, 1) for each key."""
    return ((keys >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def _hash(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def _hashes(values: Array) -> Array:
    for i in range(len(values)):
        values[i] = _hash(values[i])
    return values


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
def _walk(
    position: Array,
    keys: Array,
    steps: int,
    kick: float,
    half_flow: Array,
    full_flow: Array,
    quantiles: Array,
) -> None:
    end = len(full_flow) - 2.0
    for start in range(0, len(position), 256):  # independent stars, side by side, hide latency
        y, key = position[start : start + 256].copy(), keys[start : start + 256]
        for i in range(len(y)):
            y[i] = _look_up(half_flow, min(y[i], end))
        for step in range(steps):
            flow = full_flow if step < steps - 1 else half_flow
            counter = np.uint64(step + 1) * GOLDEN
            for i in range(len(y)):
                kicked = abs(y[i] + kick * _normal(_hash(key[i] + counter), quantiles))
                y[i] = _look_up(flow, max(end - abs(end - kicked), 0.0))
        for i in range(len(y)):
            position[start + i] = y[i]


@compiled
def _flow(velocity: Array, duration: float) -> Array:
    """Where each edge of the cells drifts to, with the last repeated for `_look_up`.

    The velocity diverges as 1 / y at a barrier, so the midpoint steps start small and grow.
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
