"""Resonant lines in the cusp: the orbits (a, j) that precess at a given rate, and their weight."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.elementary import exp
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.loss_cone import capture_radius, loss_cone_j
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.sphere.precession_table import branch_limits, separated
from hpcwire.potential.multipoles import FieldOrbits

# Steps of the tables in ln a and ln j. Linear interpolation in them errs by under 1e-5.
A_NODES, J_NODES = 4097, 4097
SCAN = 8  # a line's ends are sought at every so many nodes in a, to save time, if it cannot fold
EVEN_RANGE = 1.5  # in ln a: the rule's variable is linear this near to the test orbit
MOST_PIECES = 8  # of a line on one branch. One power law gives at most three


class CuspBath(NamedTuple):
    """The cusp's stars, tabulated from the loss cone of a plunge up to a_max.

    The precession nu of an orbit, per kyr, is in_a[its a] @ in_j[its j]. At each a it is cut into
    branches that are monotonic in j. A resonant line folds back where two branches meet.
    """

    log_a: Array
    log_j: Array
    in_a: Array
    in_j: Array
    slopes: Array  # d(in_j) / dj
    density: Array  # the sum over families of m^2 dN / d ln a
    limits: Array  # the `branch_limits`
    scanned: Array  # the ln a at which the ends of lines are sought
    least: Array  # nu outside the cone, [branch, scanned]
    most: Array

    @classmethod
    def of(cls, nucleus: Nucleus, squared_masses: Callable[[Array], Array] | None = None) -> Self:
        """The tables of a nucleus' cusp. They begin at the a where a circular orbit plunges.

        `squared_masses` gives the `density` at any a. By default the orbits are Keplerian.
        """
        hole, precession = nucleus.black_hole, ExternalPrecession(nucleus)
        log_a = np.linspace(np.log(2 * capture_radius(hole)), np.log(nucleus.a_max), A_NODES)
        a = np.exp(log_a)
        cone = np.minimum(loss_cone_j(hole, a), 1)
        log_j = np.linspace(np.log(cone[-1]), 0, J_NODES)
        j = np.exp(log_j)
        in_a, in_j = separated(precession, a, j)
        slopes = np.gradient(in_j, log_j[1] - log_j[0], axis=0, edge_order=2) / j[:, None]
        if squared_masses is None:
            density = np.sum([f.star_mass**2 * f.stars_per_log_a(a) for f in nucleus.families], 0)
        else:
            density = squared_masses(a)
        rows, limits = _branches(in_a, in_j, may_fold=bool(precession.profiles))
        ends = np.maximum(log_j[limits[:, rows]], np.log(cone[rows]))
        at_ends = np.stack([np.interp(ends, log_j, column) for column in in_j.T], axis=-1)
        nu = np.sum(in_a[rows] * at_ends, axis=-1)
        least, most = np.minimum(nu[1:], nu[:-1]), np.maximum(nu[1:], nu[:-1])
        return cls(log_a, log_j, in_a, in_j, slopes, density, limits, log_a[rows], least, most)

    def lines(self, frequencies: Array, a: float, rule: tuple[Array, Array]) -> FieldOrbits:
        """A quadrature of B / abs(dnu/dj) da' along the line of each frequency, per kyr.

        B is the sum of m^2 dN / (da dj), as in docs/sphere.md, "Coefficients". `rule` is Gauss' on
        [-1, 1], for each part of a piece. A piece is cut in two at the test orbit's a, in mpc, or
        else at its middle: the coupling of order n has a peak there, about 1 / n wide in ln a.
        """
        line, branch, ends = _pieces(self.scanned, self.least, self.most, frequencies)
        offsets, weight = _nodes(self.log_a, self.limits[1], ends, np.log(a), *rule)
        log_j = _resonant_orbits(self, offsets + np.log(a), frequencies[line], branch, weight)
        starts = 2 * len(rule[0]) * line.searchsorted(np.arange(len(frequencies) + 1))
        return FieldOrbits(starts, offsets, log_j, weight)


def _branches(in_a: Array, in_j: Array, *, may_fold: bool) -> tuple[Array, Array]:
    """The rows to scan for the ends of lines, and the `branch_limits` of all rows.

    The place of a fold must be known well, so every row is scanned where there may be one.
    """
    rows, last = np.arange(A_NODES), J_NODES - 1
    folded = np.zeros(A_NODES, bool)
    if may_fold:
        found = branch_limits(in_a[::SCAN], in_j)[1] < last
        folded = np.interp(rows, rows[::SCAN], found) > 0
    some = branch_limits(in_a[folded], in_j) if folded.any() else np.zeros((2, 0), int)
    limits = np.full((len(some), A_NODES), last)
    limits[0], limits[:, folded] = 0, some
    return rows[folded | (rows % SCAN == 0)], limits


@compiled
def _pieces(
    log_a: Array, least: Array, most: Array, frequencies: Array
) -> tuple[Array, Array, Array]:
    """Which line and branch each piece belongs to, and ln a at its two ends."""
    line = np.empty(MOST_PIECES * len(least) * len(frequencies), np.int64)
    branches, ends, count = np.empty_like(line), np.empty((len(line), 2)), 0
    spans = np.zeros((len(least), 2), np.uint64)  # the rows of each branch, and one on either side
    for branch in range(len(least)):
        for i in range(len(log_a)):
            if most[branch, i] > least[branch, i]:
                spans[branch, 0] = spans[branch, 0] if spans[branch, 1] else max(i - 1, 0)
                spans[branch, 1] = min(i + 2, len(log_a))
    for index, frequency in enumerate(frequencies):
        for branch in range(len(least)):
            before, low, high = -1.0, least[branch], most[branch]
            for i in range(spans[branch, 0], spans[branch, 1]):
                inside = min(frequency - low[i], high[i] - frequency)
                if (inside > 0) != (before > 0):
                    step = log_a[i] - log_a[max(int(np.int64(i)) - 1, 0)]
                    crossing = log_a[i] - step * inside / (inside - before)
                    if inside <= 0:
                        ends[count - 1, 1] = crossing
                    elif count < len(line):
                        line[count], branches[count] = index, branch
                        ends[count, 0], ends[count, 1] = crossing, log_a[-1]
                        count += 1
                    else:
                        raise RuntimeError("a resonant line has too many pieces")
                before = inside
    return line[:count], branches[:count], ends[:count]


@compiled
def _nodes(
    log_a: Array, first_turns: Array, ends: Array, centre: float, nodes: Array, weights: Array
) -> tuple[Array, Array]:
    """ln a less the `centre`, and its step, each flattened from [piece, part, node]."""
    # At a fold the weight has an inverse square root, which the second rule lifts.
    x, dx = np.empty((2, len(nodes))), np.empty((2, len(nodes)))
    for i in range(len(nodes)):
        x[0, i], dx[0, i], angle = (
            0.5 * (1 + nodes[i]),
            0.5 * weights[i],
            np.pi / 4 * (1 + nodes[i]),
        )
        x[1, i], dx[1, i] = np.sin(angle), np.pi / 4 * np.cos(angle) * weights[i]
    t, steps = np.empty(ends.size * len(nodes)), np.empty(ends.size * len(nodes))
    for piece in range(len(ends)):
        low = np.arcsinh((ends[piece, 0] - centre) / EVEN_RANGE)
        high = np.arcsinh((ends[piece, 1] - centre) / EVEN_RANGE)
        cut = 0.0 if low * high < 0 else 0.5 * (low + high)
        for part in range(2):
            row = min(np.searchsorted(log_a, ends[piece, part]), A_NODES - 1)
            rule, length = int(first_turns[row] < J_NODES - 1), (high if part else low) - cut
            for i in range(len(nodes)):
                at = np.uint64((2 * piece + part) * len(nodes) + i)
                t[at], steps[at] = cut + length * x[rule, i], abs(length) * dx[rule, i]
    for i in range(len(t)):
        growth = exp(t[i])
        t[i] = 0.5 * EVEN_RANGE * (growth - 1 / growth)
        steps[i] *= 0.5 * EVEN_RANGE * (growth + 1 / growth)
    return t, steps


@compiled
def _resonant_orbits(
    bath: CuspBath, log_a: Array, frequencies: Array, branches: Array, weight: Array
) -> Array:
    """ln j of the resonant orbit at each log_a, whose `weight` is multiplied by a B / abs(dnu/dj).

    `frequencies` and `branches` are those of the pieces, which have equal numbers of nodes.
    """
    in_j, slopes, terms = bath.in_j, bath.slopes, bath.in_j.shape[1]
    log_j, nodes = np.empty(len(log_a)), len(log_a) // max(len(frequencies), 1)
    in_a, nu = np.empty((terms, nodes)), np.empty(nodes)
    indices = np.empty((3, nodes), np.uint64)
    cells, trials, last = indices[0], indices[1], indices[2]
    per_log_a = 1 / (bath.log_a[1] - bath.log_a[0])
    for piece, frequency in enumerate(frequencies):
        begins, ends = bath.limits[branches[piece]], bath.limits[branches[piece] + 1]
        falls, own = branches[piece] % 2 == 0, slice(piece * nodes, (piece + 1) * nodes)
        own_log_a, own_log_j, own_weight = log_a[own], log_j[own], weight[own]
        for i in range(nodes):
            place = (own_log_a[i] - bath.log_a[0]) * per_log_a
            row = min(max(int(place), 0), A_NODES - 2)
            up, down = place - row, row + 1 - place
            own_weight[i] *= down * bath.density[row] + up * bath.density[row + 1]
            nearest = row + (up > 0.5)
            first = min(begins[nearest], J_NODES - 2)
            cells[i], last[i] = first, max(ends[nearest] - 1, first)
            for k in range(terms):
                in_a[k, i] = down * bath.in_a[row, k] + up * bath.in_a[row + 1, k]
        stride = (J_NODES - 1) // 2
        while stride:  # bisection, with the nodes side by side to hide its latency
            for i in range(nodes):
                nu[i], trials[i] = 0.0, min(cells[i] + np.uint64(stride), last[i])
            for k in range(terms):
                for i in range(nodes):
                    nu[i] += in_a[k, i] * in_j[trials[i], k]
            for i in range(nodes):
                cells[i] += (trials[i] - cells[i]) * np.uint64((nu[i] > frequency) == falls)
            stride //= 2
        for i in range(nodes):
            cell, above = cells[i], cells[i] + np.uint64(1)
            left = right = slope = change = 0.0
            for k in range(terms):
                left += in_a[k, i] * in_j[cell, k]
                right += in_a[k, i] * in_j[above, k]
                slope += in_a[k, i] * slopes[cell, k]
                change += in_a[k, i] * (slopes[above, k] - slopes[cell, k])
            fraction = min(max((left - frequency) / (left - right), 0.0), 1.0)
            own_log_j[i] = (1 - fraction) * bath.log_j[cell] + fraction * bath.log_j[above]
            own_weight[i] /= max(abs(slope + fraction * change), abs(change))  # a fold is one cell
    for i in range(len(log_j)):
        weight[i] *= 2 * exp(log_j[i])
    return log_j
