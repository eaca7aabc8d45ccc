"""One iteration of the collocation, and the first guess from which it starts.

The other wires' pull costs nearly all the time, so an iteration holds it fixed and solves for the
external precession in full. It starts from that pull as the last two steps foretell it.
"""

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import inlined
from hpcwire.numerics.triples import (
    Triple,
    column,
    cross,
    dot,
    plus,
    scaled,
    set_column,
    squared_distance,
)
from hpcwire.physics.nwire.collocation import SKEW, STAGE_TIMES
from hpcwire.physics.nwire.spatial.external import ExternalField, angular_velocity, nodal_rate
from hpcwire.physics.nwire.spatial.state import HISTORY_TERMS, E, J

Pair = tuple[Triple, Triple]  # at the two stages


def predicted_rates(history: Array, step: float) -> Array:
    """The mutual rates [stage, row, wire] of a step, from their polynomial [power, row, wire]."""
    powers = np.vander(step * np.array(STAGE_TIMES), HISTORY_TERMS, increasing=True)
    return np.tensordot(powers, history, 1)


def next_history(history: Array, rates: Array, step: float) -> Array:
    """The polynomial about the step's end, through its two stages and those of the step before.

    A wire that has no history yet gets the straight line through these two.
    """
    times, scale = np.array(STAGE_TIMES), step ** -np.arange(HISTORY_TERMS)[:, None]
    fit = scale * np.linalg.inv(np.vander(np.r_[times - 2, times - 1], increasing=True))
    earlier = np.vander(step * (times - 1), HISTORY_TERMS, increasing=True)
    found = np.tensordot(fit[:, :2] @ earlier, history, 1) + np.tensordot(fit[:, 2:], rates, 1)
    if (new := ~history[0].any(axis=0)).any():
        line = scale[:2] * np.linalg.inv(np.vander(times - 1, increasing=True))
        found[:2, :, new], found[2:, :, new] = np.tensordot(line, rates[:, :, new], 1), 0
    return found


@compiled
def _improved(start: Triple, pulls: Pair, turns: Pair, stages: Pair) -> Pair:
    """Newton's step for a vector that changes by pull + turn x itself, both times the step."""
    early = plus(pulls[0], 1.0, cross(turns[0], stages[0]))
    late = plus(pulls[1], 1.0, cross(turns[1], stages[1]))
    first = plus(plus(plus(start, -1.0, stages[0]), 0.25, early), 0.25 - SKEW, late)
    second = plus(plus(plus(start, -1.0, stages[1]), 0.25 + SKEW, early), 0.25, late)
    turn = scaled(0.5, plus(turns[0], 1.0, turns[1]))
    one = plus(first, 1.0, cross(turn, plus(scaled(0.25 - SKEW, second), -0.25, first)))
    two = plus(second, 1.0, cross(turn, plus(scaled(0.25 + SKEW, first), -0.25, second)))
    return plus(stages[0], 1.0, _divided(one, turn)), plus(stages[1], 1.0, _divided(two, turn))


@inlined
def _divided(u: Triple, turn: Triple) -> Triple:
    """u over the determinant 1 - T / 2 + T^2 / 12, where T is the cross product with `turn`."""
    real = 1 - dot(turn, turn) / 12
    inverse, across = 1 / (real * real + 0.25 * dot(turn, turn)), cross(turn, u)
    return plus(plus(u, 0.5 * inverse, across), (0.25 - real / 12) * inverse, cross(turn, across))


@compiled
def collocate(
    external: ExternalField,
    I: Array,
    start: Array,
    rates: Array,
    step: float,
    fixed: Array,
    stages: Array,
) -> tuple[float, float, float]:
    """Solve for stages[stage, row, wire], given the mutual rates there. `fixed` wires are left.

    Returns the sum of the squared moves, the largest of them, and the sum of the stages' squared
    distances from the start.
    """
    moved = largest = distance = 0.0
    early, late, early_rates, late_rates = stages[0], stages[1], rates[0], rates[1]
    for n in range(len(I)):
        move = 0.0
        for row in range(J, 0 if fixed[n] else len(early), 3):
            origin, before = column(start, row, n), (column(early, row, n), column(late, row, n))
            pulls = (
                scaled(step, column(early_rates, row, n)),
                scaled(step, column(late_rates, row, n)),
            )
            one, two = column(early, J, n), column(late, J, n)
            if row == E:
                first = scaled(step, angular_velocity(external, I[n], one))
                turns = first, scaled(step, angular_velocity(external, I[n], two))
                found = _improved(origin, pulls, turns, _improved(origin, pulls, turns, before))
            else:
                if len(early) == E:  # an annulus keeps its j, however fast the spin turns it
                    one = two = origin
                first = scaled(step * nodal_rate(external, I[n], dot(one, one)), external.axis)
                turns = (
                    first,
                    scaled(step * nodal_rate(external, I[n], dot(two, two)), external.axis),
                )
                found = _improved(origin, pulls, turns, before)
            set_column(early, row, n, found[0])
            set_column(late, row, n, found[1])
            move += squared_distance(found[0], before[0]) + squared_distance(found[1], before[1])
            distance += squared_distance(found[0], origin) + squared_distance(found[1], origin)
        moved, largest = moved + move, max(largest, move)
    return moved, largest, distance
