"""The wires' mutual rates by a direct sum over pairs, against which the multipoles are measured.

Each pair is a double trapezoidal rule in the two eccentric anomalies. Its error falls as
exp(-nodes times distance / a), so the nodes are doubled wherever the two wires come close.
"""

from typing import Any

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import OCTET, load, octet, store, total
from hpcwire.numerics.triples import column, cross, dot, plus, scaled, set_column
from hpcwire.physics.nwire.spatial.state import E, J, frame_of, node_terms, velocity

LEAST_NODES, MOST_NODES = 16, 2048  # the most resolve a softening of a / 200


def direct_rates(
    targets: tuple[Array, Array], sources: tuple[Array, ...], e_folds: float, skipped: Array
) -> Array:
    """I dj/dt and I de/dt of the targets, as [6, target], for G = 1.

    `targets` is their a and their points; `sources` their a, points, mass and softening. Lengths
    are in mpc. `skipped` has each target's own index among the sources, or -1. A pair errs by about
    exp(-`e_folds`).
    """
    order, bits = np.arange(MOST_NODES), MOST_NODES.bit_length() - 1
    reversed_bits = sum(((order >> bit) & 1) << (bits - 1 - bit) for bit in range(bits))
    anomalies = 2 * np.pi * (reversed_bits + 1 / 3) / MOST_NODES  # any first 2^n are even
    arrays = [np.ascontiguousarray(each, float) for each in (*targets, *sources)]
    arguments: list[Any] = [*arrays, skipped, np.cos(anomalies), np.sin(anomalies), e_folds]
    return _summed(*arguments)


@compiled
def _summed(
    a: Array,
    points: Array,
    source_a: Array,
    source_points: Array,
    mass: Array,
    softening: Array,
    skipped: Array,
    cos: Array,
    sin: Array,
    e_folds: float,
) -> Array:
    rates, sums = np.zeros((6, len(a))), np.empty((1, OCTET))
    nodes, inverses = np.empty((4, MOST_NODES)), np.empty(MOST_NODES)
    for m in range(len(mass)):
        X, Y, e = frame_of(column(source_points, J, m), column(source_points, E, m))
        for k in range(MOST_NODES if mass[m] else 0):
            set_column(nodes, 0, k, scaled(source_a[m], plus(scaled(cos[k] - e, X), sin[k], Y)))
            nodes[3, k] = mass[m] * (1 - e * cos[k])
        for n in range(len(a) if mass[m] else 0):
            if skipped[n] == m:
                continue
            X, Y, e = frame = frame_of(column(points, J, n), column(points, E, n))
            found, along, nearest, count, wanted = octet((0.0,)), 0.0, np.inf, 0, LEAST_NODES
            while count < wanted:
                place = scaled(a[n], plus(scaled(cos[count] - e, X), sin[count], Y))
                reach = e_folds * source_a[m]
                potential, g, distance = _field(nodes, inverses, place, softening[m], reach)
                found = found + node_terms(frame, a[n], cos[count], sin[count], potential, g)
                along += a[n] * dot(g, plus(scaled(cos[count], Y), -sin[count], X))
                nearest, count = min(nearest, distance), count + 1
                if count == wanted and count < MOST_NODES and count * nearest < e_folds * a[n]:
                    wanted *= 2
            # The potential's change round the wire is zero but for the rule's error. Adding it
            # cancels that error in the torque on a circle, which `velocity` divides by e.
            j = scaled(along, cross(X, Y))
            store(sums, 0, found + octet((j[0], j[1], j[2], 0.0, 0.0, 0.0, 0.0, 0.0)))
            dj, de = velocity(frame, sums, 0, 1 / count)
            set_column(rates, J, n, plus(column(rates, J, n), 1.0, dj))
            set_column(rates, E, n, plus(column(rates, E, n), 1.0, de))
    return rates


@compiled
def _field(
    nodes: Array, inverses: Array, place: tuple[float, ...], softening: float, reach: float
) -> tuple[float, tuple[float, float, float], float]:
    """A wire's potential and its gradient at a place, and at most the softened distance to it."""
    potential = in_x = in_y = in_z = closeness = octet((0.0,))
    x, y, z, row = place[0], place[1], place[2], MOST_NODES // OCTET
    done, count = 0, LEAST_NODES
    while True:
        for k in range(np.uint64(done), np.uint64(count)):
            squared = (x - nodes[0, k]) ** 2 + (y - nodes[1, k]) ** 2 + (z - nodes[2, k]) ** 2
            inverses[k] = 1 / np.sqrt(squared + softening * softening)
        for k in range(done // OCTET, count // OCTET):
            inverse = load(inverses, k)
            term, square = inverse * load(nodes, 3 * row + k), inverse * inverse
            potential, pull, fourth = potential + term, term * square, square * square
            in_x = pull * (x - load(nodes, k)) + in_x
            in_y = pull * (y - load(nodes, row + k)) + in_y
            in_z = pull * (z - load(nodes, 2 * row + k)) + in_z
            closeness = fourth * fourth + closeness
        distance = 1 / np.sqrt(np.sqrt(np.sqrt(total(closeness))))
        if count == MOST_NODES or count * distance >= reach:
            g = scaled(1 / count, (total(in_x), total(in_y), total(in_z)))
            return -total(potential) / count, g, distance
        done, count = count, 2 * count
