"""The Langevin stage: the coefficients along L, and then an ensemble of test stars."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, ClassVar, Self

import numpy as np

from hpcwire.display.numbers import amount
from hpcwire.errors import InputError
from hpcwire.job.schema import Job, has_disc
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.langevin import Langevin
from hpcwire.parallel.calls import Calls
from hpcwire.physics.disc.models.validity import SMALL, is_near, precession_ratio
from hpcwire.physics.disc.stars.coefficients import DiffusionCoefficients
from hpcwire.physics.nucleus.loss_cone import plunge_L
from hpcwire.pipeline.answers import Caution, Objection
from hpcwire.pipeline.presented import PresentedStage
from hpcwire.pipeline.stage import Figure, Film, Finished, Run
from hpcwire.scenario.advice import at_fault, changed, duration_key, limits
from hpcwire.scenario.assumptions import TEST_ORBITS, light
from hpcwire.scenario.objects import DiscScenario
from hpcwire.scenario.validity import CHECK_UNITS, too_short
from hpcwire.stages.langevin import cost
from hpcwire.stages.langevin.layout import (
    ERRORS,
    TERMS,
    UNKNOWN,
    FirstLangevinLayout,
    LangevinLayout,
)
from hpcwire.stages.langevin.predictions import predictions
from hpcwire.store.checkpoint import Checkpoint, checkpointing
from hpcwire.tasks.ensemble import Ensemble, batch_size, require_feasible, seeds_for
from hpcwire.tasks.refinement import (
    ROUGHEST,
    Refined,
    batch_to_tolerance,
    refine,
    shortfall,
    warn_if_short,
)
from hpcwire.tasks.response import RESPONSE, dressed

PILOT = 16  # nodes that are computed roughly first, to find the peaks
# On the worst node's estimated error, which is half of its last change. Among so few wires that
# change is often small by chance, so the whole of it is stated.
MARGIN = 2
TASK_STEPS = 5e6  # of one star: a task is then worth a message


@dataclass(frozen=True)
class LangevinStage(LangevinLayout, PresentedStage[DiscScenario]):
    name: ClassVar[str] = "langevin"
    title: ClassVar[str] = "Test stars"
    needs: ClassVar[tuple[str, ...]] = (RESPONSE,)
    earlier = (FirstLangevinLayout,)

    @classmethod
    def plan(cls, scenario: DiscScenario) -> Self:
        job, senses = scenario.job.langevin, scenario.test_stars.senses(scenario.disc.black_hole)
        batch = batch_size(job.stars, min(max(job.stars // 100, 2500), 25000))
        return cls(job.nodes * len(senses), len(job.star_masses), job.snapshots, job.stars, batch)

    @classmethod
    def depends_on(cls, scenario: DiscScenario) -> dict[str, Any]:
        own = scenario.settings("langevin", "landau.tolerance")
        return scenario.settings.of_coefficients(exact=True) | own

    @classmethod
    def check(cls, scenario: DiscScenario) -> None:
        job, horizon = scenario.job, scenario.disc.black_hole.horizon
        if (a := job.langevin.semi_major_axis) < horizon:
            raise InputError(
                f"{at_fault(job, _size_key(job), 'black_hole.mass')}: the test stars' orbit, with "
                f"a = {a:.3g} mpc, lies inside the hole's horizon, of {horizon:.3g} mpc; "
                f"{CHECK_UNITS}"
            )

    @classmethod
    def cautions(cls, scenario: DiscScenario) -> Iterator[Caution]:
        disc, start = scenario.disc, scenario.test_stars
        plunge, companion = plunge_L(disc.black_hole), disc.nucleus.companion
        # Their typical orbit: the mean may be L = 0, where the precession is singular.
        L, I = np.array([[min(np.hypot(start.mean, start.spread), start.I)], [start.I]])
        if L[0] < plunge:
            cure = f"Give langevin.start_j a size over {plunge / start.I:.2g}"
            cure = cure if plunge < start.I else "Give a larger langevin.semi_major_axis"
            yield Objection(TEST_ORBITS, f"test stars start inside the last stable orbit. {cure}")
        elif (
            ratio := precession_ratio(disc, scenario.theory.precession, start.sense * L, I)[0]
        ) > SMALL:
            yield Objection(
                TEST_ORBITS,
                f"test stars precess at {ratio:.2g} of their orbital frequency, too fast for orbit "
                "averaging; change langevin.semi_major_axis or langevin.start_j",
            )
        if companion and is_near(disc.wires(L, I), companion.semi_major_axis)[0]:
            yield Objection(
                TEST_ORBITS,
                "test stars start too near the companion's orbit for orbit averaging; change "
                "langevin.semi_major_axis or langevin.start_j",
            )
        job = scenario.job
        yield from too_short(job, cls.name, scenario.duration(job.langevin), scenario.theory)
        for mass in dict.fromkeys(job.langevin.star_masses):
            if mass > SMALL * disc.mass:
                yield Objection(
                    light(mass),
                    f"a test star of {amount(mass, 'Msun')} has {mass / disc.mass:.2g} of the "
                    "disc's mass, and would disturb it; lower langevin.star_masses, or check "
                    "disc.mass",
                )

    is_in = staticmethod(has_disc)
    flops = staticmethod(cost.flops)
    memory = staticmethod(cost.memory)
    size = staticmethod(cost.size)

    @classmethod
    def figures(cls, finished: Finished) -> Mapping[str, Figure | Film]:
        return cls._module("figures").figures_of(finished[cls.name], finished.get("landau"))

    def compute(self, run: Run[DiscScenario]) -> None:
        scenario, job = run.scenario, run.scenario.job.langevin
        with checkpointing(run.path(self.name), self) as checkpoint:
            if checkpoint.missing([*self.blocks["nodes"], *self.blocks["coefficients"]]):
                self._coefficients(replace(run, scenario=dressed(run)), checkpoint)
            names, start = ("nodes/L", *TERMS), scenario.test_stars
            along = DiffusionCoefficients(*(checkpoint.file[name][...] for name in names))
            along, times = along.refined(start.mean, start.spread), scenario.times(job)
            start = replace(start, low=along.L[0], high=along.L[-1])
            for block in checkpoint.missing(self.blocks["predictions"]):
                errors = checkpoint.file[ERRORS][...]
                error = {"error_estimate": UNKNOWN if UNKNOWN in errors else MARGIN * errors.max()}
                checkpoint.save(block, predictions(scenario, along, start, times) | error)
            ensembles = [
                Ensemble(Langevin.of(along.problem(m)), start.sample, times, seeds_for(job.seed, m))
                for m in job.star_masses
            ]
            self._follow(run, checkpoint, ensembles)

    def _coefficients(self, run: Run[DiscScenario], checkpoint: Checkpoint) -> None:
        scenario, theory, start = run.scenario, run.scenario.theory, run.scenario.test_stars
        nodes, group, I = (
            self.blocks["nodes"],
            self.blocks["coefficients"],
            np.full(self.nodes, start.I),
        )
        for block in checkpoint.missing(nodes):
            L, resonant = theory.nodes_along_L(
                start.I, start.senses(theory.disc.black_hole), self.nodes
            )
            arrays = L, theory.precession(L, I), resonant
            checkpoint.save(block, dict(zip(nodes.datasets, arrays, strict=True)))
        L, _, resonant = (checkpoint.file[name][...] for name in nodes.datasets)
        L = np.where(resonant, L, I)  # a circular wire has no coupling, and costs nothing
        pilot = np.flatnonzero(resonant)[:: -(-len(L) // PILOT)] if resonant.any() else [0]
        sample = theory.couplings(ROUGHEST).coefficients(L[pilot], I[pilot])
        batches = {
            block: batch_to_tolerance(
                scenario, L[group.index(block)], I[group.index(block)], sample
            )
            for block in checkpoint.missing(group)
        }
        tolerance = scenario.job.landau.tolerance
        with run.progress.bar("langevin coefficients", len(group.numbers), len(batches)) as advance:

            def finish(block: int, refined: Refined) -> None:
                errors = tolerance * shortfall(batches[block].error_weights, refined.errors)
                terms = dict(zip(TERMS, refined.terms, strict=True))
                checkpoint.save(block, terms | {ERRORS: errors})
                advance(1)

            refine(scenario, run.pool, batches, finish, checkpoint.commit)
        worst = checkpoint.file[ERRORS][...].max()
        warn_if_short(scenario, run.progress, "the test stars'", worst / tolerance)

    def _follow(
        self, run: Run[DiscScenario], checkpoint: Checkpoint, ensembles: list[Ensemble]
    ) -> None:
        """A task takes a batch through some snapshots, and its end starts the next."""
        group, file = self.blocks["stars"], checkpoint.file
        pairs = zip(ensembles, file["fokker_planck"], strict=True)
        steps = max(e.times[1] * e.langevin.step_rate(shares.mean(axis=0)) for e, shares in pairs)
        job = run.scenario.job
        spare = job.langevin.snapshots < limits("langevin.snapshots")[1]
        scales = "disc.radius", "disc.mass", "black_hole.mass", "langevin.star_masses"
        key = duration_key(job, self.name)  # if it is the default, it may only be out of scale
        keys = changed(job, key) or [*changed(job, *scales), key]
        cure = "raise langevin.snapshots" if spare else "give lighter langevin.star_masses"
        require_feasible(steps, self.batch, " or ".join(keys), cure)
        missing, longest = set(checkpoint.missing(group)), TASK_STEPS / (self.batch * (1 + steps))

        def waits(block: int) -> bool:
            """For the snapshot before it."""
            return block in missing and block - 1 in missing and group.index(block)[2] > 0

        def task(block: int, L: Array | None = None) -> tuple[int, tuple[Any, ...]]:
            mass, stars, first = group.index(block)
            if first and L is None:
                L = file["L"][mass, first - 1, stars]
            length = next(n for n in count(1) if n + 1 > longest or not waits(block + n))
            return block, (mass, stars, range(first, first + length), L)

        tasks = deque(task(block) for block in sorted(missing) if not waits(block))
        bar = run.progress.bar(self.name, len(group.numbers), len(missing))
        with (
            run.pool.working(Calls(partial(_path, ensembles), ensembles[0].compile)),
            bar as advance,
        ):

            def receive(done: tuple[int, Any], path: Array) -> None:
                if waits(later := done[0] + len(path)):
                    tasks.append(task(later, path[-1]))
                for block, L in enumerate(path, done[0]):
                    checkpoint.save(block, {"L": L})
                advance(len(path))

            run.pool.farm(tasks, receive, checkpoint.commit)


def _size_key(job: Job) -> str:
    """The key from which the test stars have their semi-major axis."""
    given = "semi_major_axis" in job.langevin.model_fields_set
    return "langevin.semi_major_axis" if given else "disc.radius"


def _path(ensembles: list[Ensemble], mass: int, *task: Any) -> Array:
    return ensembles[mass].follow(*task)[0]
