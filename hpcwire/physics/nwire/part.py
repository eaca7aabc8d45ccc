"""A run of wires that are neighbours in I, and so touch only a few rows of the mesh."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lanes import OCTET
from hpcwire.numerics.workspace import Workspace
from hpcwire.physics.nwire import kernels
from hpcwire.physics.nwire.collocation import collocate, step_end
from hpcwire.physics.nwire.factors import expand, project
from hpcwire.physics.nwire.starts import Start
from hpcwire.physics.nwire.tables import Tables

PART = 16384  # wires at most. Their arrays then fit the cache, and outweigh the calls from Python.
COLDEST = 1e-3  # an iteration's moves are measured against the rms e, or this if it is more


class Batch(NamedTuple):
    """Wires in the order of I."""

    I: Array
    mass: Array  # over the disc's
    points: Array  # [e cos g, e sin g or L / I, wire]
    plunged: Array

    @classmethod
    def of(cls, start: Start) -> Self:
        return cls(start.I, start.mass, start.points, np.zeros(len(start.I), bool))

    def parts(self) -> list[Self]:
        """The cuts depend on the number of wires alone, and so do the sums."""
        count = count_parts(len(self.I))
        cuts = [len(self.I) * part // count for part in range(count + 1)]
        return [type(self)(*(array[..., a:b] for array in self)) for a, b in pairwise(cuts)]

    def circular(self) -> Self:
        """The same wires on prograde circles, with none plunged."""
        points = np.zeros_like(self.points)
        points[2] = 1
        return self._replace(points=points, plunged=np.zeros_like(self.plunged))


def count_parts(wires: int) -> int:
    """One, or an even number, which two ranks can share evenly."""
    return 1 if wires <= PART else 2 * -(-wires // (2 * PART))


class Part:
    """Its scratch arrays are shared with the other parts, so each method is done with them."""

    def __init__(self, tables: Tables, batch: Batch, workspace: Workspace) -> None:
        self.I, self.mass = batch.I, batch.mass
        self.points, self.plunged = batch.points.copy(), batch.plunged.astype(bool)
        place = tables.mesh.place(batch.I**2 / tables.GM)
        self._cells = cells = slice(int(place.min()), int(place.max()) + 1)
        self._psi, self._plunge_L = tables.psi[cells.start : cells.stop + 3], tables.plunge_L
        self._fixed = kernels.Fixed(
            place - cells.start,
            ~self.plunged / batch.I,
            ~self.plunged * batch.mass,
            tables.own[cells],
            tables.outside[cells],
        )
        self._cell = self._fixed.place.astype(np.int16)
        self._workspace, self._stages = workspace, np.empty((2, *self.points.shape))
        self._tops = np.zeros((2, cells.stop - cells.start), np.int64)

    def amplitudes(self, points: Array | None = None) -> Array:
        """Of the wires where they are, or at other points."""
        moments = self._cleared_moments()
        points = self.points if points is None else points
        kernels.share(points, self._fixed.place, self._fixed.mass, moments[0], self._tops[0])
        self._tops[1] = self._tops[0]
        return self._projected(moments[:1])[0]

    def velocities(self, amplitudes: Array) -> Array:
        """[x, y, j or omega, wire], until the next call. Call `amplitudes` first."""
        field, out = self._mesh_array("fields")[0], self._slopes()[0]
        expand(self._psi, amplitudes, self._tops[0], field)
        kernels.read(field, self._fixed, self.points, out)
        return out

    def local_energy(self) -> float:
        return kernels.local_energy(self._fixed, self.points)

    def begin(self, fast_within: Array) -> None:
        """A step, with both stages at its start. Call `amplitudes` first."""
        self._stages[:] = self.points
        self._limits = np.where(self.plunged, -1, fast_within[self._cells][self._cell])
        self._fast, self._ends = np.zeros(len(self.I), bool), np.empty((4, 0))
        self._size = np.square(self.points[:2]).sum() + COLDEST**2 * len(self.I)

    def iterate(self, amplitudes: Array, step: float) -> tuple[Array, float]:
        """Better amplitudes for both stages, and how far the wires moved for them, over their e.

        The first time, it is given those of the start alone. The move is infinite if a wire has
        jumped across its sphere, for then the step is too long.
        """
        fields, slopes, stages = self._mesh_array("fields"), self._slopes(), self._stages
        for stage, each in enumerate(amplitudes):
            expand(self._psi, each, self._tops[stage], fields[stage])
            kernels.read(fields[stage], self._fixed, stages[stage], slopes[stage])
        if first := len(amplitudes) == 1:
            slopes[1] = slopes[0]
        moves = self._workspace.array("moves", self.I.shape, float)
        collocate(self.points, slopes, step, self._limits, self._fast, stages, moves)
        moved, mass = moves.sum(), self._fixed.mass
        covered, moments = self._tops.copy(), self._cleared_moments()
        if not first and self._fast.any():
            moved += self._follow(amplitudes, fields, covered, moments, step)
            mass = mass * ~self._fast
        for stage in range(2):
            kernels.share(stages[stage], self._fixed.place, mass, moments[stage], self._tops[stage])
        moved = (1.0 if first else np.sqrt(moved / self._size)) if moves.max() < 4 else np.inf
        return self._projected(moments), moved

    def finish(self) -> Array:
        """Move to the step's end. Returns whether each wire plunged on the way."""
        self.points, plunged = step_end(self.points, self._stages), self._fast.copy()
        self.points[:, self._fast] = self._ends[:3]
        plunged[self._fast] = self._ends[3] < self._plunge_L
        return plunged

    @property
    def fast_grain(self) -> float:
        """The sum of the squared masses of the wires that took steps of their own."""
        return float(np.square(self._fixed.mass[self._fast]).sum())

    def apsidal_rates(self, amplitudes: Array) -> Array:
        """dg/dtau, which is also dH/dL. Call `amplitudes` first."""
        (x, y, _), (dx, dy, _, _) = self.points, self.velocities(amplitudes)
        return (x * dy - y * dx) / (self._squared_e + kernels.LEAST_E**2)

    @property
    def leverage(self) -> Array:
        """How much angular momentum a unit `push` gives each wire."""
        return self._fixed.mass * self.I * self._squared_e

    def push(self, amounts: Array) -> None:
        """Raise each j by its amount times e^2, along the meridian. Massless wires stay."""
        amounts = amounts * (self._fixed.mass > 0)
        climbs = amounts * self._squared_e
        self.points[:2] *= np.sqrt(1 - amounts * (2 * self.points[2] + climbs))
        self.points[2] += climbs

    @property
    def _squared_e(self) -> Array:
        return self.points[0] ** 2 + self.points[1] ** 2

    def remove(self, plunged: Array) -> None:
        """These wires, and no others, neither move nor pull from now on."""
        self.plunged = plunged
        self._fixed = self._fixed._replace(inverse_I=~plunged / self.I, mass=~plunged * self.mass)

    def _follow(
        self, amplitudes: Array, fields: Array, covered: Array, moments: Array, step: float
    ) -> float:
        """Fast wires may go anywhere in e, so their cells' fields and moments are needed whole."""
        chosen, before = np.flatnonzero(self._fast), self._ends
        self._tops[:, self._cell[chosen]] = fields.shape[2]
        for stage, tops in enumerate(self._tops * (covered < self._tops)):
            expand(self._psi, amplitudes[stage], tops, fields[stage])
        self._ends = ends = np.empty((4, len(chosen)))
        kernels.follow(
            fields, self._fixed, chosen, self.points, step, self._plunge_L, moments, ends
        )
        if ends.shape != before.shape:  # more have become fast
            return self._size
        return float(np.square(ends - before)[:3].sum())

    def _mesh_array(self, name: str) -> Array:
        _, harmonics, splines, _ = self._psi.shape
        return self._workspace.array(name, (*self._tops.shape, splines, harmonics, OCTET), float)

    def _cleared_moments(self) -> Array:
        moments = self._mesh_array("moments")
        moments.fill(0)
        self._tops.fill(0)
        return moments

    def _slopes(self) -> Array:
        return self._workspace.array("slopes", (2, 4, len(self.I)), float)

    def _projected(self, moments: Array) -> Array:
        amplitudes = np.zeros((len(moments), self._psi.shape[1], 2, self._psi.shape[3]))
        for stage, each in enumerate(moments):
            project(self._psi, each, self._tops[stage], amplitudes[stage])
        return amplitudes
