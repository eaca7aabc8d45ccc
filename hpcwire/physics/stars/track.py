"""The coefficients along L at fixed I, for a test star, and where they vanish.

A star resonates only while its Omega lies within the disc's range. Where relativity takes it out
of that range, at small abs(L), is the Schwarzschild barrier (`def_barrier`).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.interpolate import PchipInterpolator

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic.precession import Precession

SMALLEST_J = 1e-7
REFINEMENT = 16


@dataclass(frozen=True)
class Track:
    """A / star_mass and D at increasing L, linear in between."""

    L: Array
    friction: Array
    diffusion: Array

    @classmethod
    def through(
        cls, L: Array, friction: Array, diffusion: Array, focus: tuple[float, float] = (0, np.inf)
    ) -> Self:
        """A smooth and finer track through these nodes. A vanishes with D, as it must.

        It is finest within focus[1] of L = focus[0], to resolve a narrow group of stars there.
        """
        fine, active = _refined(L, *focus), diffusion > 0
        if active.sum() < 2:
            return cls(fine, 0 * fine, 0 * fine)
        D = np.maximum(PchipInterpolator(L, diffusion)(fine), 0)
        D[np.interp(fine, L, active) == 0] = 0
        ratio = PchipInterpolator(L[active], friction[active] / diffusion[active])
        return cls(fine, D * ratio(np.clip(fine, L[active][0], L[active][-1])), D)

    def stratonovich_drift(self, mass: float) -> Array:
        """h of `definition_h_g_disc_heavy`. The Ito drift has dD/dL in place of its half."""
        return -mass * self.friction + 0.5 * np.gradient(self.diffusion, self.L)

    def stretches(self) -> list[slice]:
        """The runs of nodes that a star can wander over but never leave."""
        inside = self.diffusion > 0
        if not inside.any():
            return []
        edges = np.flatnonzero(np.diff(np.r_[False, inside, False]))
        return [slice(max(start - 1, 0), stop + 1) for start, stop in edges.reshape(-1, 2)]

    def equilibrium(self, mass: float, shares: Array) -> Array:
        """P_eq (`equilibrium_FP_multi`), given the initial share of stars between the nodes."""
        density = np.zeros(len(self.L))
        for stretch in self.stretches():
            L, A, D = self.L[stretch], self.friction[stretch], self.diffusion[stretch]
            ratio = np.interp(L, L[D > 0], A[D > 0] / D[D > 0])
            potential = mass * cumulative_trapezoid(ratio, L, initial=0)
            shape = np.exp(potential.min() - potential)
            share = shares[stretch.start : stretch.start + len(L) - 1].sum()
            density[stretch] = share * shape / np.trapezoid(shape, L)
        return density

    def friction_path(self, mass: float, start: float, times: Array) -> Array:
        """L in the deterministic limit of a heavy star (`eq_dynamical_friction`)."""
        path = solve_ivp(
            lambda _, L: -mass * np.interp(L, self.L, self.friction),
            (0, times[-1]),
            [start],
            method="LSODA",
            t_eval=times,
            rtol=1e-8,
            atol=1e-10 * np.ptp(self.L),
        )
        return np.clip(path.y[0], self.L[0], self.L[-1])


def _refined(L: Array, centre: float, width: float) -> Array:
    """REFINEMENT times as many points, among them the nodes."""
    width = float(np.clip(width, 1e-4 * np.ptp(L), 10 * np.ptp(L)))
    nodes = np.linspace(0, 1, len(L))
    trial = np.interp(np.linspace(0, 1, 200 * len(L)), nodes, L)
    trial = np.union1d(
        trial, np.clip(centre + width * np.sinh(np.linspace(-10, 10, 999)), L[0], L[-1])
    )
    nearness = np.arcsinh((trial - centre) / width)
    ruler = 0.6 * np.interp(trial, L, nodes) + 0.4 * (nearness - nearness[0]) / np.ptp(nearness)
    count = (len(L) - 1) * REFINEMENT
    marks = np.interp(L, trial, ruler)
    places = np.rint(marks * count).astype(int)
    fine = np.interp(np.interp(np.arange(count + 1), places, marks), ruler, trial)
    fine[places] = L
    return fine


def resonant_ranges(
    precession: Precession, limits: tuple[float, float], I: float, senses: tuple[int, ...]
) -> list[tuple[float, float]]:
    """The ranges of L, in the given senses of rotation, where Omega lies within `limits`."""
    j = np.unique(np.r_[np.geomspace(SMALLEST_J, 1, 600), np.linspace(0, 1, 401)[1:]])
    L = np.sort(np.concatenate([sense * I * j for sense in senses]))

    def omega(L: Array) -> Array:
        return precession(L, np.full_like(L, I))

    # In each step Omega may pass one limit, or both.
    values, ends = omega(L), [L[[0, -1]]]
    for limit in limits:
        above = values > limit
        # With relativity, Omega jumps through infinity at L = 0 and passes nothing.
        steps = np.flatnonzero(
            np.diff(above) & ((L[1:] * L[:-1] > 0) | (not precession.relativistic))
        )
        low, high = L[steps], L[steps + 1]
        for _ in range(32 if len(steps) else 0):
            middle = 0.5 * (low + high)
            before = (omega(middle) > limit) == above[steps]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        ends.append(low)
    cuts = np.unique(np.concatenate(ends))
    middles = omega(0.5 * (cuts[1:] + cuts[:-1]))
    inside = (middles > limits[0]) & (middles < limits[1])
    return [(float(cuts[i]), float(cuts[i + 1])) for i in np.flatnonzero(inside)]


def track_nodes(
    precession: Precession,
    limits: tuple[float, float],
    I: float,
    senses: tuple[int, ...],
    count: int,
) -> tuple[Array, Array]:
    """`count` values of L at which to evaluate the coefficients, and which of them resonate.

    They crowd where Omega changes quickly, and at the ends of each range, where D rises as a power.
    """
    span = (-I if -1 in senses else SMALLEST_J * I, I if 1 in senses else -SMALLEST_J * I)
    ranges = resonant_ranges(precession, limits, I, senses)[: count // 8]
    if not ranges:
        return np.linspace(*span, count), np.zeros(count, bool)
    rulers = []
    for low, high in ranges:
        L = low + (high - low) * 0.5 * (1 - np.cos(np.linspace(0, np.pi, 1000)))
        turn = np.abs(np.diff(precession(L, np.full_like(L, I)))) / (limits[1] - limits[0])
        rulers.append((L, np.r_[0, np.cumsum(turn + 0.3 * np.diff(L) / I + 1e-4)]))
    outside = [end for end in span if end not in (ranges[0][0], ranges[-1][1])]
    efforts = np.cumsum([0, *(effort[-1] for _, effort in rulers)])
    spare = count - len(outside) - 4 * len(ranges)
    counts = 4 + np.diff(np.rint(spare * efforts / efforts[-1]).astype(int))

    nodes, resonant = [np.array(outside)], [np.zeros(len(outside), bool)]
    for (L, effort), size, ends in zip(rulers, counts, ranges, strict=True):
        even = np.linspace(0, 1, size)
        crowded = even - 0.7 * np.sin(2 * np.pi * even) / (2 * np.pi)
        nodes.append(np.r_[ends[0], np.interp(crowded[1:-1] * effort[-1], effort, L), ends[1]])
        resonant.append(np.r_[ends[0] in span, np.ones(size - 2, bool), ends[1] in span])
    order = np.argsort(np.concatenate(nodes))
    return np.concatenate(nodes)[order], np.concatenate(resonant)[order]


def barrier(precession: Precession, limits: tuple[float, float], I: float, sense: int) -> float:
    """The smallest abs(L) that resonates: 0 if there is no barrier, I if nothing resonates."""
    ends = [abs(end) for ends in resonant_ranges(precession, limits, I, (sense,)) for end in ends]
    smallest = min(ends, default=I)
    return smallest if smallest > 1.01 * SMALLEST_J * I else 0.0


def barrier_curve(j: Array, omega: Array, limits: tuple[float, float]) -> Array:
    """`barrier` over I for each row of omega[semi-major axis, j], by interpolation in ln j."""
    curve = np.ones(len(omega))
    for row, values in enumerate(omega):
        limit = limits[1] if values[0] > limits[1] else limits[0]
        crossings = np.flatnonzero(np.diff(values > limit))
        if limits[0] < values[0] < limits[1]:
            curve[row] = 0
        elif len(crossings):
            i = crossings[0]
            share = (limit - values[i]) / (values[i + 1] - values[i])
            curve[row] = j[i] * (j[i + 1] / j[i]) ** share
    return curve
