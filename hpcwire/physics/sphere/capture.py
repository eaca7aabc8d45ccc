"""A family's capture rates and its DF, steady and in time, by either Fokker-Planck equation.

The equations and their boundaries are in docs/sphere.md, "Capture".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.fokker_planck import FokkerPlanck
from hpcwire.numerics.lazy_scipy import CubicSpline
from hpcwire.physics.nucleus.components import Family
from hpcwire.physics.nucleus.loss_cone import loss_cone_j
from hpcwire.physics.sphere.fixed_a import equations
from hpcwire.physics.sphere.free_a import FreeA
from hpcwire.physics.sphere.inspirals import Inspirals
from hpcwire.physics.sphere.mesh import w_from_j
from hpcwire.physics.sphere.table import OF_CHANGE, DiffusionTable, ResonantNodes
from hpcwire.physics.sphere.waves import is_compact

# Cells of each solver to a step of the table, each way. They err less than the table does.
FIXED_CELLS, FREE_CELLS = 16, 4
WIDEST_STEP = 0.4  # in ln a: a wider step of the table counts as this, or errors would not be true
# The step is changed a little to put the first column this much of it outside the cone. The error
# is least there, and changes steadily from one mesh to the next.
CONE_GAP = 0.35
DENSER, OF_DENSER = (
    4,
    1.5,
)  # times the a that check an integral; its error over their change
STEPS = 80  # in time, at least: accuracy against the cost of a sparse solve for each


class SteadyCapture(NamedTuple):
    """The captures of one family in its steady state."""

    rate: float  # per kyr, without the inspirals
    per_log_a: Array
    df: Array  # [a, j], over the isotropic DF
    inspiral_rate: float  # per kyr
    inspirals: Inspirals


class CaptureErrors(NamedTuple):
    """The numerical errors of a `SteadyCapture`."""

    rate: float
    per_log_a: Array
    inspiral_rate: float


class CaptureHistory(NamedTuple):
    """The DF [snapshot, a, j], and at each snapshot the stars of all a and the rate per kyr."""

    df: Array
    remaining: Array
    captured: Array
    supplied: Array
    rate: Array
    inspiralled: Array  # these stars are not among the `captured`
    inspiral_history: Array  # their rate


@dataclass(frozen=True)
class CaptureSolver(ABC):
    """Gives a family's results at each of `a`, in mpc, and `j`. The DF is 0 within the cone."""

    table: DiffusionTable
    family: Family
    a: Array
    j: Array
    steps: int  # of the table, in j
    coarseness: int = 1  # divides the number of cells
    waves: bool = False  # whether compact stars radiate. At fixed a they cannot
    check: Callable[[], None] = lambda: None  # called in long solutions; it may raise to give up

    @abstractmethod
    def steady(self) -> SteadyCapture:
        """The capture rate and the DF in the steady state."""

    @abstractmethod
    def history(self, times: Array) -> CaptureHistory:
        """The evolution from an isotropic start, at evenly spaced times from 0, in kyr."""

    def errors(self, found: SteadyCapture) -> CaptureErrors:
        """The numerical errors of the rates that `steady` found.

        They add those of the solver's mesh, of the table's interpolation and of D itself.
        """
        coarse = replace(self, coarseness=2 * self.coarseness)
        halved = thinned = coarse.steady()
        rate, raised = self._change(found, halved) + self._quadrature_error(found), []
        if self.table.rows:
            self.check()
            thinned = replace(coarse, table=self.table.thinned()).steady()
            raised = [replace(self, table=self.table.changed(ResonantNodes.plus_error)).steady()]
            rate += OF_CHANGE * self._change(halved, thinned) + self._change(found, *raised)
        others = [thinned, *raised]
        per_log_a = np.sum([np.abs(other.per_log_a - found.per_log_a) for other in others], axis=0)
        # In a steep cusp the inspirals converge more slowly than at second order, hence the 2.
        inspiral = 2 * sum(abs(other.inspiral_rate - found.inspiral_rate) for other in others)
        if found.inspiral_rate:  # two meshes may agree by chance, so a third is asked
            coarsest = replace(self, coarseness=3 * self.coarseness).steady().inspiral_rate
            inspiral = max(inspiral, abs(coarsest - found.inspiral_rate) / 2)
        return CaptureErrors(rate, per_log_a, inspiral)

    def _change(self, first: SteadyCapture, second: SteadyCapture) -> float:
        """Of the rate. Changes at different a may cancel by chance, so they are added in size."""
        uncancelled = np.trapezoid(np.abs(second.per_log_a - first.per_log_a), np.log(self.a))
        return max(abs(second.rate - first.rate), float(uncancelled))

    def _quadrature_error(self, found: SteadyCapture) -> float:
        """That of the rate from its integral over a, unless the solver's mesh includes it."""
        return 0.0


