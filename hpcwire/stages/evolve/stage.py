"""The evolve stage: the disc in time.

Blocks 0 and 1 are slots that take turns to hold the latest state between two snapshots. Each later
block is a snapshot, with the state to go on from.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import h5py
import numpy as np

from hpcwire.job.schema import Job
from hpcwire.physics.evolution.equation import LandauEquation, State
from hpcwire.physics.evolution.mean_field import RADII, MeanField
from hpcwire.physics.evolution.on_grid import GridMethod
from hpcwire.physics.evolution.particles import PARTS, ParticleMethod
from hpcwire.pipeline.layout import whole, within
from hpcwire.pipeline.stage import Figure, Film, Finished, Run, Stage
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.units import ACTION, DENSITY, DF
from hpcwire.stages.evolve import cost, summary
from hpcwire.stages.evolve.interaction import EvolveWork, SharedInteraction
from hpcwire.store.checkpoint import (
    Checkpoint,
    Region,
    checkpointing,
    read_marks,
)
from hpcwire.store.files import Dataset, population_group

SLOTS = 2
SAVE_INTERVAL = 2.0  # seconds
CLOCK, STATE = "checkpoint/clock", "checkpoint/state"
FIXED = ("L", "I", "volume", "radius")
TOTALS = ("mass", "angular_momentum", "energy", "entropy")
OWN = ("mean_L", "mean_eccentricity", "surface_density", "edge_mass")
SAME = 1e-9  # durations that differ by less are one


@dataclass(frozen=True)
class EvolveStage(Stage[Model]):
    name: ClassVar[str] = "evolve"
    needs: ClassVar[tuple[str, ...]] = ("table",)
    shape: list[int]
    populations: list[str]
    parts: int
    snapshots: int  # as the job has it; an extended run has more
    times: list[float]

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return job.evolve is not None

    @classmethod
    def plan(cls, model: Model) -> Self:
        job = model.job.evolve
        assert job is not None
        return cls(
            list(model.grid.shape),
            [population.name for population in model.system.populations],
            PARTS if job.method == "particles" else 1,
            job.snapshots,
            np.linspace(0, model.duration(job), job.snapshots).tolist(),
        )

    @classmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        particles = model.job.evolve and model.job.evolve.method == "particles"
        own = ("evolve.particles", "evolve.seed") if particles else ("evolve.tolerance",)
        return model.dynamics_settings(exact=False) | model.settings("evolve.method", *own)

    memory = staticmethod(cost.memory)
    size = staticmethod(cost.size)
    summarise = staticmethod(summary.summarise)
    warnings = staticmethod(summary.warnings)
    headline = staticmethod(summary.headline)

    @classmethod
    def figures(cls, finished: Finished) -> Mapping[str, Figure | Film]:
        from hpcwire.stages.evolve.figures import catalogue

        return catalogue(finished[cls.name])

    def conflicts(self, model: Model) -> list[str]:
        if model.job.evolve is None:
            return []
        wanted, stored = self.plan(model).times, self.times
        if wanted[-1] < stored[-1] * (1 - SAME):
            name = "evolve.tau" if model.job.evolve.time is None else "evolve.time"
            return [f"{name} (was tau = {stored[-1]:g}, now {wanted[-1]:g}; it can only be raised)"]
        if len(wanted) != self.snapshots and not self.successor(model):
            return [f"evolve.snapshots (was {self.snapshots}, now {len(wanted)})"]
        return []

    def is_extended_by(self, model: Model) -> bool:
        return self.successor(model) is not None

    def successor(self, model: Model) -> Self | None:
        """The stored snapshots, and then those of the longer run that come after them."""
        wanted = self.plan(model)
        later = [tau for tau in wanted.times if tau > self.times[-1] * (1 + SAME)]
        return replace(wanted, times=self.times + later) if later else None

    def datasets(self) -> dict[str, Dataset]:
        grid, times, count = tuple(self.shape), (len(self.times),), len(self.populations)
        datasets = {
            CLOCK: Dataset((len(self), 3), "1", "each block's tau, next step and count of steps"),
            STATE: Dataset((len(self), count, *grid, self.parts), DF, "each block's F"),
            "L": Dataset(grid, ACTION, "angular momentum; arrays are indexed [L, I - L]"),
            "I": Dataset(grid, ACTION, "fast action, sqrt(G M_bh a)"),
            "volume": Dataset(grid, "mpc4 / kyr2", "area of each node's cell in L and I"),
            "radius": Dataset((RADII,), "mpc", "radii of the surface densities"),
            "tau": Dataset(times, "tau", "time of each snapshot"),
            "time_myr": Dataset(times, "Myr", "time of each snapshot"),
            "mass": Dataset(times, "solMass", "mass in the domain"),
            "angular_momentum": Dataset(times, f"solMass {ACTION}", "total L"),
            "energy": Dataset(
                times, "solMass mpc2 / kyr2", "total energy, less the Keplerian part"
            ),
            "entropy": Dataset(times, "1", "minus the sum over stars of ln F"),
        }
        for name in self.populations:
            datasets |= within(
                population_group(name),
                {
                    "df": Dataset(times + grid, DF, "F of this population"),
                    "mean_L": Dataset(times, ACTION, "mean L of its stars"),
                    "mean_eccentricity": Dataset(times, "1", "their mean eccentricity"),
                    "surface_density": Dataset((*times, RADII), DENSITY, "its Sigma"),
                    "edge_mass": Dataset(
                        (*times, 3), "1", "its share in the last tenth before L_min, L_max, Jr_max"
                    ),
                },
            )
        return datasets

    def __len__(self) -> int:
        return SLOTS + len(self.times)

    def regions(self, block: int) -> list[Region]:
        regions = [Region(CLOCK, block), Region(STATE, block)]
        if block >= SLOTS:
            series = (name for name in self.datasets() if name not in (CLOCK, STATE, *FIXED))
            regions += [Region(name, block - SLOTS) for name in series]
        return regions + whole(FIXED if block == SLOTS else ())

    @property
    def required(self) -> range:
        return range(SLOTS, len(self))

    def describe(self, file: h5py.File) -> str:
        reached = file[CLOCK][:, 0][read_marks(file)[0]].max(initial=0)
        return f", at tau = {reached:.9g} of {self.times[-1]:g}"

    def compute(self, run: Run[Model]) -> None:
        model, job = run.model, run.model.job.evolve
        assert job is not None
        field = MeanField(model.system, model.grid, model.precession)
        work = EvolveWork(run.path("table"), model.grid)
        equation = LandauEquation(field, SharedInteraction(run.pool, work.strips))
        method: GridMethod | ParticleMethod = GridMethod(equation, job.tolerance)
        if job.method == "particles":
            method = ParticleMethod(equation, job.particles, job.seed, run.pool.share)

        with checkpointing(run.path(self.name), self) as checkpoint, run.pool.working(work):
            missing = checkpoint.missing(self.required)
            left = sum(np.diff(self.times, prepend=0)[block - SLOTS] for block in missing)
            with run.progress.bar(self.name, self.times[-1], left) as advance:
                for block in missing:
                    until = self.times[block - SLOTS]
                    state = self._latest(checkpoint, block) if block > SLOTS else method.start()
                    saved = time.monotonic()
                    while state.tau < until:
                        run.pool.check_stop()
                        before, state = state.tau, method.step(state, until)
                        advance(state.tau - before)
                        if run.pool.stop.reason or time.monotonic() - saved > SAVE_INTERVAL:
                            self._save_slot(checkpoint, state)
                            saved = time.monotonic()
                    checkpoint.save(block, self._snapshot(field, state))
                    checkpoint.commit(now=True)

    def _latest(self, checkpoint: Checkpoint, block: int) -> State:
        """The most advanced state on the way to this snapshot."""
        clocks, until = checkpoint.file[CLOCK], self.times[block - SLOTS]
        slots = [
            slot for slot in range(SLOTS) if checkpoint.is_done(slot) and clocks[slot, 0] <= until
        ]
        best = max([block - 1, *slots], key=lambda candidate: clocks[candidate, 0])
        tau, dt, steps = clocks[best]
        return State(float(tau), float(dt), int(steps), checkpoint.file[STATE][best])

    def _save_slot(self, checkpoint: Checkpoint, state: State) -> None:
        def worth(slot: int) -> float:
            tau = checkpoint.file[CLOCK][slot, 0]
            return tau if checkpoint.is_done(slot) and tau < state.tau else -1.0

        slot = min(range(SLOTS), key=worth)
        checkpoint.forget([slot])
        checkpoint.save(slot, _state_arrays(state))
        checkpoint.commit(now=True)

    def _snapshot(self, field: MeanField, state: State) -> dict[str, Any]:
        found = vars(field.diagnose(state.F))
        arrays = _state_arrays(state) | {name: found[name] for name in TOTALS}
        arrays |= dict(zip(FIXED, (field.L, field.I, field.grid.volumes, field.radii), strict=True))
        arrays |= {"tau": state.tau, "time_myr": state.tau / field.system.tau_per_myr}
        for p, population in enumerate(self.populations):
            own = {"df": state.F[p]} | {name: found[name][p] for name in OWN}
            arrays |= within(population_group(population), own)
        return arrays


def _state_arrays(state: State) -> dict[str, Any]:
    return {CLOCK: (state.tau, state.dt, state.steps), STATE: state.parts}
