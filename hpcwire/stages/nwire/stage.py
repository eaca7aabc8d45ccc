"""The nwire stage: the disc as N wires, with no kinetic theory."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import ceil
from typing import Any, ClassVar, Self

from hpcwire.job.schema import Job
from hpcwire.job.sections import Nwire
from hpcwire.parallel.pool import Pool
from hpcwire.physics.nwire.planar.accuracy import choose_mesh
from hpcwire.physics.nwire.initial_conditions import InitialConditions
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.planar.time_step import longest_step
from hpcwire.physics.nwire.wire_set import count_parts
from hpcwire.pipeline.layout import within
from hpcwire.pipeline.presented import PresentedStage
from hpcwire.pipeline.stage import Run
from hpcwire.scenario.nucleus import require_outside_horizon
from hpcwire.scenario.objects import DiscScenario
from hpcwire.scenario.settings import APSIDES
from hpcwire.stages.nwire import cost
from hpcwire.stages.nwire.planar.diffusion import diffusion
from hpcwire.stages.nwire.inputs import initial_conditions, settings, theories
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.stages.nwire.realisation import Realisation, Simulation
from hpcwire.stages.nwire.work import NwireResult, NwireTask, NwireWork
from hpcwire.store.checkpoint import Checkpoint, checkpointing

# Between two saves of a realisation's state. With the wires' share, saving takes a few per cent.
SAVE_SECONDS, SAVE_SECONDS_PER_WIRE = 2.0, 4e-6
EXTENDABLE = ("nwire.tau", "nwire.time", "nwire.snapshots", "nwire.theory")

Advance = Callable[[float], None]


@dataclass(frozen=True)
class NwireStage(NwireLayout, PresentedStage[DiscScenario]):
    name: ClassVar[str] = "nwire"
    title: ClassVar[str] = "N wires"

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return job.nwire is not None

    @classmethod
    def plan(cls, scenario: DiscScenario) -> Self:
        job = settings(scenario)
        return cls(
            len(initial_conditions(scenario)),
            job.test_wires,
            job.realisations,
            [population.name for population in scenario.disc.populations],
            scenario.duration(job) / (job.snapshots - 1),
            job.snapshots,
            [scenario.duration(job), job.snapshots],
            theories(scenario),
        )

    @classmethod
    def depends_on(cls, scenario: DiscScenario) -> dict[str, Any]:
        own = {k: v for k, v in scenario.settings("nwire", APSIDES).items() if k not in EXTENDABLE}
        return scenario.settings.of_disc() | own

    @classmethod
    def check(cls, scenario: DiscScenario) -> None:
        initial, hole = initial_conditions(scenario), scenario.disc.black_hole
        if initial.test_orbit:
            require_outside_horizon("nwire.test_semi_major_axis", initial.test_orbit[0], hole)
        if initial.stars:
            require_outside_horizon("disc.catalogue", initial.stars[1].min() ** 2 / hole.GM, hole)

    @classmethod
    def cautions(cls, scenario: DiscScenario) -> Iterator[str]:
        if settings(scenario).realisations > 1 and initial_conditions(scenario).is_fixed:
            yield "the catalogue fixes every apsis, so its nwire.realisations are all the same"

    flops = staticmethod(cost.flops)
    memory = staticmethod(cost.memory)
    size = staticmethod(cost.size)

    def compute(self, run: Run[DiscScenario]) -> None:
        with checkpointing(run.path(self.name), self) as checkpoint:
            if checkpoint.missing(chain(self.blocks["setup"], self.blocks["snapshots"])):
                self._simulate(run, checkpoint)
            if not checkpoint.is_done(last := self.blocks["diffusion"].block()):
                checkpoint.commit(now=True)
                run.pool.check_stop()
                checkpoint.save(last, diffusion(self, checkpoint.file, run.scenario, run.pool))

    def _simulate(self, run: Run[DiscScenario], checkpoint: Checkpoint) -> None:
        job, initial = settings(run.scenario), initial_conditions(run.scenario)
        tables = self._set_up(job, initial, checkpoint, run.pool)
        run.pool.check_stop()
        step = float(checkpoint.file["step"][()])
        steps = round(self.interval / step)
        seconds = SAVE_SECONDS + SAVE_SECONDS_PER_WIRE * self.wires
        plan = Simulation(initial, job.self_gravity, self, checkpoint, steps, seconds)
        if not (left := [each for each in range(self.realisations) if plan.missing(each)]):
            return
        total = self.realisations * (self.snapshots - 1) * steps
        team = max(min(count_parts(self.wires), run.pool.size // len(left)), 1)
        adaptive = job.self_gravity and job.step is None
        with (
            run.pool.working(NwireWork(tables, step, seconds, team, adaptive)),
            run.progress.bar(self.name, total, sum(map(plan.steps_left, left))) as advance,
        ):
            if team > 1:
                _in_teams(run.pool, plan, left, team, advance)
            else:
                _one_to_a_rank(run.pool, plan, left, advance)

    def _set_up(
        self, job: Nwire, initial: InitialConditions, checkpoint: Checkpoint, pool: Pool
    ) -> HamiltonianTables:
        """The mesh and the step are chosen once, on the first realisation."""
        disc, a_range, block = initial.disc, initial.a_range, self.blocks["setup"].block()
        if checkpoint.is_done(block):
            spacing = float(checkpoint.file["mesh/spacing"][()])
            return HamiltonianTables.of(disc, a_range, spacing, job.harmonics)
        mesh = choose_mesh(
            disc, initial.draw(0), a_range, job.harmonics, job.tolerance, pool.check_stop
        )
        tables = HamiltonianTables.of(disc, a_range, mesh.spacing, job.harmonics)
        longest = job.step or longest_step(disc, initial.draw(0), tables)
        step = self.interval / ceil(self.interval / longest - 1e-9)
        checkpoint.save(block, {"step": step} | within("mesh", mesh._asdict()))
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
