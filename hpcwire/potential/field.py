"""One wire on many: its field at chosen harmonics, read along the others' orbits.

    phi_k(R) = < u_k(R, R1) cos(k f1) >,     U_k / (G M_bh) = - < phi_k(R2) cos(k f2) >

Both averages are trapezoid sums over an orbit. The kernel depends on the two radii through one
number, so it is read from one table, and the cost depends on neither the softening nor the disc's
extent. The error falls with the number of points, fastest at low k; it is not held to a tolerance
pair by pair, as the radial method's is. Harmonics go in groups, a lane of a vector each.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import LANES, inlined, load, repeated, rows, store
from hpcwire.numerics.workspace import CACHE_LINE
from hpcwire.potential.ring import ring_harmonics
from hpcwire.potential.wires import Wires

# The kernel's table has 2^BITS rows in each octave of chi - 1, and is indexed by a float's bits.
BITS, LOWEST_OCTAVE, OCTAVES = 7, -56, 80
# Outside the wire the field is smooth, so each step is longer than the last by this over `points`.
WIDENING = 8.0
POINTS_PER_K = 1.75  # in half an orbit, over the highest k, which then errs by a few per cent
RANGE = 7.0  # in ln R, times k - 1/2. Beyond it the kernel is left out: it has fallen by 1e-3.
MOST_STRETCH = 4.0  # times the points, for a sharp pericentre; it bounds the cost as e -> 1
MOST_DOUBLINGS = 4  # of the points, for a sharp apocentre; likewise
SKIP = np.uint64(16)  # radii at a time, in the search for a wire's pericentre


def field_harmonics(
    a: float, e: float, others: Wires, *, softening: float, harmonics: tuple[int, ...], points: int
) -> Array:
    """U_k / (G M_bh) between the wire (a, e) and each of the others, as [other, k].

    The harmonics k must be positive and rise. Half an orbit is sampled at `points` places or more.
    See docs/equations.md, "One wire on another".
    """
    e, others = float(e), Wires(others.a / a, np.ascontiguousarray(others.e))
    span = max(float(others.pericentre.min()), 1e-9), float(others.apocentre.max())
    # The others are stepped in true anomaly, so that they share cos(k f).
    sharpness = others.e / np.sqrt(np.maximum(1 - others.e**2, 1e-30))
    doublings = np.clip(np.ceil(np.log2(sharpness + 1e-30) - 0.5), 0, MOST_DOUBLINGS).astype(int)
    parts = [(int(each), np.flatnonzero(doublings == each)) for each in set(doublings.tolist())]
    result = np.empty((-(-len(harmonics) // LANES), len(others), LANES), np.float32)
    for first, out in zip(range(0, len(harmonics), LANES), result, strict=True):
        group = (harmonics[first:] + harmonics[-1:] * LANES)[:LANES]
        steps = max(points, round(POINTS_PER_K * group[-1]))
        radii, cubics = _field(e, *span, softening / a, *_tables(group), steps, WIDENING / points)
        for doubling, part in parts:
            tables = _anomalies(group, steps << doubling)
            _averages(part, others.a, others.e, *tables, radii, cubics, out)
    return np.concatenate(result, axis=1, dtype=float)[:, : len(harmonics)] / -a


def compile_field(*series: tuple[int, ...]) -> None:
    """Compile the kernels, and tabulate Q_{k-1/2} for each of these sets of harmonics."""
    other = Wires(np.ones(1), np.full(1, 0.5))
    for harmonics in series or [(1,)]:
        field_harmonics(1.0, 0.5, other, softening=0.1, harmonics=harmonics, points=8)


@lru_cache(maxsize=32)
def _tables(harmonics: tuple[int, ...]) -> tuple[Array, Array]:
    """The k as one vector, and the kernel Q_{k-1/2}(chi) as [row, k]."""
    octave, row = np.divmod(np.arange((OCTAVES << BITS) + 1), 2**BITS)
    excess = np.ldexp(1 + row / 2**BITS, LOWEST_OCTAVE + octave)
    R = 1 + excess + np.sqrt(excess * (2 + excess))
    Q, u = np.empty((len(R), len(harmonics))), np.empty((max(harmonics) + 1, 256))
    for part in (slice(start, start + 256) for start in range(0, len(R), 256)):
        ring_harmonics(R[part], np.ones(256), 0.0, u)
        Q[part] = (np.pi * np.sqrt(R[part]) * u[harmonics, : len(R[part])]).T
    Q[Q < 1e-20] = 0  # or the products would be denormal, and slow
    return rows(np.array(harmonics)), rows(Q)


@lru_cache(maxsize=64)
def _anomalies(harmonics: tuple[int, ...], points: int) -> tuple[Array, Array]:
    """cos(f) and cos(k f), as [point] and [point, k], for the midpoint rule."""
    f = np.pi * (np.arange(points) + 0.5) / points
    return np.cos(f), rows(np.cos(np.outer(f, harmonics)))


@compiled
def _field(
    e: float,
    low: float,
    high: float,
    softening: float,
    orders: Array,
    kernel: Array,
    points: int,
    widening: float,
) -> tuple[Array, Array]:
    """Radii from `low` to `high`, and the `_cubics` of phi_k there, for a wire with a = 1."""
    # The wire is stepped in t, where tan(eta / 2) = tan(t / 2) / stretch. That evens out how fast
    # it turns and climbs, as far in as the others reach.
    closest = min(max(low, 1 - e), 1.0)
    stretch = min(((2 - closest) / closest) ** 0.25, MOST_STRETCH)
    R, weights = _orbit(e, stretch, round(points * stretch), orders)

    before, after = _outside(R[0], R[1], low, widening), _outside(R[-1], R[-2], high, widening)
    inner, outer = len(before), len(before) + len(R)
    radii, first, last = np.empty(outer + len(after)), 0, 0
    for i in range(len(radii)):
        radii[i] = before[-1 - i] if i < inner else R[i - inner] if i < outer else after[i - outer]
        first, last = first + (radii[i] < low), last + (radii[i] < high)
    distance = _nearest_distances(radii, inner, R, e, stretch, softening)
    reach = np.exp(RANGE / (orders[0] - 0.5))
    field = _sums(radii, inner, distance, reach, R, weights, softening, kernel)
    start, stop = max(min(first - 2, len(radii) - 4), 0), max(last + 2, 4)
    return radii[start:stop], _cubics(radii[start:stop], field[start * LANES :])


@compiled
def _vectors(count: int) -> Array:
    """Room for so many, flattened. Each starts a cache line."""
    room = np.empty((count + 1) * LANES, np.float32)
    return room[-np.int64(room.ctypes.data) % CACHE_LINE // room.itemsize :]


@compiled
def _orbit(e: float, stretch: float, steps: int, orders: Array) -> tuple[Array, Array]:
    """R at each point of half an orbit, and cos(k f) times its share of the time, over sqrt(R)."""
    R, weights = np.empty(steps + 1), _vectors(steps + 1)
    for i in range(steps + 1):
        half = 0.5 * np.pi * i / steps
        sine, cosine = np.sin(half), stretch * np.cos(half)  # in proportion to those of eta / 2
        norm = sine**2 + cosine**2
        R[i] = max(1 - e + 2 * e * sine**2 / norm, 1e-12)
        share = np.sqrt(R[i]) * stretch / (norm * steps) * (1.0 if i % steps else 0.5)
        turns = np.arctan2(np.sqrt(1 + e) * sine, np.sqrt(1 - e) * cosine) / np.pi
        store(weights, i, repeated(share) * _cosine(repeated(turns) * load(orders, 0)))
    return R, weights


@inlined
def _cosine(turns: Any) -> Any:
    """cos(2 pi turns) in each lane, from the Taylor series of the half angle's."""
    whole = turns + repeated(2.0**23) - repeated(2.0**23)  # rounded, for turns that are positive
    x = (turns - whole) * repeated(np.pi)
    half = repeated(1)
    for n in range(12, 0, -2):
        half = repeated(1) - x * x * repeated(1 / (n * (n - 1))) * half
    return repeated(2) * half * half - repeated(1)


