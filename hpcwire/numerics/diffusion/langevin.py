"""A diffusion problem's stars one by one, by the Langevin equation.

In Ito's sense it is dx = (-A + dD/dx + D dln(w)/dx) dt + g dW, with g = sqrt(2 D). In the
coordinate y = int dx / g the noise is additive, dy = b(y) dt + dW, and Heun's method is of second
order. Each star's step suits the place where it is. Next to an end the extreme point of the step
is drawn too, so no star touches that end unseen, and none ever passes it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.diffusion.problem import DiffusionProblem
from hpcwire.numerics.streams import GOLDEN, normal, normal_quantiles, subkeys, uniform

# A kick, over the distance in which b changes. Between reflecting ends it moves a cumulative
# distribution by 0.2 % at most. The smaller one biases a cusp star's lifetime by 0.3 % at most.
KICK, ABSORBED_KICK = 0.25, 0.2
# That distance counts as at most this share of the way to an absorbing end. There a star may cross
# many scales, and the bias of each adds up.
APPROACH = 0.6
SHARP = 2.0  # and kicks shrink by this at a step in D. At 1, a cusp's barrier gives a bias of 0.9 %
DRIFTING = 0.1  # keeps Heun's error in a strong drift under 0.3 % of the stars' spread
LEAST_NOISE = 0.03  # of a neighbour's g: where D vanishes, steps would otherwise shrink for ever
MOST_ENTRIES = 2**18  # of the guide to a star's cell; beyond it the cell is sought by bisection
TOGETHER = 256  # stars that step in turn, which hides the latency of their look-ups
STEPS_AT_ONCE = 10**7  # about a quarter of a second, after which the caller may give up
LONE_STAR = 4  # steps: the overhead of a round, which matters when few stars are left


class _Stars(NamedTuple):
    """All that is needed to go on with a walk that was paused."""

    y: Array
    random_state: Array
    time_left: Array
    absorbed: Array  # when; NaN if it has not been


@dataclass(frozen=True)
class _Stretch:
    x: Array
    table: Array  # [node; y, then the value and the slope in y of g, the rest of b, and the kick]
    guide: Array  # the cell at even steps of y
    absorption: float  # (df/dy) / f at the lower end

    @classmethod
    def of(cls, problem: DiffusionProblem, nodes: slice) -> Self:
        x, g = problem.x[nodes], np.sqrt(2 * problem.diffusion[nodes])
        absorbs = nodes.start == 0 and g[0] > 0 and problem.absorption > 0
        g = np.maximum(g, LEAST_NOISE * np.maximum(np.r_[g[1:], 0], np.r_[0, g[:-1]]))
        widths, w = 2 * np.diff(x) / (g[1:] + g[:-1]), (problem.weight + 0 * problem.x)[nodes]
        rest = 0.5 * g * np.gradient(w, x) / w - problem.drift[nodes] / g
        columns = [y := np.r_[0, np.cumsum(widths)]]
        for values in g, rest, _kicks(widths, g, rest, absorbs):
            columns += [values, np.r_[np.diff(values) / widths, 0]]
        entries = int(min(4 * y[-1] / np.quantile(widths, 0.25), MOST_ENTRIES))
        cells = np.searchsorted(y[1:-1], np.arange(entries + 2) * y[-1] / entries, "right")
        absorption = 2 * problem.absorption / g[0] if absorbs else 0.0
        return cls(x, np.column_stack(columns), cells.astype(np.uint64), absorption)

    def advance(
        self, x: Array, keys: Array, duration: float, pause: Callable[[], None]
    ) -> tuple[Array, Array]:
        """As `Langevin.advance`, but it overwrites the `keys`."""
        (y, g, slope), last = self.table.T[:3], len(self.x) - 2
        cell = np.clip(np.searchsorted(self.x, x) - 1, 0, last)
        offset = x - self.x[cell]
        noise = np.sqrt(np.maximum(g[cell] ** 2 + 2 * slope[cell] * offset, 0))
        place = np.minimum(y[cell] + 2 * offset / (noise + g[cell]), y[-1])
        times = np.full(len(x), np.nan)
        stars = _Stars(place, keys, np.full(len(x), duration), times)
        line = self.table, self.guide, self.absorption
        while not _walk(stars, duration, *line, normal_quantiles(), STEPS_AT_ONCE):
            pause()
        place[times >= 0] = np.nan
        cell = np.clip(np.searchsorted(y, place) - 1, 0, last)
        offset = place - y[cell]
        moved = self.x[cell] + offset * (g[cell] + 0.5 * slope[cell] * offset)
        return np.clip(moved, *np.nextafter(self.x[[0, -1]], [np.inf, -np.inf])), times


def _kicks(widths: Array, g: Array, rest: Array, absorbs: bool) -> Array:
    """sqrt(dt) at each node, from the cells' widths in y."""
    slopes = np.diff(g) / widths
    b = slopes / (g[1:] + g[:-1]) + 0.5 * (rest[1:] + rest[:-1])  # at the cells' centres
    speed = np.abs(np.r_[b[0], 0.5 * (b[1:] + b[:-1]), b[-1]])
    bend = np.pad(2 * np.diff(b) / (widths[1:] + widths[:-1]), 1)
    steepest = np.maximum(np.abs(np.r_[slopes, 0]), np.abs(np.r_[0, slopes])) / g
    drifting = (DRIFTING * speed * np.abs(bend) ** 1.5) ** 0.25
    # The bend that is neither a constant drift's nor that of a radius in a plane.
    sharp = absorbs * SHARP * np.sqrt(np.minimum(np.abs(bend), np.abs(bend + 2 * speed**2)))
    inverse = np.max([np.sqrt(np.abs(bend)), steepest, drifting, sharp], axis=0)
    inverse[[0, -1]] = np.maximum(inverse, speed)[[0, -1]]  # the depth of a boundary layer
    scale = 1 / np.maximum(inverse, 4 / widths.sum())
    if absorbs:
        scale = np.minimum(scale, APPROACH * (0.5 * scale[0] + np.r_[0, np.cumsum(widths)]))
    # Neither a kick nor the drift may carry a star into a region that needs far shorter steps.
    kick = ABSORBED_KICK if absorbs else KICK
    dt = (kick * _limited(scale, widths)) ** 2
    return np.sqrt(_limited(dt, kick * widths / np.maximum(np.abs(b), 1 / widths.sum())))


