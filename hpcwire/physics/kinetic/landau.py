"""The drift and diffusion coefficients: the coupling, integrated along resonant lines.

Both functions return [2, wire]: A / star_mass and D, which serve stars of every mass
(docs/equations.md, "The Landau equation").
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.kinetic.resonance import Bath, Line, actions_from_mesh, mesh_from_actions
from hpcwire.potential.radial import Workspace, radial_harmonics
from hpcwire.potential.tiles import coupling_from_harmonics
from hpcwire.potential.wires import Wires

LINE_NODES = 96


def coefficients_from_table(
    bath: Bath, grid: Grid, l: int, omega: Array, couplings: Array
) -> Array:
    """For the grid's wires [l, j]: interpolate couplings[j, covering node] onto each line.

    The coupling rises from the circular edge about as e, so it is interpolated in sqrt(Jr). That
    would widen the narrow peak at the wire's own node, which therefore keeps its share in Jr.
    """
    result, shape = np.zeros((2, len(omega))), grid.covering_shape
    rows = grid.step * np.arange(shape[1])
    for j, lines in enumerate(bath.lines(omega)):
        for line in lines:
            L, Jr = actions_from_mesh(bath.domain, line.x, line.y)
            nodes, shares = grid.stencil(L, np.interp(np.sqrt(Jr), np.sqrt(rows), rows), shape)
            own = nodes == l * shape[1] + j
            shares = np.where(own, grid.stencil(L, Jr, shape)[1], shares)
            result[:, j] += line.weights @ (shares * couplings[j][nodes]).sum(axis=0)
    return result


@dataclass(frozen=True)
class ExactCouplings:
    """Evaluates the coupling on the resonant lines themselves, for wires anywhere."""

    bath: Bath
    GM: float
    softening: float
    harmonics: int
    tolerance: float
    line_nodes: int = LINE_NODES

    def coefficients(self, L: Array, I: Array, omega: Array) -> Array:
        result, workspace = np.zeros((2, len(omega))), Workspace()
        for wire, lines in enumerate(self.bath.lines(omega)):
            # A circular wire has no harmonic but k = 0, and so no coupling.
            if lines and abs(L[wire]) < I[wire]:
                result[:, wire] = self._along(lines, abs(L[wire]), I[wire], workspace)
        return result

    def _along(self, lines: list[Line], L: float, I: float, workspace: Workspace) -> Array:
        """Evaluate the coupling at a few points of each piece, and spline it onto the rest."""
        domain = self.bath.domain
        efforts = _efforts(lines, *mesh_from_actions(domain, L, I - L))
        spacing = sum(effort.sum() for effort in efforts) / self.line_nodes
        positions = [np.cumsum(effort) - 0.5 * effort for effort in efforts]
        chosen = [_spread(position, spacing) for position in positions]
        x = np.concatenate([line.x[nodes] for line, nodes in zip(lines, chosen, strict=True)])
        y = np.concatenate([line.y[nodes] for line, nodes in zip(lines, chosen, strict=True)])
        L2, Jr2 = actions_from_mesh(domain, x, y)
        u = radial_harmonics(
            Wires.from_actions(L2, L2 + Jr2, self.GM),
            Wires.from_actions(np.array([L]), np.array([I]), self.GM),
            softening=self.softening,
            harmonics=self.harmonics,
            tolerance=self.tolerance,
            workspace=workspace,
        )
        couplings = self.GM**2 * coupling_from_harmonics(u[:, :, 0])

        total = np.zeros(2)
        pieces = np.split(couplings, np.cumsum([len(nodes) for nodes in chosen])[:-1])
        for line, position, nodes, values in zip(lines, positions, chosen, pieces, strict=True):
            if len(nodes) > 1:
                values = np.maximum(CubicSpline(position[nodes], values)(position), 0)
            total += (line.weights * values).sum(axis=1)
        return total


def _efforts(lines: list[Line], x: float, y: float) -> list[Array]:
    """How much of the evaluations each point deserves.

    More go where the disc is dense, and near (x, y), the wire's own place, where the coupling has
    a logarithmic peak.
    """
    densities = [line.weights[1] / (line.lengths + 1e-300) for line in lines]
    densest = max(density.max() for density in densities) + 1e-300
    return [
        (line.lengths + 1e-9)
        * (0.2 + np.cbrt(density / densest))
        * (1 + 0.15 / (np.hypot(line.x - x, line.y - y) + 0.01))
        for line, density in zip(lines, densities, strict=True)
    ]


def _spread(position: Array, spacing: float) -> Array:
    """The indices of points about `spacing` apart, and of four at least where there are four."""
    count = max(4, round(position[-1] / spacing))
    wanted = (np.arange(count) + 0.5) * position[-1] / count
    return np.unique(np.searchsorted(position, wanted))