@compiled
def _outside(turning: float, neighbour: float, limit: float, rate: float) -> Array:
    """Radii from a turning point to past `limit`. They start as the wire's own do, mirrored."""
    first, count = np.log(turning / neighbour), 0
    if first * np.log(limit / turning) > 0:
        count = int(np.ceil(np.arcsinh(np.sqrt(np.log(limit / turning) / first) * rate) / rate)) + 2
    radii = np.empty(count)
    for n in range(count):
        radii[n] = turning * np.exp(first * (np.sinh(rate * (n + 1)) / rate) ** 2)
    return radii


@compiled
def _nearest_distances(
    radii: Array, inner: int, R: Array, e: float, stretch: float, softening: float
) -> Array:
    """How far each radius is taken to be from its nearest point. `inner` of them precede R.

    The kernel's peak is a logarithm, on which the rule's error is known exactly: it is made good
    by moving that point. So the steps need not resolve the softening.
    """
    steps, distance = len(R) - 1, np.empty(len(radii))
    for i in range(len(radii)):
        nearest, place = min(max(i - inner, 0), steps), complex(radii[i], softening)
        tangent = stretch * np.sqrt((place - 1 + e) / (1 + e - place))
        factor, power, exponent = (1j - tangent) / (1j + tangent), 1 + 0j, 2 * steps
        while exponent:
            power *= factor if exponent & 1 else 1
            factor, exponent = factor * factor, exponent >> 1
        aliased = (1 - power.real) ** 2 + power.imag**2
        square = (radii[i] - R[nearest]) ** 2 + softening**2
        distance[i] = np.sqrt(square / aliased) if nearest % steps else np.sqrt(square) / aliased
    return distance