@compiled
def _limited(values: Array, rises: Array) -> Array:
    """The greatest values up to these that differ by at most `rises` from node to node."""
    values = values.copy()
    for i in range(len(rises)):
        values[i + 1] = min(values[i + 1], values[i] + rises[i])
    for i in range(len(rises) - 1, -1, -1):
        values[i] = min(values[i], values[i + 1] + rises[i])
    return values


@dataclass(frozen=True)
class Langevin:
    """Moves stars over a problem's line. Those where D vanishes stay where they are."""

    x: Array
    stretches: tuple[_Stretch, ...]

    @classmethod
    def of(cls, problem: DiffusionProblem) -> Self:
        return cls(problem.x, tuple(_Stretch.of(problem, s) for s in problem.stretches()))

    def advance(
        self,
        x: Array,
        keys: Array,
        leg: int,
        duration: float,
        pause: Callable[[], None] = lambda: None,
    ) -> tuple[Array, Array]:
        """Where stars are after this long, and when each was absorbed; NaN for what is not so.

        Stars at NaN stay so. A star's random numbers depend on its key and the `leg` alone.
        `pause` is called a few times a second, and may raise an error to give up.
        """
        moved, times, keys = x.copy(), np.full(len(x), np.nan), subkeys(keys, leg)
        for stretch in self.stretches:
            inside = (stretch.x[0] <= x) & (x <= stretch.x[-1])
            moved[inside], times[inside] = stretch.advance(
                x[inside], keys[inside], float(duration), pause
            )
        return moved, times

    def step_rate(self, shares: Array) -> float:
        """The mean number of steps in unit time, of stars with these shares in each cell."""
        rates = np.zeros(len(shares))
        for stretch in self.stretches:
            first, kicks = np.searchsorted(self.x, stretch.x[0]), stretch.table[:, 5]
            rates[first : first + len(kicks) - 1] = 4 / (kicks[1:] + kicks[:-1]) ** 2
        return float(rates @ shares)


