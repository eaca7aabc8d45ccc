"""What a rank does: it takes a realisation, or its share of one, some steps further.

Ranks that share a realisation are a team. They add up their amplitudes in every iteration.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Work
from hpcwire.physics.nwire.ensemble import Ensemble, Sources, compile_kernels
from hpcwire.physics.nwire.pace import Pace
from hpcwire.physics.nwire.part import Batch
from hpcwire.physics.nwire.tables import Tables

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Record(NamedTuple):
    """What a realisation keeps of its past, beside its wires."""

    carried_energy: float = 0.0
    strain: float = 0.0


class Leg(NamedTuple):
    realisation: int
    steps: range  # from the present one to the next snapshot's
    parts: list[Batch]
    sources: list[Batch]  # the same at the start of the run, if they have no self-gravity
    total_mass: float
    record: Record


class Survey(NamedTuple):
    """What a snapshot needs of the forces."""

    energy: float  # less that of the same wires on circles
    velocities: list[Array]  # of each part's sum of mass times eccentricity vector
    omega: list[Array]  # at the first snapshot only


class Arrival(NamedTuple):
    step: int
    parts: list[tuple[Array, Array]]  # their points, and which have plunged
    record: Record
    survey: Survey | None  # None short of the snapshot


class TeamFailed(Exception):
    """Another rank of the team has, and reports why."""


class Team:
    def __init__(self, comm: "Intracomm | None", length: int) -> None:
        """All messages have this length, so that a rank that fails can answer whichever is next."""
        self.comm, self._length = comm, length + 1

    def sum(self, values: Array, failed: bool = False) -> Array:
        if self.comm is None:
            return values
        message, total = np.zeros((2, self._length))
        message[: values.size], message[-1] = values.ravel(), failed
        request = self.comm.Iallreduce(message, total)
        while not request.Test():  # a blocking wait would starve a rank on the same core
            os.sched_yield()
        if total[-1] and not failed:
            raise TeamFailed
        return total[: values.size].reshape(values.shape)

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except TeamFailed:
            raise
        except Exception:
            self.sum(np.empty(0), failed=True)
            raise
        self.sum(np.empty(0))


@dataclass
class NwireWork(Work):
    tables: Tables
    step: float
    seconds: float  # after which a leg ends, to be saved
    team_size: int
    paced: bool  # whether the step is halved when the energy asks for it
    _team = Team(None, 0)

    def warm(self) -> None:
        compile_kernels(self.tables)

    def open(self, comm: "Intracomm | None") -> None:
        own = comm.Split(comm.rank // self.team_size) if comm and self.team_size > 1 else None
        self._team = Team(own, Ensemble.longest_sum(self.tables))  # type: ignore[arg-type]

    def close(self) -> None:
        if self._team.comm:
            self._team.comm.Free()

    def compute(self, task: Leg | None) -> Arrival | None:
        if task is None:
            return None
        try:
            with self._team.together():
                return self._travel(task)
        except TeamFailed:
            return None

    def _travel(self, leg: Leg) -> Arrival:
        def ensemble(parts: list[Batch]) -> Ensemble:
            return Ensemble(self.tables, parts, leg.total_mass, self._team.sum)

        started, sources = time.monotonic(), Sources(ensemble(leg.sources)) if leg.sources else None
        moving = ensemble(
            [p._replace(mass=0 * p.mass) for p in leg.parts] if sources else leg.parts
        )
        circular = ensemble([part.circular() for part in leg.parts]).energy()
        (moving.carried_energy, strain), reached = leg.record, leg.steps.start
        pace = Pace(moving, circular, strain) if self.paced else None
        advance = pace.advance if pace else partial(moving.advance, sources=sources)
        for step in leg.steps:
            advance(step * self.step, self.step)
            reached, tired = step + 1, self.stop.reason or time.monotonic() - started > self.seconds
            if self._team.sum(np.array(bool(tired), float)):
                break
        ends, survey = [(part.points, part.plunged) for part in moving.parts], None
        record = Record(moving.carried_energy, pace.strain if pace else 0.0)
        if reached == leg.steps.stop:
            if sources:  # they moved without their masses
                pairs = zip(leg.parts, ends, strict=True)
                moving = ensemble([Batch(part.I, part.mass, *end) for part, end in pairs])
            survey = _survey(moving, record.carried_energy - circular, first=not reached)
        return Arrival(reached, ends, record, survey)


def _survey(wires: Ensemble, offset: float, first: bool) -> Survey:
    amplitudes = wires.amplitudes()
    velocities = [(part.mass * part.velocities(amplitudes)[:2]).sum(axis=1) for part in wires.parts]
    return Survey(wires.energy() + offset, velocities, wires.precession() if first else [])
