"""The Fokker-Planck equation in a and j together, for one family in the fixed cusp.

Orbits are Keplerian, and f is the DF of the stars' number. The innermost row is absorbing, and the
outermost is a reservoir, held at the steady state of its own a. See docs/sphere.md, "Capture".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import PchipInterpolator, sparse
from hpcwire.numerics.linear_flow import factorised, flow
from hpcwire.physics.nucleus.components import Family
from hpcwire.physics.nucleus.loss_cone import capture_L
from hpcwire.physics.nucleus.two_body import TwoBodyCoefficients
from hpcwire.physics.sphere.actions import PHASE_VOLUME, ActionCoefficients, ActionMesh
from hpcwire.physics.sphere.fixed_a import equations
from hpcwire.physics.sphere.fokker_planck import Domain, FamilyEquation
from hpcwire.physics.sphere.table import DiffusionTable

# The upwind part of the drift is refitted until the losses change by less than this. Each round
# at least halves the change, so the last bounds the time alone.
SETTLED, MOST_ROUNDS = 1e-4, 20
RESERVOIR_CELLS = 256  # in j; cheap at one a
NEGLIGIBLE = 1e-100  # of the greatest flux; the interpolator would overflow on less


@dataclass(frozen=True)
class FreeA:
    """The equation, and its steady state. Every f is [node], and times are in kyr."""

    terms: ActionCoefficients
    equation: FamilyEquation
    isotropic: Array  # the family's own DF
    steady: Array  # the f that the reservoir keeps up

    @classmethod
    def of(
        cls,
        table: DiffusionTable,
        family: Family,
        a: Array,
        waves: bool = False,
        check: Callable[[], None] = lambda: None,
    ) -> Self:
        """For a family's stars, on a mesh with a row at each of `a`, in mpc and even in ln a."""
        hole, step = table.nucleus.black_hole, np.log(a[1] / a[0])
        inner_u = np.log(hole.GM * a[0])
        below = int((inner_u - 2 * np.log(capture_L(hole, family))) / step)
        mesh = ActionMesh(inner_u - below * step, step, below + len(a))
        domain, terms = Domain(mesh, hole, family, inner_u, waves), keplerian_terms(table, mesh)
        equation = FamilyEquation.of(domain, terms, terms.along_edges(mesh))
        stars = family.stars_per_log_a(np.exp(mesh.axis) / hole.GM)
        isotropic = (stars / (PHASE_VOLUME * np.exp(1.5 * mesh.axis)))[mesh.row] * domain.live
        (j,), (outermost,) = equations(table, family, a[-1:], RESERVOIR_CELLS)
        start = isotropic * np.interp(np.log(mesh.j), np.log(j), outermost.steady()[0])
        return cls(terms, equation, isotropic, start)._solved(check)

    @property
    def domain(self) -> Domain:
        """The mesh, and the part of it that the stars live in."""
        return self.equation.domain

    def evolve(
        self, times: Array, steps: int, check: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[Array, Array]]:
        """f from an isotropic start and its integral over time, at evenly spaced times from 0."""
        inside, volumes = self._inside(), self.domain.volumes
        start = np.where(inside, self.isotropic, self.steady)
        states = flow(volumes[inside], *self._interior(), start[inside], times, steps, check)
        for time, (now, summed) in zip(times, states, strict=True):
            f, total = start.copy(), start * time
            f[inside], total[inside] = now, summed
            yield f, total

    def number(self, f: Array) -> float:
        """The number of stars outside the loss cone."""
        return float(self.domain.volumes @ f)

    def captured(self, f: Array) -> float:
        """The stars lost per kyr through the loss cone, and the inner edge unless they radiate."""
        inward = 0 if self.domain.waves else self.equation.scheme.absorbed(f).sum()
        return float(self.equation.into_cone(f).sum() + inward)

    def inspirals(self, f: Array) -> float:
        """The stars that spiral in per kyr."""
        return float(self.equation.scheme.absorbed(f).sum()) if self.domain.waves else 0.0

    def supplied(self, f: Array) -> float:
        """The stars that the reservoir gives per kyr."""
        scheme, mesh = self.equation.scheme, self.domain.mesh
        tail, head = (mesh.row[ends] == mesh.size - 1 for ends in mesh.edges[1:3])
        return float(self.equation.into_cone(f)[-1] - scheme.fluxes(f)[head & ~tail].sum())

    def captured_per_log_a(self, f: Array, a: Array) -> Array:
        """The flux into the cone per kyr and per ln a, at these a in mpc."""
        domain, mesh = self.domain, self.domain.mesh
        flux = np.r_[np.zeros(domain.inner + 1), self.equation.into_cone(f)] / mesh.heights
        flux = np.where(flux > NEGLIGIBLE * flux.max(), flux, 0)
        return np.maximum(PchipInterpolator(np.arange(mesh.size), flux)(self._rows(a)), 0)

    def over_isotropic(self, f: Array, a: Array, j: Array) -> Array:
        """f over the isotropic DF, as [a, j]; 0 in the cone.

        Two rows are blended at the same fraction of the way in ln j from the cone to 1.
        """
        domain, mesh, at_cone = self.domain, self.domain.mesh, self.domain.at_cone(f)
        found, u = np.zeros((len(a), len(j))), np.log(domain.hole.GM * a)
        for index, place in enumerate(self._rows(a)):
            # Rounded, so that a j on the cone's very edge is never taken as inside it.
            fractions = np.round(1 + 2 * np.log(j) / (u[index] - domain.cone_w), 12)
            for row in range(max(int(place), domain.inner + 1), int(np.ceil(place)) + 1):
                nodes = mesh.node(row, np.arange(domain.first, row + 1))
                g, w = (
                    f[nodes] / self.isotropic[nodes],
                    mesh.axis[mesh.column[nodes]] - domain.cone_w,
                )
                g = np.r_[g[0] * at_cone[row - domain.inner - 1], g]
                found[index] += (1 - abs(row - place)) * np.interp(
                    fractions, np.r_[0, w / w[-1]], g, 0
                )
        return found

    def _rows(self, a: Array) -> Array:
        """The fractional row of each a."""
        mesh, u = self.domain.mesh, np.log(self.domain.hole.GM * a)
        return np.interp(u, mesh.axis, np.arange(mesh.size)).round(9)

    def _solved(self, check: Callable[[], None]) -> Self:
        found, losses = self, np.zeros(2)
        for _ in range(MOST_ROUNDS):
            check()
            found = replace(found, equation=found.equation.fitted_to(found.steady))
            f, (matrix, source) = found.steady.copy(), found._interior()
            f[self._inside()] = factorised(matrix).solve(source)
            found = replace(found, steady=f)
            before, losses = losses, np.array([found.captured(f), found.inspirals(f)])
            is_linear = np.all(found.equation.scheme.upwind_factor == 1)
            if is_linear or (np.abs(losses - before) <= SETTLED * losses).all():
                break
        return found

    def _inside(self) -> Array:
        return self.domain.live & (self.domain.mesh.row < self.domain.mesh.size - 1)

    def _interior(self) -> "tuple[sparse.csr_array, Array]":
        inside = self._inside()
        matrix = self.equation.scheme.matrix()[inside]
        return matrix[:, inside], -matrix @ (self.steady * ~inside)


def keplerian_terms(table: DiffusionTable, mesh: ActionMesh) -> ActionCoefficients:
    """A table's coefficients at the nodes of a mesh. Inside its least a, waves or the cone rule."""
    hole = table.nucleus.black_hole
    a = np.exp(mesh.axis) / hole.GM
    j = np.exp(0.5 * np.minimum(mesh.axis - mesh.axis[:, None], 0))
    tabulated = a > 0.999 * table.a[0]
    terms = np.empty((len(TwoBodyCoefficients._fields), *j.shape))
    for rows, source in (tabulated, table), (~tabulated, replace(table, rows=())):
        if rows.any():
            terms[:, rows] = source.coefficients(a[rows], j[rows])
    at_nodes = TwoBodyCoefficients(*terms[:, mesh.row, mesh.column])
    return ActionCoefficients.keplerian(at_nodes, mesh.j, hole.period(a)[mesh.row])
