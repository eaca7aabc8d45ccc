"""The compiled loops over wires: adding them to the multipole moments, and reading their forces.

Moments and fields are [spline in radius, column of the harmonics]. Both loops use the same nodes
and functions, so the forces are Hamiltonian and keep the total angular momentum.

The wires' pairs of mirrored nodes are sorted by radial cell, and taken four at a time. An octet is
then either one quantity at those eight nodes, or one harmonic's cosine and sine parts on the cell's
four splines. No vector lane is idle at any l_max, and one cell's coefficients stay in the cache.
"""

from typing import Any

import numpy as np

from hpcwire.numerics.bsplines import Four, cubic_slopes, cubic_weights
from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import OCTET, element, inlined, load, octet, store, swapped, total
from hpcwire.numerics.triples import column, dot, plus, scaled, set_column
from hpcwire.physics.nwire.spatial.harmonics import Harmonics
from hpcwire.physics.nwire.spatial.mesh import RadialMesh, place_of
from hpcwire.physics.nwire.spatial.state import E, Frame, J, frame_of, node_terms, velocity

PAIRS = OCTET // 2


@compiled
def _sorted_nodes(mesh: RadialMesh, a: Array, points: Array) -> tuple[Array, Array, Array, Array]:
    """The frames[7, wire]; the places[wire, anomaly]; those two indices, by cell; and its start."""
    frames, places = np.empty((7, len(a))), np.empty((len(a), len(mesh.cos)))
    starts = np.zeros(mesh.cells + 2, np.int64)
    for n in range(len(a)):
        X, Y, e = frame_of(column(points, J, n), column(points, E, n))
        set_column(frames, 0, n, X)
        set_column(frames, 3, n, Y)
        frames[6, n] = e
        for k in range(len(mesh.cos)):
            places[n, k] = place_of(mesh, a[n] * (1 - e * mesh.cos[k]))
            starts[int(places[n, k]) + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    order = np.empty((places.size, 2), np.uint32)
    for n in range(len(a)):
        for k in range(len(mesh.cos)):
            following = int(places[n, k]) + 1
            order[starts[following], 0], order[starts[following], 1] = n, k
            starts[following] += 1
    return frames, places, order, starts


@inlined
def _frame(frames: Array, n: int) -> Frame:
    return column(frames, 0, n), column(frames, 3, n), frames[6, n]


@inlined
def _put_directions(directions: Array, pair: int, frame: Frame, cos: float, sin: float) -> None:
    X, Y, e = frame
    inverse = 1 / (1 - e * cos)
    along = scaled((cos - e) * inverse, X)
    set_column(directions, 0, 2 * pair, plus(along, sin * inverse, Y))
    set_column(directions, 0, 2 * pair + 1, plus(along, -sin * inverse, Y))


@inlined
def _legendre(harmonics: Harmonics, m: int, z: Any, table: Array, offset: int) -> int:
    """Set row offset + l to Q_lm at eight nodes. Returns the harmonics' entry of (l, m), less l."""
    entry = m * harmonics.l_max - m * (m - 1) // 2
    now, before = octet((element(harmonics.diagonal, m),)), octet((0.0,))
    store(table, offset + m, now)
    for l in range(m + 1, harmonics.l_max + 1):
        first, second = element(harmonics.first, entry + l), element(harmonics.second, entry + l)
        now, before = (first * z) * now + (-second) * before, now
        store(table, offset + l, now)
    return entry


@inlined
def _real_parts(weights: Four) -> Any:
    return octet((weights[0], 0.0, weights[1], 0.0, weights[2], 0.0, weights[3], 0.0))


@inlined
def _times(value: Any, x: float, y: float, added: Any) -> Any:
    """Four complex numbers times x + i y, plus four others."""
    return x * value + ((y * octet((-1.0, 1.0))) * swapped(value) + added)


@compiled
def deposit(
    mesh: RadialMesh, harmonics: Harmonics, a: Array, mass: Array, points: Array, moments: Array
) -> None:
    """Add to the moments each wire's mass times its mean of B_p(r) Y_lm. `a` is in mpc."""
    frames, places, order, starts = _sorted_nodes(mesh, a, points)
    sums, legendre = np.zeros((len(harmonics.norms), OCTET)), np.empty((harmonics.l_max + 1, OCTET))
    directions, phases, zero = np.zeros((3, OCTET)), np.empty((OCTET, OCTET)), octet((0.0,))
    for cell in range(mesh.cells):
        for first in range(starts[cell], starts[cell + 1], PAIRS):
            pairs = min(PAIRS, starts[cell + 1] - first)
            for pair in range(PAIRS):
                n, k = (
                    order[first + min(pair, pairs - 1), 0],
                    order[first + min(pair, pairs - 1), 1],
                )
                _put_directions(directions, pair, _frame(frames, n), mesh.cos[k], mesh.sin[k])
                weight = (pair < pairs) * mass[n] * (1 - frames[6, n] * mesh.cos[k])
                phase = weight * _real_parts(cubic_weights(places[n, k] - cell))
                store(phases, 2 * pair, phase)
                store(phases, 2 * pair + 1, phase)
            for m in range(harmonics.l_max + 1):
                entry = _legendre(harmonics, m, load(directions, 2), legendre, 0)
                for node in range(0, 2 * pairs, 4):
                    one, two = load(phases, node), load(phases, node + 1)
                    three, four = load(phases, node + 2), load(phases, node + 3)
                    for l in range(m, harmonics.l_max + 1):
                        at, row = OCTET * l + node, load(sums, entry + l)
                        row = element(legendre, at + 1) * two + (element(legendre, at) * one + row)
                        row = element(legendre, at + 2) * three + row
                        store(sums, entry + l, element(legendre, at + 3) * four + row)
                for node in range(OCTET):
                    x, y = element(directions, node), element(directions, OCTET + node)
                    store(phases, node, _times(load(phases, node), x, y, zero))
        for entry in range(len(sums) if starts[cell + 1] > starts[cell] else 0):
            place, factor = np.uint64(harmonics.columns[entry]), harmonics.norms[entry]
            for lane in range(OCTET):
                term = factor / (2 * len(mesh.cos)) * element(sums, OCTET * entry + lane)
                moments[np.uint64(cell + lane // 2), place + np.uint64(lane % 2)] += term
            store(sums, entry, zero)


@inlined
def _cell_rows(field: Array, cell: int, at: int) -> Any:
    width = field.shape[1]
    at += cell * width
    return octet(
        (
            element(field, at),
            element(field, at + 1),
            element(field, at + width),
            element(field, at + width + 1),
            element(field, at + 2 * width),
            element(field, at + 2 * width + 1),
            element(field, at + 3 * width),
            element(field, at + 3 * width + 1),
        )
    )


@inlined
def _horner(series: Array, directions: Array, node: int, value: Any, in_z: Any) -> None:
    """One more m of three series in x - i y: the potential, its derivative, and its slope in z."""
    x, y, potential = element(directions, node), -element(directions, OCTET + node), 3 * node
    before = load(series, potential)
    store(series, potential, _times(before, x, y, value))
    store(series, potential + 1, _times(load(series, potential + 1), x, y, before))
    store(series, potential + 2, _times(load(series, potential + 2), x, y, in_z))


@compiled
def gather(
    mesh: RadialMesh,
    harmonics: Harmonics,
    fields: tuple[Array, Array],
    late: float,
    a: Array,
    inverse_I: Array,
    points: Array,
    out: Array,
) -> None:
    """Set out[:6, wire] to dj/dtau and de/dtau, this `late` of the way from one field to another.

    A field is the coefficients of the potential, in mpc^2 / kyr per tau. A wire's own is in it.
    """
    frames, places, order, starts = _sorted_nodes(mesh, a, points)
    rows, zero = harmonics.l_max + 1, octet((0.0,))
    local, legendre = np.empty((len(harmonics.norms), OCTET)), np.empty((2 * rows, OCTET))
    directions, series = np.zeros((3, OCTET)), np.empty((3 * OCTET, OCTET))
    sums = np.zeros((len(a), OCTET))
    for cell in range(mesh.cells):
        for entry in range(len(local) if starts[cell + 1] > starts[cell] else 0):
            terms = _cell_rows(fields[0], cell, harmonics.columns[entry])
            if late:
                terms = terms + late * (
                    _cell_rows(fields[1], cell, harmonics.columns[entry]) - terms
                )
            store(local, entry, harmonics.norms[entry] * terms)
        for first in range(starts[cell], starts[cell + 1], PAIRS):
            pairs = min(PAIRS, starts[cell + 1] - first)
            for pair in range(pairs):
                n, k = order[first + pair, 0], order[first + pair, 1]
                _put_directions(directions, pair, _frame(frames, n), mesh.cos[k], mesh.sin[k])
            for row in range(6 * pairs):
                store(series, row, zero)
            for m in range(harmonics.l_max, -1, -1):
                own, above = (m & 1) * rows, (1 - (m & 1)) * rows  # Q_l,m+1 is Q_lm's slope
                entry = _legendre(harmonics, m, load(directions, 2), legendre, own)
                store(legendre, above + m, zero)
                for node in range(0, 2 * pairs, 2):
                    one = two = one_in_z = two_in_z = zero
                    for l in range(m, rows):
                        terms = load(local, entry + l)
                        at, up = OCTET * (own + l) + node, OCTET * (above + l) + node
                        one = element(legendre, at) * terms + one
                        two = element(legendre, at + 1) * terms + two
                        one_in_z = element(legendre, up) * terms + one_in_z
                        two_in_z = element(legendre, up + 1) * terms + two_in_z
                    _horner(series, directions, node, one, one_in_z)
                    _horner(series, directions, node + 1, two, two_in_z)
            for pair in range(pairs):
                n, k = order[first + pair, 0], order[first + pair, 1]
                frame, cos, across = _frame(frames, n), mesh.cos[k], places[n, k] - cell
                r, found = a[n] * (1 - frame[2] * cos), load(sums, n)
                weights = _real_parts(cubic_weights(across))
                slopes = _real_parts(cubic_slopes(across, 1 / (mesh.spacing * (r + mesh.core))))
                for node in range(2 * pair, 2 * pair + 2):
                    potential, in_plane = load(series, 3 * node), load(series, 3 * node + 1)
                    in_z = rows * total(weights * load(series, 3 * node + 2))
                    g = total(weights * in_plane), total(weights * swapped(in_plane)), in_z
                    g, direction = scaled(1 / r, g), column(directions, 0, node)
                    g = plus(g, total(slopes * potential) - dot(g, direction), direction)
                    sin = -mesh.sin[k] if node & 1 else mesh.sin[k]
                    found = found + node_terms(frame, a[n], cos, sin, total(weights * potential), g)
                store(sums, n, found)
    for n in range(len(a)):
        dj, de = velocity(_frame(frames, n), sums, n, inverse_I[n] / (2 * len(mesh.cos)))
        set_column(out, J, n, dj)
        set_column(out, E, n, de)
