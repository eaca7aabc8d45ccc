"""The nwire stage's file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import h5py

from hpcwire.physics.nwire.diffusion import QUARTERS
from hpcwire.pipeline.blocks import BlockGroup, at
from hpcwire.pipeline.layout import Block, Layout, scalar
from hpcwire.pipeline.saved_state import SLOTS
from hpcwire.scenario.objects import Scenario
from hpcwire.stages.nwire.geometry import geometry_of, module_of
from hpcwire.store.checkpoint import Region, read_marks
from hpcwire.store.files import Dataset

CLOCK, POINTS, PLUNGED = "checkpoint/clock", "checkpoint/points", "checkpoint/plunged"
SAME = 1e-9  # durations that differ by less are one


@dataclass(frozen=True)
class NwireLayout(Layout[Scenario]):
    """First come two slots for each realisation, which take turns to hold its latest state.

    Then the mesh and the step; each snapshot of every realisation; and last their analysis.
    """

    wires: int  # with the test wires
    test_wires: int
    realisations: int
    populations: list[str]
    interval: float
    snapshots: int
    asked: list[float]  # the job's duration and snapshots; an extended run keeps its interval
    theories: list[str]
    geometry: str = "plane"
    disc_wires: int = 0  # out of the plane, where others may be a cusp's

    def conflicts(self, scenario: Scenario) -> list[str]:
        if (job := scenario.job.nwire) is None:
            return []
        (tau, snapshots), wanted = self.asked, geometry_of(scenario).duration
        if wanted < tau * (1 - SAME):
            name = "nwire.tau" if job.time is None else "nwire.time"
            return [f"{name} (was tau = {tau:g}, now {wanted:g}; it can only be raised)"]
        if job.snapshots != snapshots and wanted <= tau * (1 + SAME):
            return [f"nwire.snapshots (was {snapshots:g}, now {job.snapshots})"]
        return []

    def is_extended_by(self, scenario: Scenario) -> bool:
        return self.successor(scenario) is not None

    def successor(self, scenario: Scenario) -> Layout[Scenario] | None:
        """A longer run, or the same one beside other theories."""
        if (job := scenario.job.nwire) is None:
            return None
        geometry = geometry_of(scenario)
        wanted = replace(self, theories=geometry.layout_fields()["theories"])
        if (tau := geometry.duration) > self.asked[0] * (1 + SAME):
            snapshots = 1 + ceil(tau / self.interval * (1 - SAME))
            return replace(wanted, snapshots=snapshots, asked=[tau, job.snapshots])
        return None if wanted == self else wanted

    def migrated_blocks(self, file: h5py.File) -> Iterator[Block]:
        outdated = self.blocks["analysis"].numbers
        return (block for block in super().migrated_blocks(file) if block[0] not in outdated)

    def block_groups(self) -> dict[str, BlockGroup]:
        slots, own = (self.realisations, SLOTS), module_of(self.geometry, "datasets").datasets(self)
        state = {
            CLOCK: Dataset((*slots, 3), "1", "each slot's steps, energy carried off and strain"),
            POINTS: replace(own.points, shape=(*slots, *own.points.shape)),
            PLUNGED: Dataset((*slots, self.wires), "1", "1 for its wires that have plunged", "u1"),
        }
        step = {"step": scalar("tau", "the longest step that the wires share")}
        return {
            "state": BlockGroup(state, (range(self.realisations), range(SLOTS)), scratch=True),
            "setup": BlockGroup(step | own.setup),
            "snapshots": self._snapshot_blocks(own.constants, own.series),
            "analysis": BlockGroup(own.analysis),
        }

    def _snapshot_blocks(
        self, constants: dict[str, Dataset], series: dict[str, Dataset]
    ) -> BlockGroup:
        times = {
            "tau": Dataset((self.snapshots,), "tau", "time of each snapshot"),
            "time_myr": Dataset((self.snapshots,), "Myr", "time of each snapshot"),
        }

        def regions(snapshot: int, realisation: int) -> list[Region]:
            own = at(series, realisation, snapshot) + at(constants, realisation) * (snapshot == 0)
            return own + at(times, snapshot) * (realisation == 0)

        axes = range(self.snapshots), range(self.realisations)
        return BlockGroup(times | constants | series, axes, regions)

    @property
    def groups(self) -> int:
        """Of wires in a plane, for their diffusion."""
        return QUARTERS + bool(self.test_wires)

    def describe(self, file: h5py.File) -> str:
        done = read_marks(file)[0][self.blocks["snapshots"].numbers].reshape(self.snapshots, -1)
        if self.realisations > 1:
            return f", with {done.all(axis=0).sum()} of {self.realisations} realisations finished"
        reached = self.interval * max(done.sum() - 1, 0)
        return f", past tau = {reached:.9g} of {self.interval * (self.snapshots - 1):g}"
