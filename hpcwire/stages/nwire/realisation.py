"""One realisation as rank 0 sees it: where it is, what it does next, and what is saved of it."""

import time
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hpcwire.physics.nwire.system import ForceSums
from hpcwire.pipeline.saved_state import SLOTS, SavedState
from hpcwire.stages.nwire.geometry import Geometry
from hpcwire.stages.nwire.layout import CLOCK, PLUNGED, POINTS, NwireLayout
from hpcwire.stages.nwire.work import NwireResult, NwireTask
from hpcwire.store.checkpoint import Checkpoint


@dataclass(frozen=True)
class Simulation:
    """What all realisations have in common."""

    geometry: Geometry
    layout: NwireLayout
    checkpoint: Checkpoint
    steps: int  # between two snapshots
    seconds: float  # between two saves of the state

    def missing(self, realisation: int) -> list[int]:
        """Its snapshots that are not done."""
        block, is_done = self.layout.blocks["snapshots"].block, self.checkpoint.is_done
        return [s for s in range(self.layout.snapshots) if not is_done(block(s, realisation))]

    def saved_state(self, realisation: int) -> SavedState:
        """Its times are counts of steps."""
        blocks = [self.layout.blocks["state"].block(realisation, slot) for slot in range(SLOTS)]
        clocks = self.checkpoint.file[CLOCK]
        return SavedState(self.checkpoint, blocks, lambda slot: clocks[realisation, slot, 0])

    def steps_left(self, realisation: int) -> int:
        missing, saved = self.missing(realisation), self.saved_state(realisation)
        slot = saved.latest(missing[0] * self.steps)
        return missing[-1] * self.steps - (0 if slot is None else int(saved.time_of(slot)))


class Realisation:
    """It goes on from the latest slot before its first missing snapshot, or else from the start."""

    def __init__(self, plan: Simulation, number: int) -> None:
        self._plan, self._number, self.missing = plan, number, plan.missing(number)
        self._wires = self._start = plan.geometry.draw(number)
        self._step, self._totals = 0, [0.0, 0.0]
        self._saved, self._saved_at = plan.saved_state(number), time.monotonic()
        if (slot := self._saved.latest(self.missing[0] * plan.steps)) is not None:
            file = plan.checkpoint.file
            clock, points, plunged = (file[name][number, slot] for name in (CLOCK, POINTS, PLUNGED))
            self._wires = self._start._replace(points=points, plunged=plunged > 0)
            self._step, self._totals = int(clock[0]), clock[1:].tolist()

    def tasks(self, members: int) -> list[NwireTask]:
        """One for each rank of the team."""
        geometry = self._plan.geometry
        parts = self._wires.parts(geometry.part_size)
        sources = [] if geometry.keys.self_gravity else self._start.parts(geometry.part_size)
        steps = range(self._step, self.missing[0] * self._plan.steps)
        cuts, mass = len(parts) * np.arange(members + 1) // members, float(self._start.mass.sum())
        return [
            NwireTask(self._number, steps, parts[a:b], sources[a:b], mass, self._totals)
            for a, b in pairwise(cuts)
        ]

    def receive(self, results: list[NwireResult], stopping: bool) -> int:
        """Take in what the team has done, and save what is due. Returns the steps made."""
        plan, first = self._plan, results[0]
        ends = (end for result in results for end in result.parts)
        points, plunged = (np.hstack(each) for each in zip(*ends, strict=True))
        self._wires = self._wires._replace(points=points, plunged=plunged)
        made, self._step, self._totals = first.step - self._step, first.step, first.totals
        if forces := [result.forces for result in results if result.forces]:
            snapshot = self.missing.pop(0)
            block = plan.layout.blocks["snapshots"].block(snapshot, self._number)
            plan.checkpoint.save(block, self._snapshot(snapshot, forces))
        is_due = stopping or not self.missing or time.monotonic() - self._saved_at > plan.seconds
        if is_due and self._step:  # the start can be drawn again
            clock = [self._step, *self._totals]
            self._saved.save(self._step, {CLOCK: clock, POINTS: points, PLUNGED: plunged})
            self._saved_at = time.monotonic()
        return made

    def _snapshot(self, snapshot: int, forces: list[ForceSums]) -> dict[str, Any]:
        geometry, tau = self._plan.geometry, snapshot * self._plan.layout.interval
        times = {"tau": tau, "time_myr": tau / (1000 * geometry.tau_per_kyr)}
        return times | geometry.snapshot(self._start, self._wires, forces, first=not snapshot)
