"""A run of wires that are neighbours in I, and so touch only a few rows of the mesh."""

from collections.abc import Callable

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lanes import OCTET
from hpcwire.numerics.workspace import Workspace
from hpcwire.physics.nwire.collocation import step_end
from hpcwire.physics.nwire.planar import kernels
from hpcwire.physics.nwire.planar.collocation import collocate
from hpcwire.physics.nwire.planar.factors import expand, project
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.wire_set import WireSet

CONVERGED = 1e-8  # the last iteration's rms move, over the rms e; less would cost more iterations
LEAST_RMS_E = 1e-3  # an iteration's moves are measured against the rms e, or this if it is more
SUBSTEPS = 2**16  # in one call of the kernel, after which it can be interrupted: about 0.1 s


class Part:
    """The `SystemPart` of wires in a plane.

    Its scratch arrays are shared with the other parts, so they hold nothing between calls.
    """

    def __init__(self, tables: HamiltonianTables, wires: WireSet, workspace: Workspace) -> None:
        self.I, self.mass = wires.I, wires.mass
        self.points, self.plunged = wires.points.copy(), wires.plunged.astype(bool)
        place = tables.mesh.place(wires.I**2 / tables.GM)
        self._cells = cells = slice(int(place.min()), int(place.max()) + 1)
        self._psi, self._L_lso = tables.psi[cells.start : cells.stop + 3], tables.plunge_L
        moving = ~self.plunged / wires.I, ~self.plunged * wires.mass
        rows = tables.self_energy[cells], tables.external[cells]
        self._fixed = kernels.WireConstants(place - cells.start, *moving, *rows)
        self._cell = self._fixed.place.astype(np.int16)
        self._workspace, self._stages = workspace, np.empty((2, *self.points.shape))
        self._extents = np.zeros((2, cells.stop - cells.start), np.int64)

    def amplitudes(self, points: Array) -> Array:
        """Its term of `WireSystem.amplitudes`, with its wires at these points."""
        moments = self._cleared_moments()
        kernels.deposit(points, self._fixed.place, self._fixed.mass, moments[0], self._extents[0])
        self._extents[1] = self._extents[0]
        return self._projected(moments[:1])[0]

    def velocities(self, amplitudes: Array) -> Array:
        """[x, y, j or omega, wire] per tau in these amplitudes' field, as `kernels.gather` has it.

        Call `amplitudes` first. The array is overwritten by the next call, of any part.
        """
        field, out = self._mesh_array("fields")[0], self._slopes()[0]
        expand(self._psi, amplitudes, self._extents[0], field)
        kernels.gather(field, self._fixed, self.points, out)
        return out

    def local_energy(self) -> float:
        """Its wires' energy in the external field, less that of each in its own field."""
        return kernels.local_energy(self._fixed, self.points)

    def begin(self, fast_within: Array) -> None:
        """Begin a step, with both stages at its start. Call `amplitudes` first.

        A wire takes substeps if its abs(j) comes near its cell's value in `fast_within`.
        """
        self._stages[:] = self.points
        self._limits = np.where(self.plunged, -1, fast_within[self._cells][self._cell])
        self._fast, self._ends = np.zeros(len(self.I), bool), np.empty((5, 0))
        self._sum_e2 = np.square(self.points[:2]).sum() + LEAST_RMS_E**2 * len(self.I)

    def iterate(self, amplitudes: Array, step: float, check: Callable[[], None]) -> float:
        """Improve both stages. Returns how far the wires moved for them, over `CONVERGED`.

        The first time, it is given those of the start alone. The move is infinite if a wire has
        jumped across its sphere, for then the step is too long. `check` is called between
        batches of substeps.
        """
        fields, slopes, stages = self._mesh_array("fields"), self._slopes(), self._stages
        for stage, each in enumerate(amplitudes):
            expand(self._psi, each, self._extents[stage], fields[stage])
            kernels.gather(fields[stage], self._fixed, stages[stage], slopes[stage])
        if first := len(amplitudes) == 1:
            slopes[1] = slopes[0]
        moves = self._workspace.array("moves", self.I.shape, float)
        collocate(self.points, slopes, step, self._limits, self._fast, stages, moves)
        moved, mass = moves.sum(), self._fixed.mass
        covered, moments = self._extents.copy(), self._cleared_moments()
        if not first and self._fast.any():
            moved += self._substep(amplitudes, fields, covered, moments, step, check)
            mass = mass * ~self._fast
        for points, own, extents in zip(stages, moments, self._extents, strict=True):
            kernels.deposit(points, self._fixed.place, mass, own, extents)
        moved = (1.0 if first else np.sqrt(moved / self._sum_e2)) if moves.max() < 4 else np.inf
        self._stage_amplitudes = self._projected(moments)
        return moved / CONVERGED

    def stage_amplitudes(self) -> Array:
        """Its term of the amplitudes at both stages, as `iterate` left them."""
        return self._stage_amplitudes

    def finish(self) -> Array:
        """Move to the step's end. Returns whether each wire plunged on the way."""
        self.points, plunged = step_end(self.points, self._stages), self._fast.copy()
        self.points[:, self._fast] = self._ends[:3]
        plunged[self._fast] = self._ends[3] / self._fixed.inverse_I[self._fast] < self._L_lso
        return plunged

    @property
    def fast_squared_mass(self) -> float:
        """The sum of the squared masses of the wires that took substeps."""
        return float(np.square(self._fixed.mass[self._fast]).sum())

    def apsidal_rates(self, amplitudes: Array) -> Array:
        """Each wire's dg/dtau in the whole field, which is also dH/dL. Call `amplitudes` first."""
        (x, y, _), (dx, dy, _, _) = self.points, self.velocities(amplitudes)
        return (x * dy - y * dx) / (self._squared_e + kernels.LEAST_E**2)

    @property
    def L_per_shift(self) -> Array:
        """The mass times change of L that each wire gets from a unit amount in `shift_j`."""
        return self._fixed.mass * self.I * self._squared_e

    def shift_j(self, amounts: Array) -> None:
        """Raise each j by its amount times e^2, along the meridian. Massless wires stay."""
        amounts = amounts * (self._fixed.mass > 0)
        dj = amounts * self._squared_e
        self.points[:2] *= np.sqrt(1 - amounts * (2 * self.points[2] + dj))
        self.points[2] += dj

    @property
    def _squared_e(self) -> Array:
        return self.points[0] ** 2 + self.points[1] ** 2

    def remove(self, plunged: Array) -> None:
        """These wires, and no others, neither move nor pull from now on."""
        self.plunged = plunged
        self._fixed = self._fixed._replace(inverse_I=~plunged / self.I, mass=~plunged * self.mass)

    def _substep(
        self,
        amplitudes: Array,
        fields: Array,
        covered: Array,
        moments: Array,
        step: float,
        check: Callable[[], None],
    ) -> float:
        """Fast wires may go anywhere in e, so their cells' fields and moments are needed whole."""
        chosen, before = np.flatnonzero(self._fast), self._ends
        self._extents[:, self._cell[chosen]] = fields.shape[2]
        for stage, extents in enumerate(self._extents * (covered < self._extents)):
            expand(self._psi, amplitudes[stage], extents, fields[stage])
        start, done = self.points[:, chosen], 0
        self._ends = ends = np.zeros((5, len(chosen)))
        ends[:3], ends[3] = start, np.abs(start[2])
        arguments = fields, self._fixed, chosen, step, self._L_lso, moments, ends, SUBSTEPS
        while (done := kernels.substep(*arguments, done)) < len(chosen):
            check()
        if ends.shape != before.shape:  # more have become fast
            return self._sum_e2
        return float(np.square(ends - before)[:3].sum())

    def _mesh_array(self, name: str) -> Array:
        _, harmonics, splines, _ = self._psi.shape
        shape = *self._extents.shape, splines, harmonics, OCTET
        return self._workspace.array(name, shape, float)

    def _cleared_moments(self) -> Array:
        moments = self._mesh_array("moments")
        moments.fill(0)
        self._extents.fill(0)
        return moments

    def _slopes(self) -> Array:
        return self._workspace.array("slopes", (2, 4, len(self.I)), float)

    def _projected(self, moments: Array) -> Array:
        amplitudes = np.zeros((len(moments), self._psi.shape[1], 2, self._psi.shape[3]))
        for stage, each in enumerate(moments):
            project(self._psi, each, self._extents[stage], amplitudes[stage])
        return amplitudes