@compiled
def _sums(
    radii: Array,
    inner: int,
    distance: Array,
    reach: float,
    R: Array,
    weights: Array,
    softening: float,
    kernel: Array,
) -> Array:
    """phi[radius, k], from weights[point, k] times Q_{k-1/2} within a factor `reach` in radius.

    The wire's own points are among the radii, and each pair of them is looked up once for both.
    """
    inverse, excess = np.empty(len(R)), np.empty(len(R), np.float32)
    bits, field, low, high = excess.view(np.uint32), _vectors(len(radii)), 0, 0
    for j in range(len(R)):
        inverse[j] = 0.5 / R[j]
        store(field, inner + j, repeated(0))
    for i in range(len(radii)):
        radius, scale, own = radii[i], 1 / radii[i], i - inner
        nearest = min(max(own, 0), len(R) - 1)
        while low < len(R) and R[low] * reach < radius:
            low += 1
        while high < len(R) and R[high] < radius * reach:
            high += 1
        start, stop = np.uint64(own if own == nearest else low), np.uint64(high)
        for j in range(start, stop):
            excess[j] = _within_table(((radius - R[j]) ** 2 + softening**2) * inverse[j] * scale)
        excess[nearest] = _within_table(distance[i] ** 2 * inverse[nearest] * scale)
        if own == nearest:
            weight = load(weights, own)
            total = load(field, i) + weight * _look_up(kernel, bits[own])
            for j in range(start + np.uint64(1), stop):
                Q, other = _look_up(kernel, bits[j]), inner + np.int64(j)
                total = total + load(weights, j) * Q
                store(field, other, load(field, other) + weight * Q)
        else:
            total = repeated(0)
            for j in range(start, stop):
                total = total + load(weights, j) * _look_up(kernel, bits[j])
        store(field, i, total * repeated(np.sqrt(scale) / np.pi))
    return field


@inlined
def _within_table(excess: float) -> float:
    return min(max(excess, 2.0**LOWEST_OCTAVE), 0.999 * 2.0 ** (LOWEST_OCTAVE + OCTAVES))


@inlined
def _look_up(kernel: Array, bits: int) -> Any:
    """Q_{k-1/2} for each k, at the chi - 1 that has these bits in single precision."""
    row = (bits >> (23 - BITS)) - ((127 + LOWEST_OCTAVE) << BITS)
    share = np.float32(bits & (2 ** (23 - BITS) - 1)) * np.float32(2.0 ** (BITS - 23))
    below = load(kernel, row)
    return below + repeated(share) * (load(kernel, row + 1) - below)


@compiled
def _cubics(radii: Array, field: Array) -> Array:
    """[interval, power, k]: the cubic through the four nearest radii, in the interval's share."""
    cubics = _vectors(4 * len(radii))
    for i in range(len(radii) - 1):
        p = i - 1 if i > 0 else 3
        q = i + 2 if i + 2 < len(radii) else i - 2
        width = radii[i + 1] - radii[i]
        xp, xq = (radii[p] - radii[i]) / width, (radii[q] - radii[i]) / width
        value = load(field, i)
        slope = load(field, i + 1) - value
        second_p = (load(field, p) - value - slope * repeated(xp)) * repeated(1 / (xp * (xp - 1)))
        second_q = (load(field, q) - value - slope * repeated(xq)) * repeated(1 / (xq * (xq - 1)))
        third = (second_q - second_p) * repeated(1 / (xq - xp))
        second = second_p - third * repeated(xp)
        for power, term in enumerate((value, slope - second, second - third, third)):
            store(cubics, 4 * i + power, term)
    return cubics


@compiled
def _averages(
    chosen: Array,
    a: Array,
    e: Array,
    cos_f: Array,
    cosines: Array,
    radii: Array,
    cubics: Array,
    result: Array,
) -> None:
    """Set result[wire, k] to < phi_k cos(k f) > over the orbit of each chosen wire."""
    points = len(cos_f)
    R, times = np.empty(points), np.empty(points, np.float32)
    inverse, last = np.empty(len(radii) - 1), np.uint64(len(radii) - 2)
    for n in range(len(inverse)):
        inverse[n] = 1 / (radii[n + 1] - radii[n])
    for wire in chosen:
        latus, eccentricity = a[wire] * (1 - e[wire] ** 2), e[wire]
        scale = 1 / (points * a[wire] * np.sqrt(a[wire] * latus))  # dt / df, over R^2
        for j in range(points):
            R[j] = latus / (1 + eccentricity * cos_f[j])
            times[j] = scale * R[j] ** 2
        i, total = np.uint64(0), repeated(0)
        while i + SKIP < last and radii[i + SKIP] < R[0]:
            i += SKIP
        for j in range(np.uint64(points)):
            while i < last and radii[i + np.uint64(1)] < R[j]:
                i += np.uint64(1)
            x, row = repeated((R[j] - radii[i]) * inverse[i]), 4 * np.int64(i)
            upper = load(cubics, row + 2) + x * load(cubics, row + 3)
            value = load(cubics, row) + x * (load(cubics, row + 1) + x * upper)
            total = total + repeated(times[j]) * load(cosines, j) * value
        store(result, wire, total)
