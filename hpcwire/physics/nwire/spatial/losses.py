"""Whether a wire's star passes its pericentre while the wire is in the loss cone.

A wire that crosses the cone between two passages is not lost, so a full cone and an empty one both
come out right. Each star's mean anomaly is followed for this alone.
"""

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.triples import Triple, column, dot, plus, scaled
from hpcwire.physics.nwire.collocation import SKEW
from hpcwire.physics.nwire.spatial.state import PHASE, J


@compiled
def is_lost(path: tuple[Triple, Triple, Triple], phase: float, orbits: float, cone: float) -> bool:
    """For j = path[0] + t path[1] + t^2 path[2], while t goes from 0 to 1 and the star round it.

    `phase` is the mean anomaly at the start and `orbits` its advance, in turns. `cone` is the j of
    the cone's edge. Only the two passages on either side of the least j need be tried.
    """
    nearest = 0.5
    for _ in range(4):  # Gauss-Newton, for a path that is nearly straight
        j = plus(path[0], nearest, plus(path[1], nearest, path[2]))
        slope = plus(path[1], 2 * nearest, path[2])
        nearest = min(max(nearest - dot(j, slope) / (dot(slope, slope) + 1e-300), 0.0), 1.0)
    before = np.floor(phase + nearest * orbits)
    for passage in (before, before + 1):
        t = (passage - phase) / orbits
        j = plus(path[0], t, plus(path[1], t, path[2]))
        if 0 < t <= 1 and dot(j, j) < cone * cone:
            return True
    return False


@compiled
def lost_in_step(start: Array, stages: Array, orbits: Array, cones: Array) -> Array:
    """`is_lost` of each wire, along the collocation's polynomial through its start and stages."""
    lost = np.zeros(len(cones), np.bool_)
    for n in range(len(cones)):
        j = column(start, J, n)
        early = scaled(1 / (0.5 - SKEW), plus(column(stages[0], J, n), -1.0, j))
        late = scaled(1 / (0.5 + SKEW), plus(column(stages[1], J, n), -1.0, j))
        bend = scaled(0.5 / SKEW, plus(late, -1.0, early))
        path = j, plus(early, SKEW - 0.5, bend), bend
        lost[n] = is_lost(path, start[PHASE, n], orbits[n], cones[n])
    return lost
