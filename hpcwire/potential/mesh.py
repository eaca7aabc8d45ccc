"""The radial method's mesh: how fine it is, and the windows in which it is swept.

A dense kernel between all radial nodes would cost (range / softening)^2, so it is split by
distance into levels. On each level, panels make up groups of 64 nodes, and only neighbouring groups
interact. Level 0 resolves the softened peak. The next level's panels are this level's groups, and
it leaves out neighbouring panels, which are done; what remains is smooth on its coarser nodes.
Each level is swept in windows of radius that involve only the wires that pass through them, so
time grows as 1 / softening and memory not at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.potential.weights import Panels
from hpcwire.potential.wires import Wires

GROUP_NODES = 64  # more makes larger and so faster matrix products, but fewer pairs are left out
FINE_ORDER = 16  # nodes in a panel of level 0; a higher order needs fewer nodes in all
WINDOW = 3  # groups; more takes fewer passes, but carries more wires where they have no weight
MOST_NODES = 10**7  # on level 0; beyond it one tile would take hours


@dataclass(frozen=True)
class Mesh:
    """The discretisation that a tolerance asks for."""

    panel_width: float  # on level 0, in softening lengths
    coarse_order: int  # nodes in a panel of the other levels
    arc_phase: float
    dtype: type
    tolerance: float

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
            return cls(width, 8, 48.0, np.float32, tolerance)
        return cls(width, 16, 16.0, np.float64, tolerance)


def precision(tolerance: float) -> type:
    """The type of float that a tolerance, relative to abs(U_0), needs.

    Single precision is twice as fast. It rounds to 5e-7, as does order 8 in the far field.
    """
    return np.float32 if tolerance >= 5e-6 else np.float64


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
        """The panels of this level in these groups, which may lie outside the window."""
        size = GROUP_NODES // self.order
        return Panels(first_group * size, stop_group * size, self.panel_width, self.order)


def windows(first: Wires, second: Wires, mesh: Mesh) -> Iterator[Window]:
    """Every window of every level in which the two sets meet. Lengths are in softenings."""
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
