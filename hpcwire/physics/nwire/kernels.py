"""The loops over wires: sharing them onto the mesh, reading it back, and fast wires' steps.

A wire is a point (x, y, j) = (e cos g, e sin g, L / I) of the unit sphere, and has a `place` in
ln a. Moments and fields are held as [cell, spline in e, k, octet]. The octet has the cosine's and
the sine's part for each of the cell's four splines in ln a, so that one vector instruction serves
them all. Chebyshev's recurrence in k is linear, and carries the weights in ln a along with it.

A batch of wires is first located, in a loop that vectorises over them. What that finds goes in a
`chart`, from which a second loop works on one wire's octets at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import inlined, load, octet, store, total
from hpcwire.physics.nwire.collocation import SKEW, STAGE_TIMES

KNEE = 1e-4  # the outside's nodes are even in j inside it, and in sqrt(abs(j)) beyond
LEAST_E = 1e-9  # a circular wire has no apsis, and reads the force from here
# A fast wire's own step: the most that its highest harmonic turns, and that j changes over itself.
# The energy drifts as the latter's fourth power: by 2e-4 in a hundred periods, if it is 0.25.
FAST_TURN, FAST_CHANGE = 0.4, 0.06

# Where each quantity starts in a chart. The last three have four values each, a batch apart.
BATCH = 72
CELL, T, INTERVAL, U, COS, SIN, E, OUTSIDE_ROW, MEAN, ACROSS, TORQUE = range(0, 11 * BATCH, BATCH)
WEIGHTS, SLOPES, OUTSIDE_SLOPES, CHART = range(11 * BATCH, 27 * BATCH, 4 * BATCH)

Four = tuple[float, float, float, float]


class Fixed(NamedTuple):
    """What wires keep as they move, and their cells' rows of the tables."""

    place: Array  # the cell, and the share of the way across it
    inverse_I: Array  # 0 once plunged
    mass: Array  # over the disc's
    own: Array
    outside: Array


@inlined
def _interval(place: float, intervals: int) -> tuple[float, float]:
    """The nearest that exists, even for a NaN, and the share of the way across it."""
    held = place if place < intervals - 1.0 else intervals - 1.0
    interval = np.floor(held if held > 0 else 0.0)
    return interval, place - interval


@inlined
def _splines(u: float) -> Four:
    first, last = (1 - u) * (1 - u) * (1 - u) * (1 / 6), u * u * u * (1 / 6)
    second = 2 / 3 - u * u + 3 * last
    return first, second, 1 - first - second - last, last


@inlined
def _slopes(u: float, scale: float) -> Four:
    first, last = -0.5 * scale * (1 - u) * (1 - u), 0.5 * scale * u * u
    second = scale * u * (1.5 * u - 2)
    return first, second, -first - second - last, last


@inlined
def _put(chart: Array, at: int, values: Four) -> None:
    chart[at], chart[at + BATCH], chart[at + 2 * BATCH], chart[at + 3 * BATCH] = values


@inlined
def _get(chart: Array, at: int) -> Four:
    return chart[at], chart[at + BATCH], chart[at + 2 * BATCH], chart[at + 3 * BATCH]


@inlined
def _locate(chart: Array, n: int, place: float, x: float, y: float, intervals: int) -> None:
    """Chart all that sharing needs."""
    x = x if x * x + y * y > LEAST_E**2 else LEAST_E
    e, cell = np.sqrt(x * x + y * y), np.floor(place)
    interval, u = _interval(e * intervals, intervals)
    _put(chart, CELL + n, (cell, place - cell, interval, u))
    chart[COS + n], chart[SIN + n], chart[E + n] = x * (1 / e), y * (1 / e), e
    _put(chart, WEIGHTS + n, _splines(u))


