"""The nwire stage: a disc or a cusp as N wires, with no kinetic theory."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import ceil
from typing import Any, ClassVar, Self

from hpcwire.job.schema import Job
from hpcwire.parallel.pool import Pool
from hpcwire.physics.nwire.wire_set import count_parts
from hpcwire.pipeline.answers import Caution
from hpcwire.pipeline.presented import PresentedStage
from hpcwire.pipeline.stage import Run
from hpcwire.scenario.nucleus import require_outside_horizon
from hpcwire.scenario.objects import Scenario
from hpcwire.scenario.settings import APSIDES
from hpcwire.stages.nwire.geometry import Geometry, geometry_of, module_of
from hpcwire.stages.nwire.inputs import settings
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.stages.nwire.realisation import Realisation, Simulation
from hpcwire.stages.nwire.work import NwireResult, NwireTask, NwireWork
from hpcwire.store.checkpoint import Checkpoint, checkpointing

# Between two saves of a realisation's state. With the wires' share, saving takes a few per cent.
SAVE_SECONDS, SAVE_SECONDS_PER_WIRE = 2.0, 4e-6
EXTENDABLE = ("nwire.tau", "nwire.time", "nwire.snapshots", "nwire.theory")

Advance = Callable[[float], None]


@dataclass(frozen=True)
class NwireStage(NwireLayout, PresentedStage[Scenario]):
    name: ClassVar[str] = "nwire"
    title: ClassVar[str] = "N wires"

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return job.nwire is not None

    @classmethod
    def plan(cls, scenario: Scenario) -> Self:
        job, geometry = settings(scenario), geometry_of(scenario)
        return cls(
            wires=geometry.wires,
            test_wires=job.test_wires,
            realisations=job.realisations,
            interval=geometry.duration / (job.snapshots - 1),
            snapshots=job.snapshots,
            asked=[geometry.duration, job.snapshots],
            **geometry.layout_fields(),
        )

    @classmethod
    def depends_on(cls, scenario: Scenario) -> dict[str, Any]:
        own = {k: v for k, v in scenario.settings("nwire", APSIDES).items() if k not in EXTENDABLE}
        grainy = scenario.settings("cusp") if settings(scenario).cusp_wires else {}
        return scenario.settings.of_disc() | grainy | own

    @classmethod
    def check(cls, scenario: Scenario) -> None:
        geometry_of(scenario).check()
        if a := settings(scenario).test_semi_major_axis:
            require_outside_horizon("nwire.test_semi_major_axis", a, scenario.nucleus.black_hole)

    @classmethod
    def cautions(cls, scenario: Scenario) -> Iterator[Caution]:
        if (geometry := geometry_of(scenario)).is_fixed and geometry.keys.realisations > 1:
            yield "the catalogue fixes every apsis, so its nwire.realisations are all the same"
        yield from geometry.cautions()

    @classmethod
    def flops(cls, scenario: Scenario) -> float | tuple[float, float]:
        return module_of(settings(scenario).geometry, "cost").flops(scenario)

    @classmethod
    def memory(cls, scenario: Scenario, ranks: int) -> float:
        return module_of(settings(scenario).geometry, "cost").memory(scenario, ranks)

    @classmethod
    def size(cls, scenario: Scenario) -> str:
        job, wires = settings(scenario), geometry_of(scenario).wires
        return f"nwire has {job.realisations} x {job.snapshots} snapshots of {wires} wires"

    def compute(self, run: Run[Scenario]) -> None:
        geometry = geometry_of(run.scenario)
        with checkpointing(run.path(self.name), self) as checkpoint:
            if checkpoint.missing(chain(self.blocks["setup"], self.blocks["snapshots"])):
                self._simulate(run, geometry, checkpoint)
            if not checkpoint.is_done(last := self.blocks["analysis"].block()):
                checkpoint.commit(now=True)
                run.pool.check_stop()
                checkpoint.save(last, geometry.analysis(self, checkpoint.file, run.pool))

    def _simulate(self, run: Run[Scenario], geometry: Geometry, checkpoint: Checkpoint) -> None:
        job, tables = geometry.keys, self._set_up(geometry, checkpoint, run.pool)
        run.pool.check_stop()
        step = float(checkpoint.file["step"][()])
        steps = round(self.interval / step)
        seconds = SAVE_SECONDS + SAVE_SECONDS_PER_WIRE * self.wires
        plan = Simulation(geometry, self, checkpoint, steps, seconds)
        if not (left := [each for each in range(self.realisations) if plan.missing(each)]):
            return
        total = self.realisations * (self.snapshots - 1) * steps
        team = max(min(count_parts(self.wires, geometry.part_size), run.pool.size // len(left)), 1)
        adaptive = job.self_gravity and job.step is None
        with (
            run.pool.working(NwireWork(geometry.system, tables, step, seconds, team, adaptive)),
            run.progress.bar(self.name, total, sum(map(plan.steps_left, left))) as advance,
        ):
            if team > 1:
                _in_teams(run.pool, plan, left, team, advance)
            else:
                _one_to_a_rank(run.pool, plan, left, advance)

    def _set_up(self, geometry: Geometry, checkpoint: Checkpoint, pool: Pool) -> Any:
        """The tables. They and the step are chosen once, on the first realisation."""
        if checkpoint.is_done(block := self.blocks["setup"].block()):
            return geometry.stored_tables(checkpoint.file)
        tables, longest, arrays = geometry.set_up(pool)
        step = self.interval / max(ceil(self.interval / longest - 1e-9), 1)
        checkpoint.save(block, {"step": step} | arrays)
        return tables


def _one_to_a_rank(pool: Pool, plan: Simulation, left: list[int], advance: Advance) -> None:
    """Rank 0 holds only the realisations that are under way."""
    waiting, running, tasks = iter(left), dict[int, Realisation](), deque[NwireTask]()

    def begin(count: int) -> None:
        for number in islice(waiting, count):
            running[number] = Realisation(plan, number)
            tasks.extend(running[number].tasks(1))

    def receive(task: NwireTask, result: NwireResult) -> None:
        realisation = running[task.realisation]
        advance(realisation.receive([result], bool(pool.stop.reason)))
        if realisation.missing:
            tasks.extend(realisation.tasks(1))
        else:
            del running[task.realisation]
            begin(1)

    begin(pool.size + (pool.size > 1))  # one in hand, so that no rank waits for a save
    pool.farm(tasks, receive, plan.checkpoint.commit)


def _in_teams(pool: Pool, plan: Simulation, left: list[int], team: int, advance: Advance) -> None:
    """All realisations at once, each on `team` consecutive ranks."""
    running = [Realisation(plan, number) for number in left]
    while running := [each for each in running if each.missing]:
        pool.check_stop()
        results = pool.share([task for each in running for task in each.tasks(team)])
        for place, each in enumerate(running):
            advance(each.receive(results[place * team :][:team], bool(pool.stop.reason)))