@compiled
def _look_up(table: Array, guide: Array, y: Array, drift: Array, kick: Array) -> None:
    """Set b and the kick at each y."""
    per_y = (len(guide) - 2) / table[-1, 0]
    for i in range(len(y)):
        entry = np.uint64(np.int64(y[i] * per_y))
        cell, last = guide[entry], guide[entry + np.uint64(1)]
        while last > cell + np.uint64(1):
            middle = (cell + last) >> np.uint64(1)
            cell, last = (middle, last) if table[middle, 0] <= y[i] else (cell, middle)
        cell += (last - cell) * np.uint64(table[last, 0] <= y[i])
        offset, slope = y[i] - table[cell, 0], table[cell, 2]
        drift[i] = 0.5 * slope / (table[cell, 1] + offset * slope)
        drift[i] += table[cell, 3] + offset * table[cell, 4]
        kick[i] = table[cell, 5] + offset * table[cell, 6]


@compiled
def _walk(
    every: _Stars,
    duration: float,
    table: Array,
    guide: Array,
    absorption: float,
    quantiles: Array,
    steps: int,
) -> bool:
    """Move the stars that have time left, by about so many steps in all. True if all are done."""
    absorbed, end, waiting = every.absorbed, table[-1, 0], np.flatnonzero(every.time_left > 0)
    drift, kick, dt = np.empty(TOGETHER), np.empty(TOGETHER), np.empty(TOGETHER)
    trial, later, unused = np.empty(TOGETHER), np.empty(TOGETHER), np.empty(TOGETHER)
    for first in range(0, len(waiting), TOGETHER):
        stars = waiting[first : first + TOGETHER].copy()
        y, state, left = every.y[stars], every.random_state[stars], every.time_left[stars]
        count = len(stars)  # those with time left are kept at the front
        while count:
            steps -= count + LONE_STAR
            _look_up(table, guide, y[:count], drift, kick)
            for i in range(count):
                state[i], dt[i] = state[i] + np.uint64(3) * GOLDEN, min(kick[i] ** 2, left[i])
                kick[i] = np.sqrt(dt[i]) * normal(state[i], quantiles)
                trial[i] = min(abs(y[i] + drift[i] * dt[i] + kick[i]), end)
            _look_up(table, guide, trial[:count], later, unused)
            for i in range(count):
                step = 0.5 * (drift[i] + later[i]) * dt[i] + kick[i]
                if min(y[i] * (y[i] + step), (end - y[i]) * (end - y[i] - step)) < 15 * dt[i]:
                    # Else fewer than 1e-13 of such steps touch an end.
                    depth, inward = (y[i], 1.0) if 2 * y[i] < end else (end - y[i], -1.0)
                    span = np.sqrt(step**2 - 2 * dt[i] * np.log(uniform(state[i] + GOLDEN)))
                    push = inward * max(0.5 * (span - inward * step) - depth, 0.0)
                    step += push
                    if push > 0 and push * absorption > -np.log(uniform(state[i] - GOLDEN)):
                        absorbed[stars[i]], left[i] = duration - left[i] + 0.5 * dt[i], 0.0
                y[i], left[i] = min(abs(y[i] + step), end), left[i] - dt[i]
            for i in range(count - 1, -1, -1):
                if left[i] <= 0 or steps <= 0:
                    star, count = stars[i], count - 1
                    every.y[star], every.random_state[star] = y[i], state[i]
                    every.time_left[star] = left[i]
                    stars[i], state[i] = stars[count], state[count]
                    y[i], left[i] = y[count], left[count]
        if steps <= 0:
            return False
    return True