@inlined
def _outside_place(j: float, intervals: int) -> tuple[float, float, float]:
    """The interval, the share of the way across it, and that share's slope in j."""
    scale, inverse = 0.5 * intervals * np.sqrt(1 + KNEE), 1 / np.sqrt(abs(j) + KNEE)
    interval, u = _interval(scale * j * inverse + 0.5 * intervals, intervals)
    return interval, u, scale * (0.5 * abs(j) + KNEE) * inverse * inverse * inverse


@inlined
def _locate_slopes(chart: Array, n: int, j: float, outside_splines: int) -> None:
    """Chart the rest, for reading."""
    interval, u, stretch = _outside_place(j, outside_splines - 3)
    chart[OUTSIDE_ROW + n] = chart[CELL + n] * outside_splines + interval
    _put(chart, SLOPES + n, _slopes(chart[U + n], 1.0))
    _put(chart, OUTSIDE_SLOPES + n, _slopes(u, stretch * chart[E + n]))


@inlined
def _along_a(t: float) -> Any:
    """The cell's four splines, each twice."""
    cubic = octet((-1 / 6, -1 / 6, 0.5, 0.5, -0.5, -0.5, 1 / 6, 1 / 6))
    square = octet((0.5, 0.5, -1.0, -1.0, 0.5, 0.5, 0.0, 0.0))
    linear = octet((-0.5, -0.5, 0.0, 0.0, 0.5, 0.5, 0.0, 0.0))
    constant = octet((1 / 6, 1 / 6, 2 / 3, 2 / 3, 1 / 6, 1 / 6, 0.0, 0.0))
    return t * (t * (t * cubic + square) + linear) + constant


@inlined
def _powers(t: float, factor: float) -> Any:
    """The factor times 1, t, t^2 and so on."""
    square = t * t
    upper = factor * square * square
    return (
        octet((1.0, t))
        * octet((1.0, 1.0, square, square))
        * octet((factor, factor, factor, factor, upper, upper, upper, upper))
    )


@inlined
def _blend(weights: Four, table: Array, row: int, stride: int) -> Any:
    result = weights[0] * load(table, row) + weights[1] * load(table, row + stride)
    result = result + weights[2] * load(table, row + 2 * stride)
    return result + weights[3] * load(table, row + 3 * stride)


@inlined
def _own_slope(own: Array, row: int, u: float) -> Any:
    slope = load(own, row + 6)
    for power in range(5, 0, -1):
        slope = u * slope + load(own, row + power)
    return slope


@inlined
def _share(moments: Array, chart: Array, n: int, mass: float) -> None:
    _, splines, harmonics, _ = moments.shape
    cos, weights, along_a = chart[COS + n], _get(chart, WEIGHTS + n), mass * _along_a(chart[T + n])
    phase, previous = along_a * octet((1.0, 0.0)), along_a * octet((cos, -chart[SIN + n]))
    first = (int(chart[CELL + n]) * splines + int(chart[INTERVAL + n])) * harmonics
    for k in range(harmonics):
        for spline in range(4):
            row = first + spline * harmonics + k
            store(moments, row, load(moments, row) + weights[spline] * phase)
        phase, previous = 2 * cos * phase - previous, phase


@inlined
def _read(field: Array, fixed: Fixed, chart: Array, n: int, mass: float, j: float) -> None:
    """Chart e dH/dj along the sphere, of the axisymmetric part and of the rest, and -dH/dg."""
    _, splines, harmonics, _ = field.shape
    cell, interval, u = int(chart[CELL + n]), int(chart[INTERVAL + n]), chart[U + n]
    weights, slopes = _get(chart, WEIGHTS + n), _get(chart, SLOPES + n)
    along_a, cos, sin = _along_a(chart[T + n]), chart[COS + n], chart[SIN + n]

    row, powers = 14 * (cell * (splines - 3) + interval), _powers(chart[T + n], mass)
    own_mean, own_rest = _own_slope(fixed.own, row, u), _own_slope(fixed.own, row + 7, u)
    outside = _blend(_get(chart, OUTSIDE_SLOPES + n), fixed.outside, int(chart[OUTSIDE_ROW + n]), 1)

    row = (cell * splines + interval) * harmonics
    in_e, in_g, de_dj = octet((0.0,)), octet((0.0,)), -j * (splines - 3)
    mean = along_a * _blend(slopes, field, row, harmonics) + own_mean * powers
    chart[MEAN + n] = total(along_a * outside + de_dj * mean)
    phase, previous = octet((cos, sin)), octet((1.0, 0.0))
    turned, turned_before = octet((sin, -cos)), octet((0.0, -1.0))
    for k in range(1, harmonics):
        in_e = in_e + phase * _blend(slopes, field, row + k, harmonics)
        in_g = in_g + float(k) * turned * _blend(weights, field, row + k, harmonics)
        phase, previous = 2 * cos * phase - previous, phase
        turned, turned_before = 2 * cos * turned - turned_before, turned
    chart[ACROSS + n] = de_dj * total(along_a * in_e + own_rest * powers)
    chart[TORQUE + n] = total(along_a * in_g)


