"""The short steps of a wire that the external precession turns too fast for the shared one.

Such a wire feels the others' field as a straight line in time, and acts back on them from every
point of its path with the same weights, so that action and reaction are equal.
"""

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.triples import (
    ZERO,
    column,
    cross,
    dot,
    norm,
    plus,
    rotated,
    scaled,
    set_column,
    unit,
)
from hpcwire.physics.nwire.collocation import BEAT, FAST_ANGLE, SKEW, STAGE_TIMES, TURN
from hpcwire.physics.nwire.spatial.external import (
    ExternalField,
    angular_velocity,
    floor_of,
)
from hpcwire.physics.nwire.spatial.harmonics import Harmonics
from hpcwire.physics.nwire.spatial.losses import is_lost
from hpcwire.physics.nwire.spatial.mesh import RadialMesh
from hpcwire.physics.nwire.spatial.multipoles import gather
from hpcwire.physics.nwire.spatial.state import PHASE, E, J

MOST_SUBSTEPS = 1024  # of one wire, about a second's work; if it needs more the step is halved
FAST_CHANGE = 0.1  # the most that j changes over itself in a substep
# Relativity's energy goes as 1 / j. This bounds a step's error in it, as the fifth-order term of
# its series in the turn and in j's change, over I / step.
UNRESOLVED = 1e-5
SHARES = PHASE  # the first of a path's two rows of weights, which follow j and e


@compiled
def mark_fast(
    external: ExternalField, I: Array, start: Array, stages: Array, step: float, fast: Array
) -> None:
    """Add to `fast` the wires that need substeps, if they go straight through these stages."""
    for n in range(len(I)):
        j = column(start, J, n)
        change = scaled(0.5 / SKEW, plus(column(stages[1], J, n), -1.0, column(stages[0], J, n)))
        nearest = min(max(-dot(j, change) / (dot(change, change) + 1e-300), 0.0), 1.0)
        least = max(norm(plus(j, nearest, change)), floor_of(external, I[n]))
        relativity = step * (external.schwarzschild + abs(external.lense_thirring) / (I[n] * least))
        relativity /= I[n] ** 5 * least**2
        turn = max(step * norm(angular_velocity(external, I[n], j)), relativity)
        share = min(norm(change) / least, 1.0)
        missed = relativity * least * share * (share + relativity) ** 4
        fast[n] |= turn > FAST_ANGLE or (share > FAST_CHANGE and missed > UNRESOLVED)


@compiled
def follow(
    mesh: RadialMesh,
    harmonics: Harmonics,
    external: ExternalField,
    fields: Array,
    constants: tuple[float, float, float, float],
    step: float,
    end: Array,
    path: Array,
) -> tuple[int, bool]:
    """Take one wire through a step, from end[row, 0] and in the others' fields at the two stages.

    `constants` are its a and I, its orbits per tau, and the loss cone's j. Each substep is a
    fourth-order Runge-Kutta step, with e in the frame that the external precession turns. Its four
    points go in path[j, e or the two stages' weights, point]. Returns their number, which is 0 if
    they do not fit, and whether the star is lost.
    """
    a, I, frequency, cone = constants
    j, e, time, count, lost = column(end, J, 0), column(end, E, 0), 0.0, 0, False
    sizes, inverse_I, point, rates = np.full(1, a), np.full(1, 1 / I), end.copy(), end.copy()
    while time < step:
        if count + 4 > path.shape[1]:
            return 0, False
        omega, length = angular_velocity(external, I, j), 0.0
        sum_j = sum_e = dj = de = first_dj = ZERO
        for stage in range(4):
            ahead = 0.5 * length * ((stage + 1) // 2)
            there_j, there_e = plus(j, ahead, dj), rotated(plus(e, ahead, de), scaled(ahead, omega))
            set_column(point, J, 0, there_j)
            set_column(point, E, 0, there_e)
            late = ((time + ahead) / step - STAGE_TIMES[0]) / (2 * SKEW)
            gather(mesh, harmonics, (fields[0], fields[1]), late, sizes, inverse_I, point, rates)
            turning = angular_velocity(external, I, there_j)
            dj = plus(column(rates, J, 0), 1.0, cross(turning, there_j))
            de = plus(column(rates, E, 0), 1.0, cross(plus(turning, -1.0, omega), there_e))
            de = rotated(de, scaled(-ahead, omega))
            if stage == 0:
                changing = norm(dj) / (FAST_CHANGE * (norm(j) + floor_of(external, I)))
                rate = norm(omega) * max(1 / TURN, harmonics.l_max / BEAT) + changing + 2 / step
                length, first_dj = min(1 / rate, step - time), dj
            weight = length / (3 if 0 < stage < 3 else 6)
            sum_j, sum_e = plus(sum_j, weight, dj), plus(sum_e, weight, de)
            set_column(path, J, count, there_j)
            set_column(path, E, count, there_e)
            path[SHARES, count] = 2 * (1 - late) * weight / step
            path[SHARES + 1, count] = 2 * late * weight / step
            count += 1
        course = j, scaled(length, first_dj), plus(sum_j, -length, first_dj)
        lost |= is_lost(course, end[PHASE, 0] + frequency * time, frequency * length, cone)
        j, e = plus(j, 1.0, sum_j), rotated(plus(e, 1.0, sum_e), scaled(length, omega))
        e = plus(e, -dot(j, e) / (dot(j, j) + floor_of(external, I) ** 2), j)
        if dot(j, j) < 0.5:  # there j says better than e how eccentric the wire is
            e = scaled(np.sqrt(1 - dot(j, j)), unit(e))
        time = step if length >= step - time else time + length
    set_column(end, J, 0, j)
    set_column(end, E, 0, e)
    return count, lost