class AtFixedA(CaptureSolver):
    """Stars diffuse in j alone."""

    def steady(self) -> SteadyCapture:
        """Each star that is lost is put back, on an isotropic orbit of the same a."""
        per_log_a, df = self._steady_at(self.a)
        return SteadyCapture(
            _integral(self.a, per_log_a), per_log_a, df, 0.0, Inspirals.none(self.a)
        )

    def history(self, times: Array) -> CaptureHistory:
        """No star is put back, so the cusp drains."""
        y, (j, rows) = np.log(self.a), self._equations(self.a)
        weights = CubicSpline(y, np.eye(len(y))).integrate(y[0], y[-1])
        stars = weights * self.family.stars_per_log_a(self.a)
        df, counts = np.empty((len(times), len(y), len(self.j))), np.zeros((3, len(times)))
        for index, row in enumerate(rows):
            self.check()
            found = row.evolve(row.volumes, times, STEPS)
            df[:, index] = self._on_grid(j[index], found.shares / row.volumes)
            counts += stars[index] * np.array([found.shares.sum(1), found.captured, found.rate])
        return CaptureHistory(df, counts[0], counts[1], 0 * times, counts[2], 0 * times, 0 * times)

    def _quadrature_error(self, found: SteadyCapture) -> float:
        a = np.geomspace(self.a[0], self.a[-1], DENSER * (len(self.a) - 1) + 1)
        return OF_DENSER * abs(_integral(a, self._steady_at(a)[0]) - found.rate)

    def _steady_at(self, a: Array) -> tuple[Array, Array]:
        j, rows = self._equations(a)
        f, losses = map(np.array, zip(*(row.steady() for row in rows), strict=True))
        return losses * self.family.stars_per_log_a(a), self._on_grid(j, f)

    def _on_grid(self, j: Array, f: Array) -> Array:
        rows = zip(*np.broadcast_arrays(w_from_j(j), f), strict=True)
        return np.array([np.interp(w_from_j(self.j), w, row, left=0) for w, row in rows])

    def _equations(self, a: Array) -> tuple[Array, list[FokkerPlanck]]:
        return equations(self.table, self.family, a, FIXED_CELLS * self.steps // self.coarseness)


class WithFreeA(CaptureSolver):
    """Stars also diffuse in a, sink by dynamical friction, and may radiate gravitational waves."""

    def steady(self) -> SteadyCapture:
        """The stars that are lost are made up by those that come in through a_max."""
        free, f = self._free, self._free.steady
        return SteadyCapture(
            free.captured(f),
            free.captured_per_log_a(f, self.a),
            free.over_isotropic(f, self.a, self.j),
            free.inspirals(f),
            Inspirals.of(free.equation, free.terms, f, self.a),
        )

    def history(self, times: Array) -> CaptureHistory:
        """The inner edge absorbs stars, and the outer one supplies them."""
        free = self._free
        columns = [
            (
                free.over_isotropic(f, self.a, self.j),
                free.number(f),
                free.captured(total),
                free.supplied(total),
                free.captured(f),
                free.inspirals(total),
                free.inspirals(f),
            )
            for f, total in free.evolve(times, STEPS, self.check)
        ]
        return CaptureHistory(*map(np.array, zip(*columns, strict=True)))

    @cached_property
    def _free(self) -> FreeA:
        hole, span = self.table.nucleus.black_hole, np.log(self.a[-1] / self.a[0])
        step = (
            min(span / max(self.steps, len(self.a) - 1), WIDEST_STEP) * self.coarseness / FREE_CELLS
        )
        cone = -2 * np.log(loss_cone_j(hole, self.a[0], self.family))  # in ln j^2
        step = cone / (max(round(cone / step - CONE_GAP), 1) + CONE_GAP)
        a = np.geomspace(self.a[0], self.a[-1], max(round(span / step), 4) + 1)
        return FreeA.of(self.table, self.family, a, self.waves and is_compact(hole, self.family))


def _integral(a: Array, per_log_a: Array) -> float:
    """Over ln a, of a positive function whose logarithm is splined."""
    logs = CubicSpline(np.log(a), np.log(per_log_a))
    y = np.linspace(np.log(a[0]), np.log(a[-1]), 16 * len(a))
    return float(CubicSpline(y, np.exp(logs(y))).integrate(y[0], y[-1]))