@inlined
def _velocity(chart: Array, n: int, j: float, inverse_I: float) -> Four:
    """grad H x (x, y, j) / I, and the precession in the axisymmetric field, per tau."""
    mean, climb = chart[MEAN + n] * inverse_I, chart[TORQUE + n] * inverse_I
    inverse_e, cos, sin = 1 / chart[E + n], chart[COS + n], chart[SIN + n]
    outward, across = -j * climb * inverse_e, mean + chart[ACROSS + n] * inverse_I
    return outward * cos - across * sin, outward * sin + across * cos, climb, mean * inverse_e


@compiled
def share(points: Array, place: Array, mass: Array, moments: Array, tops: Array) -> None:
    """Add the wires to the moments, and raise each cell's count of the splines in e in use."""
    chart, intervals = np.empty(CHART), moments.shape[1] - 3
    for first in range(0, len(place), BATCH):
        wires = slice(first, first + BATCH)
        places, masses, x, y = place[wires], mass[wires], points[0][wires], points[1][wires]
        for n in range(len(places)):
            _locate(chart, n, places[n], x[n], y[n], intervals)
        for n in range(len(places)):
            _share(moments, chart, n, masses[n])
            cell = np.uint64(chart[CELL + n])
            tops[cell] = max(tops[cell], int(chart[INTERVAL + n]) + 4)


@compiled
def read(field: Array, fixed: Fixed, points: Array, out: Array) -> None:
    """Set out[x, y, j or omega, wire] to the velocities on the sphere, and the precession."""
    chart, intervals = np.empty(CHART), field.shape[1] - 3
    for first in range(0, points.shape[1], BATCH):
        wires = slice(first, first + BATCH)
        places, masses, inverse_I = fixed.place[wires], fixed.mass[wires], fixed.inverse_I[wires]
        x, y, j = points[0][wires], points[1][wires], points[2][wires]
        dx, dy, dj, omega = out[0][wires], out[1][wires], out[2][wires], out[3][wires]
        for n in range(len(places)):
            _locate(chart, n, places[n], x[n], y[n], intervals)
            _locate_slopes(chart, n, j[n], fixed.outside.shape[1])
        for n in range(len(places)):
            _read(field, fixed, chart, n, masses[n], j[n])
        for n in range(len(places)):
            dx[n], dy[n], dj[n], omega[n] = _velocity(chart, n, j[n], inverse_I[n])


