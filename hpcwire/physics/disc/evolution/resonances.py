"""The matrix w of faces.py: the coupling of two faces, times a Gaussian in their frequencies.

Faces of nearly one Omega resonate with nearly the same others. So the rows are sorted by Omega and
kept in blocks, each of which is dense over one list of columns.
"""

from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import OCTET, inlined, load, octet, store

single = np.float32
REACH = 4.5  # in widths; the Gaussian is cut there, at 4e-5 of its peak, so that w is sparse
BLOCK = 8  # rows; with more, fewer lists are made, but more of a block is zero
LISTED = 1.001 * REACH  # so that round-off cannot put a pair in one face's list but not the other's


class Resonances(NamedTuple):
    """Some rows of w."""

    rows: Array  # [block, row]; the last is repeated to fill its block
    starts: Array  # of each block's columns, and then their total
    columns: Array
    weights: Array  # [row, column] of each block in turn, flattened

    def dot(self, sources: Array) -> Array:
        """w times each of sources[any, face of every sense], as [any, row]."""
        return _product(*self, np.ascontiguousarray(sources))[:, : self.rows.max() + 1]


def resonances(
    couplings: Array, first: int, omega: Array, widths: Array, dressing: Array | None = None
) -> Resonances:
    """Rows of w without the areas: pi abs(A_tot)^2 times the Gaussian for delta(Omega - Omega').

    `omega` and `widths` are [sense, face], in radians per tau. `couplings` is the bare abs(A_tot)^2
    from the faces numbered `first` onwards to all faces of one sense. `dressing` is added to it,
    and has a column for each face of every sense, as the result has.
    """
    if couplings.shape[1] < omega.size:  # bare couplings are the same for either sense
        couplings = np.tile(couplings, len(omega))
    if dressing is not None:
        couplings = np.maximum(couplings + dressing, 0)
    unit, count = widths.max(), len(couplings)  # in this unit, single precision cannot overflow
    omega, squares = omega.ravel() / unit, (widths.ravel() / unit) ** 2
    order = np.argsort(omega[first : first + count], kind="stable")
    rows = order.take(np.arange(count + -count % BLOCK), mode="clip").reshape(-1, BLOCK)
    starts, columns = _columns(first + rows, omega, squares)
    weights = np.empty(BLOCK * starts[-1])
    found = Resonances(rows, starts, columns[: starts[-1]].copy(), weights)
    _weigh(*found, np.ascontiguousarray(couplings), first, omega, squares, unit)
    return found


@compiled
def _columns(faces: Array, omega: Array, squares: Array) -> tuple[Array, Array]:
    """Those that may resonate with any of a block's faces. `squares` are those of the widths."""
    starts, near = np.zeros(len(faces) + 1, np.int64), np.empty(len(omega), np.uint32)
    columns, count = np.empty(len(faces) * len(omega) + 1, np.uint32), np.uint64(0)
    for block in range(len(faces)):
        low, high, widest = omega[faces[block, 0]], omega[faces[block, -1]], 0.0
        for row in range(BLOCK):
            widest = max(widest, squares[faces[block, row]])
        for column in range(len(omega)):
            gap = max(low - omega[column], omega[column] - high, 0.0)
            near[column] = gap * gap <= LISTED**2 * (0.5 * (widest + squares[column]))
        for column in range(len(omega)):  # no branch: the next entry overwrites a miss
            columns[count] = column
            count += near[column]
        starts[block + 1] = count
    return starts, columns


@compiled
def _weigh(
    rows: Array,
    starts: Array,
    columns: Array,
    weights: Array,
    couplings: Array,
    first: int,
    omega: Array,
    squares: Array,
    unit: float,
) -> None:
    """A pair's two entries have the same bits, as the conservation laws need."""
    other_omega, other_squares = np.empty(len(omega)), np.empty(len(omega))
    exponents, shapes = np.empty(len(omega), single), np.empty(len(omega), single)
    factor = np.pi / (np.sqrt(2 * np.pi) * unit)
    for block in range(len(rows)):
        listed = columns[starts[block] : starts[block + 1]]
        for n in range(len(listed)):
            other_omega[n], other_squares[n] = omega[listed[n]], squares[listed[n]]
        for place in range(BLOCK):
            row, out = rows[block, place], weights[BLOCK * starts[block] + place * len(listed) :]
            own_omega, own_square, own = omega[first + row], squares[first + row], couplings[row]
            for n in range(len(listed)):
                shapes[n] = single(1) / np.sqrt(single(0.5 * (own_square + other_squares[n])))
                exponents[n] = (single(own_omega - other_omega[n]) * shapes[n]) ** 2 * single(0.5)
            for n in range(len(listed)):
                shapes[n] *= _cut_exponential(exponents[n])
            for n in range(len(listed)):
                out[n] = factor * own[listed[n]] * shapes[n]


@inlined
def _cut_exponential(x: np.float32) -> np.float32:
    """exp(-x) to 1e-6, and zero beyond the REACH. Unlike the library's, it vectorises."""
    y = min(x, single(0.5 * REACH**2)) * single(1 / 16)
    value = single(1 / 6) + y * (single(1 / 24) + y * (single(1 / 120) + y * single(1 / 720)))
    value = single(1) + y * (single(1) + y * (single(1 / 2) + y * value))
    return single(1) / value**16 if x < single(0.5 * REACH**2) else single(0)


@compiled
def _product(rows: Array, starts: Array, columns: Array, weights: Array, sources: Array) -> Array:
    result, sums = np.empty((len(sources), rows.size)), np.empty((4, OCTET))
    octets = np.zeros((sources.shape[1], OCTET))
    for first in range(0, len(sources), OCTET):
        count = min(OCTET, len(sources) - first)
        for face in range(sources.shape[1]):
            for lane in range(count):
                octets[face, lane] = sources[first + lane, face]
        for block in range(len(rows)):
            listed = columns[starts[block] : starts[block + 1]]
            w = weights[BLOCK * starts[block] : BLOCK * starts[block + 1]]
            w = w.reshape(BLOCK, len(listed))
            for top in range(0, BLOCK, 4):  # so many rows' sums stay in registers
                a = b = c = d = octet((0.0,))
                wa, wb, wc, wd = w[top], w[top + 1], w[top + 2], w[top + 3]
                for n in range(len(listed)):
                    x = load(octets, listed[n])
                    a, b, c, d = a + wa[n] * x, b + wb[n] * x, c + wc[n] * x, d + wd[n] * x
                for place, value in enumerate((a, b, c, d)):
                    store(sums, place, value)
                    for lane in range(count):
                        result[first + lane, rows[block, top + place]] = sums[place, lane]
    return result
