"""The level lines of a function on a mesh, at a cost in proportion to their length.

A line is followed from cell to cell, with the function linear along each side. It either enters
through the mesh's boundary, or is a loop round an extreme, and so crosses that extreme's row.
"""

from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array, compiled

# A cell's corners, anticlockwise. Side s goes from corner s to corner s + 1.
CORNER_ROW, CORNER_COLUMN = np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0])
NEIGHBOUR_ROW, NEIGHBOUR_COLUMN = np.array([0, 1, 0, -1]), np.array([-1, 0, 1, 0])  # across each


class Contours(NamedTuple):
    """A function of two indices, ready to be traced."""

    values: Array
    extreme_rows: Array  # those with an extreme that is not on the boundary

    @classmethod
    def of(cls, values: Array) -> Self:
        inner = values[1:-1, 1:-1]
        around = values[:-2, 1:-1], values[2:, 1:-1], values[1:-1, :-2], values[1:-1, 2:]
        highest = np.all([inner >= each for each in around], axis=0)
        lowest = np.all([inner <= each for each in around], axis=0)
        rows = 1 + np.flatnonzero((highest | lowest).any(axis=1))
        return cls(np.ascontiguousarray(values, float), rows)

    def at(self, level: float) -> list[Array]:
        """The connected pieces, each as [vertex, row or column]. A loop ends where it began."""
        room = 2 * sum(self.values.shape)
        while True:
            vertices, ends = np.empty((room, 2)), np.empty(room, np.int64)
            if (pieces := _trace(*self, float(level), vertices, ends)) >= 0:
                stops = ends[:pieces].tolist()
                return [vertices[a:b] for a, b in zip([0, *stops], stops, strict=False)]
            room *= 4


@compiled
def _trace(z: Array, extreme_rows: Array, level: float, vertices: Array, ends: Array) -> int:
    """The number of pieces, or -1 if they do not fit. Higher values are kept on a line's left."""
    rows, columns = z.shape[0] - 1, z.shape[1] - 1  # of cells
    place = np.full(rows + 1, -1)
    for n in range(len(extreme_rows)):
        place[extreme_rows[n]] = n
    crossed, count, pieces = np.zeros((len(extreme_rows), columns), np.bool_), 0, 0
    for sweep in range(4 + len(extreme_rows)):  # the four boundaries, and then those rows
        for n in range(rows if sweep in (0, 2) else columns):
            if sweep < 4:
                side = sweep
                i = n if side % 2 == 0 else (rows - 1) * (side == 1)
                j = n if side % 2 == 1 else (columns - 1) * (side == 2)
            elif crossed[sweep - 4, n]:
                continue
            else:
                side, i, j = 3, extreme_rows[sweep - 4], n
            if _corner(z, i, j, side) > level >= _corner(z, i, j, side + 1):
                count = _follow(z, level, i, j, side, place, crossed, vertices, count)
                if count < 0:
                    return -1
                ends[pieces] = count
                pieces += 1
    return pieces


@compiled
def _corner(z: Array, i: int, j: int, corner: int) -> float:
    return z[i + CORNER_ROW[corner], j + CORNER_COLUMN[corner]]


@compiled
def _follow(
    z: Array,
    level: float,
    i: int,
    j: int,
    side: int,
    place: Array,
    crossed: Array,
    vertices: Array,
    count: int,
) -> int:
    """Append the line that enters cell (i, j) by this side. Returns the new count, or -1."""
    start, first = (i, j, side), count
    while count < len(vertices):
        row, column = i + CORNER_ROW[side], j + CORNER_COLUMN[side]
        next_row, next_column = i + CORNER_ROW[side + 1], j + CORNER_COLUMN[side + 1]
        share = (z[row, column] - level) / (z[row, column] - z[next_row, next_column])
        vertices[count, 0] = row + share * (next_row - row)
        vertices[count, 1] = column + share * (next_column - column)
        count += 1
        if row == next_row and place[row] >= 0:
            crossed[place[row], j] = True
        inside = 0 <= i < z.shape[0] - 1 and 0 <= j < z.shape[1] - 1
        if not inside or (count > first + 1 and (i, j, side) == start):
            return count
        ahead, left = _corner(z, i, j, (side + 2) % 4), _corner(z, i, j, (side + 3) % 4)
        if ahead > level >= left:  # a saddle, which the mean of the corners decides
            mean = 0.25 * (ahead + left + z[row, column] + z[next_row, next_column])
            turn = 1 if mean > level else 3
        else:
            turn = 1 if ahead > level else 2 if left > level else 3
        leaving = (side + turn) % 4
        i, j, side = i + NEIGHBOUR_ROW[leaving], j + NEIGHBOUR_COLUMN[leaving], (leaving + 2) % 4
    return -1