@compiled
def local_energy(fixed: Fixed, points: Array) -> float:
    """The wires' energy in the outside's field, less that in their own."""
    chart, intervals, splines = np.empty(CHART), fixed.own.shape[1], fixed.outside.shape[1]
    energy = 0.0
    for first in range(0, points.shape[1], BATCH):
        wires = slice(first, first + BATCH)
        places, masses = fixed.place[wires], fixed.mass[wires]
        x, y, j = points[0][wires], points[1][wires], points[2][wires]
        for n in range(len(places)):
            _locate(chart, n, places[n], x[n], y[n], intervals)
            interval, u, _ = _outside_place(j[n], splines - 3)
            chart[OUTSIDE_ROW + n] = chart[CELL + n] * splines + interval
            _put(chart, WEIGHTS + n, _splines(u))
        for n in range(len(places)):
            row = 14 * (int(chart[CELL + n]) * intervals + int(chart[INTERVAL + n]))
            own, t = octet((0.0,)), chart[T + n]
            for power in range(6, -1, -1):
                term = load(fixed.own, row + power) + load(fixed.own, row + 7 + power)
                own = chart[U + n] * own + 1 / max(power, 1) * term
            weights, row = _get(chart, WEIGHTS + n), int(chart[OUTSIDE_ROW + n])
            outside = _along_a(t) * _blend(weights, fixed.outside, row, 1)
            energy += masses[n] * total(own * _powers(t, masses[n]) + outside)
    return energy


@compiled
def follow(
    fields: Array,
    fixed: Fixed,
    chosen: Array,
    start: Array,
    step: float,
    plunge_L: float,
    moments: Array,
    ends: Array,
) -> None:
    """Take fast wires through a step in short ones of their own, to ends[x, y, j or least L, n].

    The field is the straight line in time through those of the two stages. Wherever a wire reads
    it, it adds to the stages' moments with the same weights, so that action and reaction are equal.
    Each short step is Runge and Kutta's of fourth order, in the frame that turns with the apsis.
    """
    chart, intervals, highest = np.empty(CHART), fields.shape[2] - 3, max(fields.shape[3] - 1, 3)
    for n, wire in enumerate(chosen):
        place, inverse_I, mass = fixed.place[wire], fixed.inverse_I[wire], fixed.mass[wire]
        w, j = complex(start[0, wire], start[1, wire]), start[2, wire]
        time, least, floor = 0.0, abs(j), max(0.5 * plunge_L * inverse_I, KNEE)
        while time < step:
            length = rate = sum_j = dj = 0.0
            turn, sum_w, dw = 1 + 0j, 0j, 0j
            for point in range(4):
                ahead = 0.5 * length * ((point + 1) // 2)
                frame = 1 + 0j if point == 0 else turn if point < 3 else turn * turn
                there, there_j = frame * (w + ahead * dw), j + ahead * dj
                _locate(chart, 0, place, there.real, there.imag, intervals)
                _locate_slopes(chart, 0, there_j, fixed.outside.shape[1])
                late = ((time + ahead) / step - STAGE_TIMES[0]) / (2 * SKEW)
                shares, dw, dj = (1 - late, late), 0j, 0.0
                for stage in range(2):
                    _read(fields[stage], fixed, chart, 0, mass, there_j)
                    dx, dy, climb, omega = _velocity(chart, 0, there_j, shares[stage] * inverse_I)
                    dw, dj = dw + complex(dx, dy), dj + climb
                    rate += omega if point == 0 else 0.0
                if point == 0:
                    turning = abs(rate) * highest / FAST_TURN
                    climbing = abs(dj) / (FAST_CHANGE * (abs(j) + floor))
                    length = min(1 / (turning + climbing + 2 / step), step - time)
                    turn = complex(np.cos(0.5 * rate * length), np.sin(0.5 * rate * length))
                dw = (dw - 1j * rate * there) * frame.conjugate()
                weight = length / (3 if 0 < point < 3 else 6)
                sum_w, sum_j = sum_w + weight * dw, sum_j + weight * dj
                for stage in range(2):
                    _share(moments[stage], chart, 0, 2 * mass * shares[stage] * weight / step)
            w, j, time = turn * turn * (w + sum_w), j + sum_j, time + length
            least = min(least, abs(j))
            if j * j < 0.5:  # there j says better than e where on the sphere it is
                w *= np.sqrt((1 - j * j) / (w.real**2 + w.imag**2))
        ends[0, n], ends[1, n], ends[2, n], ends[3, n] = w.real, w.imag, j, least / inverse_I
