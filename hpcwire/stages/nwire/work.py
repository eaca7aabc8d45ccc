"""What a rank does: it takes a realisation, or its share of one, some steps further.

Ranks that share a realisation are a team. They add up their amplitudes in every iteration.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Work
from hpcwire.parallel.teams import Interrupted, Team
from hpcwire.physics.nwire.integration import WireIntegrator
from hpcwire.physics.nwire.system import ForceSums
from hpcwire.physics.nwire.wire_set import WireSet

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

GRACE = 2.0  # seconds that a step is given to end after a request to stop, before it is abandoned


class NwireTask(NamedTuple):
    realisation: int
    steps: range  # from the present one to the next snapshot's
    parts: list[WireSet]
    sources: list[WireSet]  # the same at the start of the run, if they have no self-gravity
    total_mass: float
    totals: list[float]  # the integrator's plunged_energy and error_ratio


class NwireResult(NamedTuple):
    step: int
    parts: list[tuple[Array, Array]]  # their points, and which have plunged
    totals: list[float]
    forces: ForceSums | None  # None short of the snapshot


@dataclass
class NwireWork(Work):
    system: Any  # a subclass of WireSystem
    tables: Any  # of the kind that it takes
    step: float
    seconds: float  # after which a task ends, so that its state can be saved
    team_size: int
    adaptive: bool  # whether the step is halved when the energy asks for it
    _team = Team(None, 1, 0)

    def warm(self) -> None:
        self.system.compile(self.tables)

    def open(self, comm: "Intracomm | None") -> None:
        self._team = Team(comm, self.team_size, self.system.longest_sum(self.tables))

    def close(self) -> None:
        self._team.close()

    def compute(self, task: NwireTask) -> NwireResult | None:
        return self._team.run(self._integrate, task)

    def _integrate(self, task: NwireTask) -> NwireResult:
        deadline, team, asked_at = time.monotonic() + self.seconds, self._team, inf

        def is_overdue() -> bool:
            nonlocal asked_at
            if self.stop.reason:
                asked_at = min(asked_at, time.monotonic())
            return time.monotonic() >= asked_at + GRACE

        def result(step: int, forces: ForceSums | None = None) -> NwireResult:
            ends, plunged_energy = wires.system.state()
            return NwireResult(step, ends, [plunged_energy, wires.error_ratio], forces)

        system = partial(
            self.system, self.tables, mass=task.total_mass, combine=team.sum, check=team.check
        )
        ends = [(part.points, part.plunged) for part in task.parts]
        latest = NwireResult(task.steps.start, ends, task.totals, None)
        with suppress(Interrupted), team.interruptible(is_overdue):
            wires = WireIntegrator(system, task.parts, task.sources, *task.totals)
            advance = wires.advance_adaptively if self.adaptive else wires.advance
            for step in task.steps:
                advance(step * self.step, self.step)
                latest, due = result(step + 1), self.stop.reason or time.monotonic() > deadline
                if team.sum(np.array(bool(due), float)):
                    break
            if latest.step == task.steps.stop:
                forces = wires.force_sums(not latest.step)
                team.sum(np.empty(0))  # so that no member has the snapshot unless all do
                latest = result(latest.step, forces)
        return latest
