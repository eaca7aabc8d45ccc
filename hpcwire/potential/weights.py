"""W_k: the time that a wire spends at each radius, weighted by cos(k f).

Radius is cut into equal panels, each with the Lagrange polynomials l_n through its Gauss-Legendre
nodes, and W_k[wire, n] = < cos(k f) l_n(R) > over one orbit. Where the wire is smooth across a
panel, Gauss' rule on those same nodes makes this a point value. Near a turning point, or where
cos(k f) turns quickly, it is a quadrature in eccentric anomaly, on arcs that never leave the panel.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.potential.wires import Wires

POINTS = 16  # of an arc's Gauss rule; with more, arcs could be longer, but each would cost more
ARC_NODES, ARC_WEIGHTS = gauss_rule(POINTS)
# Arcs handled at once: few enough to stay in cache, and no power of two, which would alias in it.
BATCH = 54
RUN = 1300  # point values made at once; memory takes long runs faster than one wire's at a time


@dataclass(frozen=True)
class Panels:
    """Panel p, for start <= p < stop, covers p * width <= R < (p + 1) * width."""

    start: int
    stop: int
    width: float
    order: int  # nodes in each

    @property
    def radii(self) -> Array:
        """The radii of all their nodes, rising."""
        within = 0.5 * (1 + gauss_rule(self.order)[0])
        return (np.arange(self.start, self.stop)[:, None] + within).ravel() * self.width


@cache
def _rule(order: int) -> tuple[Array, Array, Array]:
    """The nodes x_n, their Gauss weights, and the factors that make l_n(x_n) = 1."""
    nodes, weights = gauss_rule(order)
    return nodes, weights, 1 / (nodes[:, None] - nodes + np.eye(order)).prod(axis=1)


def fill_weights(wires: Wires, panels: Panels, arc_phase: float, out: Array) -> None:
    """Set out[k, wire, node] to W_k on these panels.

    `arc_phase` is the most, in radians, that the integrand's phase may turn along one arc.
    """
    count, order, width = len(out), panels.order, panels.width
    nodes, weights, scales = _rule(order)
    arcs, smooth = _arcs(
        wires.a, wires.e, panels.start, panels.stop, width, order, count - 1, arc_phase
    )
    lengths = (smooth[:, :, None] * (0.5 * width * weights)).reshape(out.shape[1:])
    point_values(wires.a, wires.e, panels.radii, lengths, out.reshape(count, -1))

    cosines = np.empty((count, BATCH * POINTS), out.dtype)
    basis = np.empty((order, BATCH * POINTS), out.dtype)
    blocks = np.empty((count, BATCH, order), out.dtype)
    left = cosines.reshape(count, BATCH, POINTS).transpose(1, 0, 2)
    right = basis.reshape(order, BATCH, POINTS).transpose(1, 2, 0)
    for start in range(0, len(arcs), BATCH):
        batch = arcs[start : start + BATCH]
        size = len(batch)
        _sample(batch, wires.a, wires.e, width, nodes, scales, cosines, basis)
        np.matmul(left[:size], right[:size], out=blocks.transpose(1, 0, 2)[:size])
        _deposit(batch, panels.start, blocks, out)


@compiled
def _arcs(
    a: Array,
    e: Array,
    first: int,
    stop: int,
    width: float,
    order: int,
    harmonics: int,
    arc_phase: float,
) -> tuple[Array, Array]:
    """Rows of (wire, panel, first anomaly, last anomaly), and a mask of the smooth panels."""
    smooth = np.zeros((len(a), stop - first), np.bool_)
    smooth_phase = 0.5 * arc_phase * (order / POINTS) ** 2
    arcs = np.empty((0, 4))
    for filling in (False, True):  # count first, then fill
        count = 0
        for wire in range(len(a)):
            reach = a[wire] * e[wire]
            inner, outer = int((a[wire] - reach) / width), int((a[wire] + reach) / width)
            j = np.sqrt((1 - e[wire]) * (1 + e[wire]))
            for panel in range(max(inner, first), min(outer + 1, stop)):
                if inner + 1 < panel < outer - 1:
                    low, high = panel * width, (panel + 1) * width
                    offset = max(a[wire] - low, high - a[wire])
                    df_dR = a[wire] * j / (low * np.sqrt(reach**2 - offset**2))
                    if harmonics * df_dR * width < smooth_phase:
                        smooth[wire, panel - first] = True
                        continue
                eta = 0.0 if panel == inner else _anomaly(panel * width, a[wire], reach)
                end = np.pi if panel == outer else _anomaly((panel + 1) * width, a[wire], reach)
                # At a turning point R is quadratic in eta, which doubles a polynomial's degree.
                span = end - eta
                bend = 2 * order / (span + 2 * min(eta, np.pi - end) + 1e-300)
                while eta < end:
                    longest = _longest_arc(eta, e[wire], harmonics, bend, arc_phase)
                    pieces = np.ceil((end - eta) / longest)
                    last = end if pieces <= 1 else eta + (end - eta) / pieces
                    if filling:
                        arcs[count, 0], arcs[count, 1] = wire, panel
                        arcs[count, 2], arcs[count, 3] = eta, last
                    count += 1
                    eta = last
        if not filling:
            arcs = np.empty((count, 4))
    return arcs, smooth


@compiled
def point_values(a: Array, e: Array, radii: Array, lengths: Array, out: Array) -> None:
    """Set out[k, wire and node] to cos(k f) times the time spent in the node's length of radius."""
    size, step = len(radii), max(1, RUN // len(radii))
    for start in range(0, len(a), step):
        wires = range(start, min(start + step, len(a)))
        cos_f, time = np.empty((len(wires), size)), np.empty((len(wires), size))
        for row, wire in enumerate(wires):
            semi_major, reach, length = a[wire], a[wire] * e[wire], lengths[wire]
            latus = semi_major * (1 - e[wire] ** 2)
            for i in range(size):
                R, used = radii[i], length[i] > 0
                speed = np.sqrt(abs(reach**2 - (R - semi_major) ** 2))
                time[row, i] = length[i] * R / (np.pi * semi_major * speed) if used else 0.0
                cos_f[row, i] = (latus - R) * semi_major / (reach * R) if used else 0.0
        _cosines(cos_f.ravel(), time.ravel(), out, start * size)


@compiled
def _cosines(cos_f: Array, amplitude: Array, out: Array, start: int) -> None:
    """Set out[k, start + i] = amplitude[i] cos(k f[i]), by Chebyshev's recurrence."""
    current, previous = amplitude.copy(), amplitude * cos_f
    for k in range(len(out)):
        row = out[k, start : start + len(cos_f)]
        for i in range(len(cos_f)):
            row[i] = current[i]
            previous[i] = 2 * cos_f[i] * current[i] - previous[i]
        current, previous = previous, current


@compiled
def _anomaly(R: float, a: float, reach: float) -> float:
    return np.arccos(min(1.0, max(-1.0, (a - R) / reach))) if reach > 0 else np.pi


@compiled
def _longest_arc(eta: float, e: float, harmonics: int, bend: float, arc_phase: float) -> float:
    """How far one Gauss rule reaches from eta. f turns fastest at the arc's start."""
    j = np.sqrt((1 - e) * (1 + e))
    turning = harmonics * j / (1 - e * np.cos(eta) + 1e-12)
    # cos f has poles near eta = +-i j, which arcs must approach geometrically.
    return min(arc_phase / (turning + bend), 2 * (eta + j) + 1e-5)


@compiled
def _sample(
    arcs: Array,
    a: Array,
    e: Array,
    width: float,
    nodes: Array,
    scales: Array,
    cosines: Array,
    basis: Array,
) -> None:
    """At each arc's Gauss points: cos(k f), and each l_n times the time spent there."""
    size = len(arcs) * POINTS
    x, time, cos_f = np.empty(size), np.empty(size), np.empty(size)
    for arc in range(len(arcs)):
        wire, centre = int(arcs[arc, 0]), (arcs[arc, 1] + 0.5) * width
        half = 0.5 * (arcs[arc, 3] - arcs[arc, 2])
        for q in range(POINTS):
            i = arc * POINTS + q
            cos_eta = np.cos(arcs[arc, 2] + half * (1 + ARC_NODES[q]))
            radius = 1 - e[wire] * cos_eta
            x[i] = 2 * (a[wire] * radius - centre) / width
            time[i] = radius * half * ARC_WEIGHTS[q] / np.pi
            cos_f[i] = (cos_eta - e[wire]) / (radius + 1e-300)

    _cosines(cos_f, np.ones(size), cosines, 0)

    # l_n is the product of the factors before n and those after it.
    after = np.ones(size)
    for n in range(len(nodes)):
        row, node = basis[n], nodes[n]
        for i in range(size):
            row[i] = time[i]
            time[i] *= x[i] - node
    for n in range(len(nodes) - 1, -1, -1):
        row, node, scale = basis[n], nodes[n], scales[n]
        for i in range(size):
            row[i] *= after[i] * scale
            after[i] *= x[i] - node


@compiled
def _deposit(arcs: Array, first: int, blocks: Array, out: Array) -> None:
    """Add each arc's block to its wire and panel."""
    # Unsigned indices spare numba its test for negative ones, which would stop vectorisation.
    order = np.uint64(blocks.shape[2])
    for k in range(out.shape[0]):
        for arc in range(len(arcs)):
            wire, column = np.uint64(arcs[arc, 0]), np.uint64(arcs[arc, 1] - first) * order
            for n in range(order):
                out[k, wire, column + n] += blocks[k, arc, n]
