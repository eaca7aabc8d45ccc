"""A run of wires in three dimensions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire.spatial.external import external_energy
from hpcwire.physics.nwire.spatial.losses import lost_in_step
from hpcwire.physics.nwire.spatial.multipoles import deposit, gather
from hpcwire.physics.nwire.spatial.own_field import remove_own_field
from hpcwire.physics.nwire.spatial.part import SpatialPart
from hpcwire.physics.nwire.spatial.state import HISTORY, PHASE
from hpcwire.physics.nwire.spatial.substeps import MOST_SUBSTEPS, SHARES, follow, mark_fast

WIRES_IN_PART = 512  # their nodes then fit the cache, and outweigh a part's own moments


class FastPath(NamedTuple):
    """Where a wire that takes substeps has been, in the latest iteration."""

    points: Array  # as `follow` has them
    end: Array  # [row, 1]; infinite before its first substeps
    is_lost: bool = False


class WirePart(SpatialPart):
    """Wires, whose j and e both move, and which may be lost to the hole."""

    def amplitudes(self, points: Array) -> Array:
        """As `SpatialPart.amplitudes`."""
        return self._deposited(self.a, self._mass, points)

    def mutual_rates(self, field: Array, points: Array) -> Array:
        """dj/dtau and de/dtau as [6, wire], without each wire's pull on itself."""
        tables, rates = self._tables, np.empty((self.rows, len(self.I)))
        wires = self.a, self._inverse_I, points, rates
        gather(tables.mesh, tables.harmonics, (field, field), 0.0, *wires)
        self._remove_own_field(points, rates)
        return rates

    def local_energy(self) -> float:
        """Its wires' energy in the external field, less that of each in its own."""
        own = self._remove_own_field(self.points, np.zeros((self.rows, len(self.I))))
        return external_energy(self._tables.external, self.I, self._mass, self.points) - own

    def begin(self, step: float) -> None:
        """As `SpatialPart.begin`, and find the wires that will take substeps."""
        super().begin(step)
        self._paths: dict[int, FastPath] = {}
        self._add_fast_wires()

    def stage_amplitudes(self) -> Array:
        """With each fast wire spread along its path."""
        mass = self._mass * ~self._fixed
        moments = np.array([self._deposited(self.a, mass, points) for points in self._stages])
        return moments + self._along_paths(list(self._paths)) if self._paths else moments

    def _substep(self, fields: Array, check: Callable[[], None]) -> float:
        tables, moved = self._tables, 0.0
        room = np.empty((SHARES + 2, 4 * MOST_SUBSTEPS))
        for n, before in self._paths.items():
            check()
            others = fields - tables.field_of(self._along_paths([n])) if self.mass[n] else fields
            constants = self.a[n], self.I[n], self._frequency[n], tables.model.cone_L / self.I[n]
            end, expansion = self.points[:HISTORY, [n]], (tables.mesh, tables.harmonics)
            count, lost = follow(
                *expansion, tables.external, others, constants, self._step, end, room
            )
            if not count:
                return np.inf
            self._paths[n] = FastPath(room[:, :count].copy(), end, lost)
            moved += min(np.square(end - before.end).sum(), 1.0)
        return moved + self._add_fast_wires()

    def _add_fast_wires(self) -> int:
        """Returns how many are new. Until their first substeps, their path is their two stages."""
        before, self._fixed = self._fixed, self._fixed.copy()
        mark_fast(self._tables.external, self.I, self.points, self._stages, self._step, self._fixed)
        for n in (new := np.flatnonzero(self._fixed & ~before).tolist()):
            points = np.vstack([self._stages[:, :, n].T, np.eye(2)])
            self._paths[n] = FastPath(points, np.full((HISTORY, 1), np.inf))
        return len(new)

    def _end_orbits(self, start: Array) -> Array:
        orbits, cones = self._frequency * self._step, self._tables.model.cone_L * self._inverse_I
        lost = lost_in_step(start, self._stages, orbits, cones)
        self.points[PHASE] = (start[PHASE] + orbits) % 1
        for n, path in self._paths.items():
            self.points[:PHASE, n], self.points[HISTORY:, n] = path.end[:PHASE, 0], 0
            lost[n] = path.is_lost
        return lost

    @property
    def _frequency(self) -> Array:
        """Of each star round its wire, in turns per tau."""
        model = self._tables.model
        return 1 / (model.nucleus.black_hole.period(self.a) * model.tau_per_kyr)

    def _along_paths(self, wires: list[int]) -> Array:
        paths = [self._paths[n].points for n in wires]
        owners, points = np.repeat(wires, [path.shape[1] for path in paths]), np.hstack(paths)
        a, mass, points = self.a[owners], self.mass[owners], np.ascontiguousarray(points)
        return np.array([self._deposited(a, mass * share, points) for share in points[SHARES:]])

    def _deposited(self, a: Array, mass: Array, points: Array) -> Array:
        moments = np.zeros_like(self._tables.fixed_field)
        deposit(self._tables.mesh, self._tables.harmonics, a, mass, points, moments)
        return moments

    def _remove_own_field(self, points: Array, rates: Array) -> float:
        wires = self.a, self._mass, self._inverse_I, points, rates
        tables = self._tables
        return remove_own_field(tables.mesh, tables.harmonics.l_max, tables.own_couplings, *wires)
