"""The sensitivity stage: the diffusion time, roughly, in ever more realistic models of the disc."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any, ClassVar, Self

from hpcwire.display.units import ACTION
from hpcwire.job.schema import Job, has_disc
from hpcwire.parallel.calls import Calls
from hpcwire.parallel.pool import give_up_if_stopping
from hpcwire.physics.disc.kinetic.exact import ExactCouplings
from hpcwire.physics.disc.kinetic.rough import FINENESS, RoughDisc, wire_count
from hpcwire.pipeline.answers import Caution, Variant
from hpcwire.pipeline.blocks import BlockGroup
from hpcwire.pipeline.layout import scalar
from hpcwire.pipeline.stage import Run, Stage
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.potential.field import compile_field
from hpcwire.scenario.objects import DiscScenario
from hpcwire.stages.sensitivity import summary
from hpcwire.stages.sensitivity.steps import (
    STEPS,
    Outcome,
    Step,
    attempt,
    has_own_domain,
    steps_of,
)
from hpcwire.store.checkpoint import checkpointing
from hpcwire.store.files import Dataset
from hpcwire.tasks.response_layout import compile_rings

EACH = (len(STEPS),)
STEP_DATASETS = {
    "outcome": Dataset(
        EACH,
        "1",
        "of the whole disc, then a real thickness, then collective effects: 0 if the job has "
        "decided that step, 1 if it was computed, 2 if the disc is unstable, 3 if it failed",
        "i1",
    ),
    "domain": Dataset((*EACH, 3), ACTION, "each step's least and greatest L, and greatest I - L"),
    "softening": Dataset(EACH, "mpc", "each step's softening"),
    "diffusion_time_myr": Dataset(EACH, "Myr", "to 15 %; 0 if there is none"),
    "growth_time_myr": Dataset(EACH, "Myr", "the fastest mode's e-folding time; 0 if none grows"),
}
OWN_GROWTH = "own_growth_time_myr"
SET_UP, RESPONSE = 5e9, 1.5e10  # measured flops: of a step's meshes, and of a rough response


@dataclass(frozen=True)
class SensitivityStage(Stage[DiscScenario]):
    """It needs the Landau stage only for the answer that its own values stand beside."""

    name: ClassVar[str] = "sensitivity"
    needs: ClassVar[tuple[str, ...]] = ("landau",)

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return has_disc(job) and job.landau.sensitivity

    @classmethod
    def plan(cls, scenario: DiscScenario) -> Self:
        return cls()

    @classmethod
    def depends_on(cls, scenario: DiscScenario) -> dict[str, Any]:
        settings = scenario.settings
        own = settings("landau.collective", "landau.couplings")
        return settings.of_disc() | settings.of_harmonics(exact=True) | own

    @classmethod
    def is_parallel(cls, scenario: DiscScenario) -> bool:
        """Its few seconds are not worth a wait for more than one core."""
        return False

    @classmethod
    def flops(cls, scenario: DiscScenario) -> float:
        def step(*, dressed: bool) -> float:
            nodes = wire_count(dressed=dressed)
            each_sense = nodes * ExactCouplings.flops(FINENESS) + dressed * RESPONSE
            return SET_UP + len(scenario.disc.senses) * each_sense

        collective, bare_steps = scenario.job.landau.collective, 2 - has_own_domain(scenario.job)
        return bare_steps * step(dressed=collective) + (not collective) * step(dressed=True)

    @classmethod
    def summarise(cls, results: StageResults, /) -> dict[str, Any]:
        return summary.summarise(results)

    @classmethod
    def warnings(cls, results: StageResults, /) -> Iterator[Caution]:
        return summary.warnings(float(results[OWN_GROWTH]))

    @classmethod
    def sensitivities(cls, found: dict[str, Any], /) -> Mapping[str, Iterable[Variant]]:
        return {"diffusion_time": list(summary.variants(found))}

    def block_groups(self) -> dict[str, BlockGroup]:
        growth = scalar("Myr", "the same in the job's own model, sought if a step is unstable")
        return {
            "steps": BlockGroup(STEP_DATASETS, (range(len(STEPS)),)),
            "stability": BlockGroup({OWN_GROWTH: growth}),
        }

    def compute(self, run: Run[DiscScenario]) -> None:
        job, disc = run.scenario.job, run.scenario.disc
        steps, last = steps_of(run.scenario), job.table.last_harmonic
        with checkpointing(run.path(self.name), self) as checkpoint:
            run.fill(
                self.name,
                checkpoint,
                self.blocks["steps"],
                Calls(partial(_completed, disc.tau_per_myr), _compile),
                lambda number: _prepared(steps[number], last),
                backwards=True,
                at_once=len(STEPS),
            )
            # Another model's instability says nothing sure of the job's, so that is tested itself,
            # unless the response or the modes stage does so.
            unstable = Outcome.UNSTABLE in checkpoint.file["outcome"][...].tolist()
            tested = job.landau.collective or (job.modes and 1 in job.modes.harmonics)
            own = Step(disc, collective=True) if unstable and not tested else None
            run.fill(
                f"{self.name}, stability",
                checkpoint,
                self.blocks["stability"],
                Calls(partial(_own_growth, disc.tau_per_myr)),
                lambda: _prepared(own, last)[1:],
            )


def _compile() -> None:
    compile_field()
    compile_rings()


def _prepared(step: Step | None, last: int | None) -> tuple[dict[str, Any], RoughDisc | None]:
    """On rank 0, as a user's DF may not travel: the block as it is until the step succeeds."""
    block: dict[str, Any] = dict.fromkeys(STEP_DATASETS, 0.0) | {"domain": [0.0] * 3}
    block["outcome"] = int(Outcome.FAILED if step else Outcome.DECIDED)
    if not (step and (disc := step.disc)):
        return block, None
    block |= {"domain": astuple(disc.domain), "softening": disc.softening}
    return block, attempt(lambda: RoughDisc.of(disc, last, collective=step.collective))


def _completed(tau_per_myr: float, block: dict[str, Any], disc: RoughDisc | None) -> dict[str, Any]:
    if not (disc and (found := attempt(lambda: disc.relaxation(_until_stopped)))):
        return block
    return block | {
        "outcome": int(Outcome.UNSTABLE if found.growth_tau else Outcome.FOUND),
        "diffusion_time_myr": found.diffusion_tau / tau_per_myr,
        "growth_time_myr": found.growth_tau / tau_per_myr,
    }


def _own_growth(tau_per_myr: float, disc: RoughDisc | None) -> dict[str, float]:
    tau = attempt(lambda: disc.response(_until_stopped)[1]) if disc else None
    return {OWN_GROWTH: (tau or 0) / tau_per_myr}


def _until_stopped(function: Callable[..., Any], arguments: Iterable[Any]) -> Iterator[Any]:
    for each in arguments:
        give_up_if_stopping()
        yield function(*each)
