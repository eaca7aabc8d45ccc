"""Quadrature rules along a resonant line, in the coordinates x and y of bath.py."""

from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array, compiled

EVEN_SHARE = 0.2  # a line's points per length where there are no stars; the densest part adds 1
FOCUS_OFFSETS = np.sinh(np.linspace(-6, 6, 193))  # each step is 6 % longer than the last


@dataclass(frozen=True)
class Line:
    """One connected piece of a resonant line, as a quadrature rule (FPC18, section 3.1).

    With abs(A_tot)^2 at its points, `weights @ coupling` is (A / star_mass, D), per tau.
    """

    x: Array  # the middle of each step
    y: Array
    lengths: Array  # in x and y
    weights: Array


def midpoint_rule(vertices: Array, fields: Array, omega: Array, *, as_traced: bool) -> Line:
    """That along vertices[vertex, x or y], weighted by 1 / abs(grad Omega).

    `fields` and `omega` are a `FrequencyMap`'s. The slope is the first's, unless `as_traced`.
    """
    rule = np.empty((5, len(vertices) - 1))
    _midpoints(vertices, fields, omega, as_traced, rule)
    return Line(rule[0], rule[1], rule[2], rule[3:])


def line_quadrature(
    lines: list[Line], shares: list[Array], total: float
) -> tuple[Array, Array, Array]:
    """A rule of about `total` points on the lines: x, y and weights[A / star_mass or D, point].

    Each step of each line gets points in proportion to its entry in `shares`. The weights are the
    lines' own, for a coupling that is interpolated between the points by cubics.
    """
    spacing, parts = sum(share.sum() for share in shares) / total, []
    for line, share in zip(lines, shares, strict=True):
        count = max(4, round(share.sum() / spacing))
        if len(share) <= count:
            parts.append(np.array([line.x, line.y, *line.weights]))
            continue
        position = np.cumsum(share) - 0.5 * share
        position = (position - position[0]) * ((count - 1) / (position[-1] - position[0]))
        rule = np.zeros((4, count))
        rule[:2] = [np.interp(np.arange(count), position, each) for each in (line.x, line.y)]
        _share_cubically(position, line.weights, rule[2:])
        parts.append(rule)
    joined = np.concatenate(parts, axis=1)
    return joined[0], joined[1], joined[2:]


def point_shares(lines: list[Line]) -> list[Array]:
    """Each step's relative share of a rule's points: its length, and more where stars are dense."""
    densities = [line.weights[1] / (line.lengths + 1e-300) for line in lines]
    densest = max(density.max() for density in densities) + 1e-300
    return [
        (line.lengths + 1e-12) * (EVEN_SHARE + np.cbrt(density / densest))
        for line, density in zip(lines, densities, strict=True)
    ]


@compiled
def crowded(vertices: Array, x: float, y: float, finest: float) -> Array:
    """The same polygon, with steps that shrink to `finest` round its nearest point to (x, y)."""
    along, nearest, least = np.zeros(len(vertices)), 0.0, np.inf
    for n in range(len(vertices) - 1):
        dx, dy = vertices[n + 1, 0] - vertices[n, 0], vertices[n + 1, 1] - vertices[n, 1]
        to_x, to_y, square = x - vertices[n, 0], y - vertices[n, 1], dx * dx + dy * dy
        along[n + 1] = along[n] + np.sqrt(square)
        share = min(max((to_x * dx + to_y * dy) / (square + 1e-300), 0.0), 1.0)
        distance = (to_x - share * dx) ** 2 + (to_y - share * dy) ** 2
        if distance < least:
            nearest, least = along[n] + share * np.sqrt(square), distance
    result, count, offset = np.empty((len(vertices) + len(FOCUS_OFFSETS), 2)), 0, 0
    for n in range(len(vertices)):
        while offset < len(FOCUS_OFFSETS) and nearest + finest * FOCUS_OFFSETS[offset] < along[n]:
            place = nearest + finest * FOCUS_OFFSETS[offset]
            offset += 1
            if n > 0 and place > along[n - 1]:
                share = (place - along[n - 1]) / (along[n] - along[n - 1])
                for axis in range(2):
                    before = vertices[n - 1, axis]
                    result[count, axis] = before + share * (vertices[n, axis] - before)
                count += 1
        result[count, 0], result[count, 1] = vertices[n, 0], vertices[n, 1]
        count += 1
    return result[:count]


@compiled
def _midpoints(vertices: Array, fields: Array, omega: Array, as_traced: bool, out: Array) -> None:
    """Set out[x, y, length or either weight; step]."""
    values = np.empty(4)
    for n in range(len(vertices) - 1):
        dx, dy = vertices[n + 1, 0] - vertices[n, 0], vertices[n + 1, 1] - vertices[n, 1]
        x, y, length = vertices[n, 0] + 0.5 * dx, vertices[n, 1] + 0.5 * dy, np.sqrt(dx**2 + dy**2)
        (i, u), (j, v) = _cell(x, fields.shape[0]), _cell(y, fields.shape[1])
        for field in range(4):
            low = (1 - v) * fields[i, j, field] + v * fields[i, j + 1, field]
            high = (1 - v) * fields[i + 1, j, field] + v * fields[i + 1, j + 1, field]
            values[field] = (1 - u) * low + u * high
        if as_traced:
            (i, u), (j, v) = _cell(x, omega.shape[0]), _cell(y, omega.shape[1])
            along_x, along_y = omega[i + 1, j] - omega[i, j], omega[i, j + 1] - omega[i, j]
            twist = omega[i + 1, j + 1] - omega[i, j + 1] - along_x
            values[0] = (omega.shape[0] - 1) * (along_x + v * twist)
            values[1] = (omega.shape[1] - 1) * (along_y + u * twist)
        weight = length / (np.sqrt(values[0] ** 2 + values[1] ** 2) + 1e-300)
        out[0, n], out[1, n], out[2, n] = x, y, length
        out[3, n], out[4, n] = values[2] * weight, values[3] * weight


@compiled
def _cell(place: float, nodes: int) -> tuple[int, float]:
    """The cell of a place between 0 and 1, and how far across that cell it lies."""
    cell = min(max(int(place * (nodes - 1)), 0), nodes - 2)
    return cell, place * (nodes - 1) - cell


@compiled
def _share_cubically(position: Array, weights: Array, out: Array) -> None:
    """Add weights[any, step] to out[any, node], as `cubic_stencil` shares each position."""
    for step in range(len(position)):
        first = min(max(int(position[step]) - 1, 0), out.shape[1] - 4)
        a = position[step] - first
        b, c, d = a - 1, a - 2, a - 3
        shares = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
        for row in range(len(weights)):
            for node in range(4):
                out[row, first + node] += shares[node] * weights[row, step]
