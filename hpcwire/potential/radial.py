"""The harmonics of the potential between two sets of wires, as matrix products.

    U_k / (G M_bh) = - << u_k(R1, R2) cos(k f1) cos(k f2) >> = - W_k K_k W_k^T

K_k is u_k at the radial nodes. Dense, it would cost (range / softening)^2, so it is split by
distance into levels. On each level, panels make up groups of 64 nodes, and only neighbouring groups
interact. Level 0 resolves the softened peak. The next level's panels are this level's groups, and
it leaves out neighbouring panels, which are done; what remains is smooth on its coarser nodes.
Each level is swept in windows of radius that involve only the wires that pass through them, so
time grows as 1 / softening and memory not at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hpcwire.potential.compiled import Array, compiled
from hpcwire.potential.ring import ring_harmonics
from hpcwire.potential.weights import Panels, fill_weights
from hpcwire.potential.wires import Wires

GROUP_NODES = 64
FINE_ORDER = 16  # nodes in a panel of level 0
WINDOW = 3  # groups
STRIP = 128  # wires
CACHED_ENTRIES = 150_000
MOST_NODES = 10**7  # on level 0; beyond it one tile would take hours


@dataclass(frozen=True)
class Mesh:
    """The discretisation that a tolerance asks for."""

    panel_width: float  # on level 0, in softening lengths
    coarse_order: int  # nodes in a panel of the other levels
    arc_phase: float
    dtype: type

    @classmethod
    def choose(cls, first: Wires, second: Wires, tolerance: float) -> Self:
        """The coarsest mesh that is safe for every pair; lengths are in units of the softening.

        At radial wavenumber q the kernel's spectrum falls as exp(-q). That of a wire is 1 if it is
        circular, and otherwise falls as sqrt((1 + e) / (pi q a e)) from its turning points. The
        error is the product of the three at the mesh's cut-off, and is worst where the two wires
        turn at the same radius. A property test aims at that case.
        """
        q = np.arange(2.0, 30.0, 0.02)
        error = 0.3 * np.exp(-q)
        for wires in (first, second):
            error /= np.sqrt(1 + np.pi * q * np.min(wires.a * wires.e / (1 + wires.e)))
        # At this width, interpolating a peak of unit width errs by exp(-q).
        width = 2 / np.sinh(q[np.argmax(error < tolerance)] / FINE_ORDER)
        if precision(tolerance) is np.float32:
            return cls(width, 8, 48.0, np.float32)
        return cls(width, 16, 16.0, np.float64)


def precision(tolerance: float) -> type:
    """Single precision is twice as fast. It rounds to 5e-7, as does order 8 in the far field."""
    return np.float32 if tolerance >= 5e-6 else np.float64


def working_bytes(rows: int, columns: int, harmonics: int, dtype: type) -> int:
    """The most that `radial_harmonics` needs for sets of these sizes."""
    window = GROUP_NODES * (WINDOW * (rows + 3 * GROUP_NODES) + (WINDOW + 2) * columns)
    return (harmonics + 1) * (rows * columns + window) * np.dtype(dtype).itemsize


class Workspace:
    """Arrays that are reused, because fresh pages cost as much as the arithmetic done on them."""

    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: type) -> Array:
        size = prod(shape) * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers[name] = np.empty(size, np.uint8)
        return self._buffers[name][:size].view(dtype).reshape(shape)


def radial_harmonics(
    first: Wires,
    second: Wires,
    *,
    softening: float,
    harmonics: int,
    tolerance: float,
    workspace: Workspace | None = None,
) -> Array:
    """U_k / (G M_bh) as [k, first, second], each within `tolerance` of abs(U_0).

    The kernel is applied to `second`, so that should be the smaller set. If the two are the same
    object, only the lower triangle is valid. The result lives in the workspace until its next use.
    """
    workspace = workspace or Workspace()
    # In units of the softening, single precision neither overflows nor underflows.
    symmetric, first = first is second, Wires(first.a / softening, first.e)
    second = first if symmetric else Wires(second.a / softening, second.e)
    mesh = Mesh.choose(first, second, tolerance)
    total = workspace.array("total", (harmonics + 1, len(first), len(second)), mesh.dtype)
    total.fill(0)
    for window in windows(first, second, mesh):
        _add_window(first, second, window, mesh, workspace, total, -1 / softening)
    return total


@dataclass(frozen=True)
class Window:
    """Consecutive groups of one level, and the wires that take part there."""

    level: int
    panel_width: float
    order: int
    groups: range
    rows: Array  # of the first set: those in the groups
    columns: Array  # of the second set: those in the groups or next to them

    def panels(self, first_group: int, stop_group: int) -> Panels:
        size = GROUP_NODES // self.order
        return Panels(first_group * size, stop_group * size, self.panel_width, self.order)


def windows(first: Wires, second: Wires, mesh: Mesh) -> Iterator[Window]:
    """Every window of every level in which the two sets meet."""
    inner = min(first.pericentre.min(), second.pericentre.min())
    outer = max(first.apocentre.max(), second.apocentre.max())
    level, width, order = 0, mesh.panel_width, FINE_ORDER
    while level == 0 or outer // width - inner // width > 1:
        size = GROUP_NODES // order
        low1, high1, low2, high2 = (
            np.floor(R / width).astype(int) // size
            for R in (first.pericentre, first.apocentre, second.pericentre, second.apocentre)
        )
        start, stop = max(low1.min(), low2.min() - 1), min(high1.max(), high2.max() + 1) + 1
        for low in range(start, stop, WINDOW):
            high = min(low + WINDOW, stop)
            rows = np.flatnonzero((low1 < high) & (high1 >= low))
            columns = np.flatnonzero((low2 <= high) & (high2 >= low - 1))
            if len(rows) and len(columns):
                yield Window(level, width, order, range(low, high), rows, columns)
        level, width, order = level + 1, width * size, mesh.coarse_order


def _add_window(
    first: Wires,
    second: Wires,
    window: Window,
    mesh: Mesh,
    workspace: Workspace,
    total: Array,
    scale: float,
) -> None:
    count, groups, columns = len(total), len(window.groups), len(window.columns)

    def weights(name: str, wires: Wires, margin: int) -> Array:
        shape = (count, len(wires), (groups + 2 * margin) * GROUP_NODES)
        out = workspace.array(name, shape, mesh.dtype)
        panels = window.panels(window.groups.start - margin, window.groups.stop + margin)
        fill_weights(wires, panels, mesh.arc_phase, out)
        return out

    targets = weights("targets", first[window.rows], margin=0)
    sources = weights("sources", second[window.columns], margin=1)
    kernel = workspace.array("kernel", (groups, count, 3 * GROUP_NODES, GROUP_NODES), mesh.dtype)
    for group, block in zip(window.groups, kernel, strict=True):
        _fill_kernel(group, window, block)

    # [k, group, wire, node of the group and its two neighbours]
    nearby = sliding_window_view(sources, 3 * GROUP_NODES, axis=2)[:, :, ::GROUP_NODES]
    nearby = nearby.transpose(0, 2, 1, 3)
    # Strips of rows, each with the number of columns that it needs.
    rows = window.rows
    strips = [(slice(None), columns)]
    if first is second:
        parts = (slice(start, start + STRIP) for start in range(0, len(rows), STRIP))
        strips = [(part, int(np.sum(window.columns <= rows[part][-1]))) for part in parts]
    # A coarse window reaches well past the wires in it.
    panels, radii = window.panels(window.groups.start, window.groups.stop), first[rows]
    low, high = (
        int(R / panels.width) - panels.start
        for R in (radii.pericentre.min(), radii.apocentre.max())
    )
    used = slice(max(low, 0) * panels.order, (high + 1) * panels.order)
    # As many harmonics at a time as stay in cache.
    step = max(1, CACHED_ENTRIES // (columns * (len(rows) + groups * GROUP_NODES)))
    for k in (slice(start, start + step) for start in range(0, count, step)):
        size = len(total[k])
        field = workspace.array("field", (size, columns, groups * GROUP_NODES), mesh.dtype)
        by_group = field.reshape(size, columns, groups, GROUP_NODES).swapaxes(1, 2)
        np.matmul(nearby[k], kernel[:, k].swapaxes(0, 1), out=by_group)
        for part, needed in strips:
            product = workspace.array("product", (size, len(rows[part]), needed), mesh.dtype)
            np.matmul(targets[k, part, used], field[:, :needed, used].swapaxes(1, 2), out=product)
            _scatter_add(
                product, rows[part], window.columns[:needed], total[k], total.dtype.type(scale)
            )


def _fill_kernel(group: int, window: Window, out: Array) -> None:
    """Set out[k, source node, target node] for one group and its neighbours."""
    # Group 0's inner neighbour lies at negative radii, where no wire has weight.
    sources = np.abs(window.panels(group - 1, group + 2).radii)
    targets = window.panels(group, group + 1).radii
    ring_harmonics(
        sources.repeat(GROUP_NODES), np.tile(targets, len(sources)), 1.0, out.reshape(len(out), -1)
    )
    if window.level > 0:
        size = GROUP_NODES // window.order
        blocks = out.reshape(len(out), 3 * size, window.order, size, window.order)
        for panel in range(size):
            blocks[:, size + panel - 1 : size + panel + 2, :, panel] = 0


@compiled
def _scatter_add(block: Array, rows: Array, columns: Array, total: Array, scale: float) -> None:
    """total[:, rows, columns] += scale * block, by runs of consecutive columns, which vectorise."""
    breaks = [j for j in range(len(columns)) if j == 0 or columns[j] != columns[j - 1] + 1]
    breaks.append(len(columns))
    for k in range(len(block)):
        for i in range(len(rows)):
            source, target = block[k, i], total[k, rows[i]]
            for run in range(len(breaks) - 1):
                start, to = np.uint64(breaks[run]), np.uint64(columns[breaks[run]])
                for j in range(np.uint64(breaks[run + 1]) - start):
                    target[to + j] += scale * source[start + j]
