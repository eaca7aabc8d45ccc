"""The feeding stage: the disc's stars diffuse into the loss cone, and so do its test stars."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job import sections
from hpcwire.job.schema import Job
from hpcwire.numerics.diffusion.langevin import Langevin
from hpcwire.parallel.calls import Calls
from hpcwire.physics.disc.kinetic.exact import ExactCouplings
from hpcwire.physics.disc.kinetic.scattering import Scattering
from hpcwire.physics.disc.stars.feeding import CELLS, Feeding, Ring, disc_rings, ring_coefficients
from hpcwire.physics.nucleus.loss_cone import loss_cone_L
from hpcwire.pipeline.presented import PresentedStage
from hpcwire.pipeline.stage import Run
from hpcwire.scenario.advice import at_fault
from hpcwire.scenario.nucleus import require_isotropic, require_outside_horizon
from hpcwire.scenario.objects import DiscScenario
from hpcwire.stages.feeding.layout import FeedingLayout
from hpcwire.stages.feeding.predictions import predictions
from hpcwire.store.checkpoint import Checkpoint, checkpointing
from hpcwire.tasks.ensemble import (
    STEP_FLOPS,
    Ensemble,
    batch_size,
    capture_calls,
    mean_steps,
    require_feasible,
    seeds_for,
)
from hpcwire.tasks.refinement import ROUGHEST
from hpcwire.tasks.response import RESPONSE, dressed, dressing_bytes, dressing_flops

FINENESSES = (1, ROUGHEST)  # good to about 1e-3, which is far within the two-body model
RING, SOLUTION = 2e10, 4e9  # flops, measured on the default disc
STAR_KEYS = ("semi_major_axis", "star_masses", "stars", "start_j", "spread_j")


@dataclass(frozen=True)
class FeedingStage(FeedingLayout, PresentedStage[DiscScenario]):
    name: ClassVar[str] = "feeding"
    title: ClassVar[str] = "Feeding the black hole"
    needs: ClassVar[tuple[str, ...]] = (RESPONSE,)

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return job.feeding is not None

    @classmethod
    def depends_on(cls, scenario: DiscScenario) -> dict[str, Any]:
        grainy = ["cusp"] if scenario.job.feeding and scenario.job.feeding.two_body else []
        own = scenario.settings("feeding", *(f"langevin.{name}" for name in STAR_KEYS), *grainy)
        if scenario.job.black_hole.spin:  # results whose cone left out the spin are outdated
            own["the loss cone"] = "Kerr's"
        return scenario.settings.of_coefficients(exact=True) | own

    @classmethod
    def plan(cls, scenario: DiscScenario) -> Self:
        keys, job = _keys(scenario), scenario.job.langevin
        rings, batch = (
            (keys.rings // 2 * 2 + 1) * len(scenario.disc.senses),
            batch_size(job.stars, 2500),
        )
        return cls(rings, keys.nodes, keys.snapshots, len(job.star_masses), job.stars, batch)

    @classmethod
    def check(cls, scenario: DiscScenario) -> None:
        disc, start, cones = scenario.disc, scenario.test_stars, _cones(scenario)
        if _keys(scenario).two_body:
            require_isotropic(scenario.job)
        a = scenario.job.langevin.semi_major_axis
        require_outside_horizon("langevin.semi_major_axis", a, disc.black_hole)
        sense = max(disc.senses, key=cones.__getitem__)
        if (cone := cones[sense]) >= disc.domain.L_min:
            keys = ["feeding.tidal_radius"] * (cone > loss_cone_L(disc.black_hole, 0, sense))
            name = at_fault(scenario.job, *keys, "grid.l_min", "disc.radius", "black_hole.mass")
            raise InputError(
                f"{name}: the loss cone, abs(L) < {cone:.4g}, must lie below the disc's least "
                f"abs(L), which is {disc.domain.L_min:.4g}"
            )
        if (cone := cones[start.sense]) >= start.I:
            raise InputError(
                "langevin.semi_major_axis: [feeding] needs the test stars to start outside the "
                f"loss cone, which holds every orbit within {cone**2 / disc.GM:.3g} mpc"
            )
        if cone >= abs(start.mean):
            raise InputError(
                f"langevin.start_j: [feeding] needs the test stars to start outside the loss cone, "
                f"where abs(j) > {cone / start.I:.3g}"
            )

    @classmethod
    def flops(cls, scenario: DiscScenario) -> float:
        own, wire = cls.plan(scenario), sum(map(ExactCouplings.flops, FINENESSES))
        ring = RING + own.nodes * (wire + dressing_flops(scenario))
        rings = (own.rings + 1) * (ring + SOLUTION * len(scenario.disc.populations))
        cls.check(scenario)  # or the test stars may have nowhere to start
        return rings + STEP_FLOPS * own.stars * _rough_steps(scenario)

    @classmethod
    def memory(cls, scenario: DiscScenario, ranks: int) -> float:
        own = cls.plan(scenario)
        return dressing_bytes(scenario) + 24 * own.masses * (own.stars + CELLS * own.snapshots)

    def compute(self, run: Run[DiscScenario]) -> None:
        disc, keys, job = run.scenario.disc, _keys(run.scenario), run.scenario.job.langevin
        start, times = run.scenario.test_stars, run.scenario.times(keys)
        cones = _cones(run.scenario)
        rings = [*disc_rings(disc, self.rings // len(disc.senses)), Ring(start.I, start.sense)]
        scattering, start = Scattering.of(disc, keys.thickness), start.outside(cones[start.sense])
        with checkpointing(run.path(self.name), self) as checkpoint:
            rows = self._coefficients(run, checkpoint, rings)
            feeding = Feeding(disc, cones, scattering if keys.two_body else None, rings, *rows)
            for block in checkpoint.missing(self.blocks["predictions"]):
                arrays = predictions(feeding, start, job.star_masses, times)
                checkpoint.save(block, arrays | {"thickness": scattering.thickness})
            along, ensembles = feeding.coefficients(-1), []
            key = "feeding.tau" if keys.time is None else "feeding.time"
            for m in job.star_masses:
                problem = along.problem(m, absorption=np.inf)
                steps = mean_steps(problem, start.shares(along.L), times[-1])
                require_feasible(steps, self.batch, key, "lower langevin.stars")
                seeds = seeds_for(keys.seed, m)
                ensembles.append(Ensemble(Langevin.of(problem), start.sample, times, seeds))
            calls = capture_calls("L", ensembles, disc.tau_per_myr)
            run.fill(self.name, checkpoint, self.blocks["stars"], calls)

    def _coefficients(
        self, run: Run[DiscScenario], checkpoint: Checkpoint, rings: list[Ring]
    ) -> list[Any]:
        group = self.blocks["coefficients"]
        couplings = list(map(dressed(run).theory.couplings, FINENESSES))
        calls = Calls(partial(_row, couplings, self.nodes), couplings[0].compile)
        run.fill("feeding coefficients", checkpoint, group, calls, lambda row: (rings[row],))
        return [checkpoint.file[name][...] for name in group.datasets]


def _rough_steps(scenario: DiscScenario) -> float:
    """Of one test star of each mass, together, from rough and bare coefficients."""
    disc, keys, cones = scenario.disc, _keys(scenario), _cones(scenario)
    ring = Ring(scenario.test_stars.I, scenario.test_stars.sense)
    L, terms = ring_coefficients(ring, [scenario.theory.couplings(ROUGHEST)], min(keys.nodes, 48))
    scattering = Scattering.of(disc, keys.thickness) if keys.two_body else None
    along = Feeding(disc, cones, scattering, [ring], L[None], terms[None]).coefficients(0)
    shares = scenario.test_stars.outside(cones[ring.sense]).shares(along.L)
    duration = scenario.duration(keys)
    problems = (along.problem(m, absorption=np.inf) for m in scenario.job.langevin.star_masses)
    return sum(keys.snapshots + mean_steps(problem, shares, duration) for problem in problems)


def _row(couplings: list[ExactCouplings], nodes: int, ring: Ring) -> dict[str, Any]:
    L, terms = ring_coefficients(ring, couplings, nodes)
    return {"nodes/L": L, "checkpoint/terms": terms}


def _keys(scenario: DiscScenario) -> sections.Feeding:
    assert scenario.job.feeding is not None
    return scenario.job.feeding


def _cones(scenario: DiscScenario) -> dict[int, float]:
    """abs(L) at the loss cone's edge, for each sense of rotation."""
    hole, tidal = scenario.disc.black_hole, _keys(scenario).tidal_radius or 0
    return {sense: loss_cone_L(hole, tidal, sense) for sense in (1, -1)}
