"""What a run of wires and a run of annuli have in common: their state, and a step's iteration."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire.collocation import step_end
from hpcwire.physics.nwire.spatial.collocation import collocate, next_history, predicted_rates
from hpcwire.physics.nwire.spatial.external import angular_velocities
from hpcwire.physics.nwire.spatial.state import (
    HISTORY,
    HISTORY_TERMS,
    moving_rows,
    state_rows,
)
from hpcwire.physics.nwire.spatial.tables import SpatialTables
from hpcwire.physics.nwire.wire_set import WireSet

# The error that the iteration leaves in the stages, over their distance from the start. It is the
# last move times the ratio of that to the move before.
CONVERGED = 5e-8
ROUND_OFF = 1e-8  # an rms move that no longer falls is accepted under this, as on circular orbits


class SpatialPart(ABC):
    """A `SystemPart` in three dimensions. Its wires are neighbours in I."""

    def __init__(self, tables: SpatialTables, wires: WireSet) -> None:
        self._tables, self.I, self.mass = tables, wires.I, wires.mass
        self.population, self.a = wires.population, wires.I**2 / tables.model.GM
        self.rows = moving_rows(annuli=tables.model.annuli)
        self.points = np.zeros((state_rows(annuli=tables.model.annuli), len(wires.I)))
        self.points[: len(wires.points)] = wires.points
        self.remove(wires.plunged.astype(bool))

    def remove(self, plunged: Array) -> None:
        """These wires, and no others, neither move nor pull from now on."""
        self.plunged = plunged
        self._mass, self._inverse_I = ~plunged * self.mass, ~plunged / self.I

    @abstractmethod
    def amplitudes(self, points: Array) -> Array:
        """The sums of mass times B_p(r) Y_lm with its wires at these points: [spline, column]."""

    @abstractmethod
    def mutual_rates(self, field: Array, points: Array) -> Array:
        """[row, wire] per tau, by the other wires and a companion, whose field this is."""

    @abstractmethod
    def local_energy(self) -> float:
        """What its wires add to the energy that the moments give."""

    def external_turning(self) -> Array:
        """The angular velocity [3, wire] that is not the other wires' doing, in radians per tau."""
        return ~self.plunged * angular_velocities(self._tables.external, self.I, self.points)

    def begin(self, step: float) -> None:
        """Begin a step, with the stages that the mutual rates of the last ones foretell."""
        self._stages = np.array([self.points[: self.rows]] * 2)
        self._rates, self._fixed = predicted_rates(self._history, step), self.plunged
        self._step, self._moved = step, np.inf
        self._collocate()

    def stage_amplitudes(self) -> Array:
        """Its term of the amplitudes at both stages."""
        return np.array([self.amplitudes(points) for points in self._stages])

    def iterate(self, fields: Array, step: float, check: Callable[[], None]) -> float:
        """As `SystemPart.iterate`."""
        self._rates = np.array(list(map(self.mutual_rates, fields, self._stages)))
        moved, largest, distance = self._collocate()
        substeps = self._substep(fields, check)
        moved, before = np.sqrt(moved + substeps), self._moved
        self._moved = moved
        if not (largest < 4 and moved < np.inf):  # a wire has jumped across its sphere
            return np.inf
        if moved < ROUND_OFF * np.sqrt(len(self.I)) and not 0 < moved < 0.5 * before:
            return 0.0
        ratio = min(moved / before, 1) if before < np.inf and not substeps else 1
        return float(moved * ratio / (CONVERGED * np.sqrt(distance) + 1e-300))

    def finish(self) -> Array:
        """Move to the step's end. Returns whether each star was lost on the way."""
        start, self.points = self.points, np.empty_like(self.points)
        self.points[self.rows : HISTORY] = start[self.rows : HISTORY]
        self.points[: self.rows] = step_end(start[: self.rows], self._stages)
        history = start[HISTORY:].reshape(HISTORY_TERMS, self.rows, -1)
        self._history[:] = next_history(history, self._rates, self._step)
        lost = self._end_orbits(start)
        del self._stages, self._rates
        return lost

    def _substep(self, fields: Array, check: Callable[[], None]) -> float:
        """Move the wires that take substeps. Returns the sum of their squared moves."""
        return 0.0

    def _end_orbits(self, start: Array) -> Array:
        """Complete the step's end with what depends on the stars' own orbits."""
        return np.zeros(len(self.I), bool)

    @property
    def _history(self) -> Array:
        return self.points[HISTORY:].reshape(HISTORY_TERMS, self.rows, -1)

    def _collocate(self) -> tuple[float, float, float]:
        fixed = self._tables.external, self.I, self.points
        return collocate(*fixed, self._rates, self._step, self._fixed, self._stages)
