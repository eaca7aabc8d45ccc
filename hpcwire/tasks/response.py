"""Giving a collective job's theory its dressing, once the disc is known to be stable."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from hpcwire.display.numbers import myr
from hpcwire.errors import InputError
from hpcwire.job.schema import resolved
from hpcwire.parallel.calls import Calls
from hpcwire.parallel.pool import Pool
from hpcwire.physics.disc.kinetic.exact import ExactCouplings
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.response.df_measures import HIGH_EDGE, edge_height
from hpcwire.physics.disc.response.dressing import Dressing
from hpcwire.physics.disc.response.lines import ResponseIntegrals
from hpcwire.physics.disc.response.modes import fastest_growth
from hpcwire.physics.disc.response.resolution import Resolution
from hpcwire.pipeline.progress import Progress
from hpcwire.pipeline.stage import Run
from hpcwire.scenario.advice import widening
from hpcwire.scenario.objects import DiscScenario
from hpcwire.tasks.response_layout import SPECTRA, ResponseLayout, compile_rings

RESPONSE = "response"  # the stage that a stage which calls `dressed` needs
ROUGH_TOLERANCE = 0.05  # of `couplings_in`, which serves only to estimate an error


def dressing_resolution(scenario: DiscScenario) -> Resolution:
    job = scenario.job
    return Resolution.for_dressing(scenario.disc, job.landau.tolerance, job.table.last_harmonic)


def dressed(run: Run[DiscScenario]) -> DiscScenario:
    """The run's scenario, whose theory has the response stage's dressing if the job has one."""
    return replace(run.scenario, theory=run.scenario.theory.dressed(run.product(RESPONSE)))


def dressed_in_memory(scenario: DiscScenario, pool: Pool) -> DiscScenario:
    """The same, with no folder."""
    if not scenario.job.landau.collective:
        return scenario
    dressing = response_in_memory(scenario, pool, dressing_resolution(scenario))
    require_stable(scenario, dressing)
    return replace(scenario, theory=scenario.theory.dressed(dressing))


def response_in_memory(scenario: DiscScenario, pool: Pool, resolution: Resolution) -> Dressing:
    """Computed on all ranks, with the warnings that a stage would give."""

    def on_all_ranks(function: Callable[..., Any], arguments: Iterable[Any]) -> list[Any]:
        return Calls(function, compile_rings).results(pool, arguments)

    for caution in edge_cautions(scenario):
        Progress().warn(caution)
    theory = scenario.theory
    integrals = ResponseIntegrals.of(scenario.disc, theory.bath, resolution)
    return Dressing.of(integrals, theory.precession, theory.last_harmonic, on_all_ranks)


def couplings_in(other: Disc, scenario: DiscScenario, fineness: float) -> ExactCouplings:
    """Rough couplings in another disc, which are dressed if the job's are."""
    last = scenario.job.table.last_harmonic
    bare = ExactCouplings.of(other, last, fineness)
    if not scenario.job.landau.collective:
        return bare
    resolution = Resolution.for_dressing(scenario.disc, ROUGH_TOLERANCE, last)
    integrals = ResponseIntegrals.of(other, bare.bath, resolution)
    return replace(bare, dressing=Dressing.of(integrals, bare.precession, last))


def require_stable(scenario: DiscScenario, dressing: Dressing) -> None:
    if growth := fastest_growth(dressing.resolution.harmonics, dressing.responses):
        raise InputError(
            f"landau.collective: the disc is unstable, so kinetic theory does not hold: "
            f"{describe_growth(scenario, *growth)}. [modes] shows it, and [nwire] follows its "
            "growth."
        )


def describe_growth(scenario: DiscScenario, harmonic: int, growth_rate: float) -> str:
    tau = 1 / growth_rate
    time = myr(tau / scenario.disc.tau_per_myr)
    return f"a mode with k = {harmonic} grows by a factor e in {time} (tau = {tau:.3g})"


def edge_cautions(scenario: DiscScenario) -> Iterator[str]:
    if (height := edge_height(scenario.disc)) > HIGH_EDGE:
        job, cure = scenario.job, "set grid.mass_held = 0.9995"
        if job.grid.model_fields_set - {"n", "spacing"} or job.disc.model in ("table", "catalogue"):
            cure = widening(resolved(job))
        yield (
            f"the domain cuts the DF at {height:.0%} of its peak, and the disc's response leaves "
            f"out that edge, which real stars would feel. To hold the whole disc, {cure}"
        )


def dressing_flops(scenario: DiscScenario) -> float:
    """For one wire, in those of a matrix product that takes as long. Measured."""
    if not scenario.job.landau.collective:
        return 0
    return 3e7 + 2.5 * _layout(scenario).datasets()[SPECTRA].size


def dressing_bytes(scenario: DiscScenario) -> float:
    return _layout(scenario).response_bytes if scenario.job.landau.collective else 0


def _layout(scenario: DiscScenario) -> ResponseLayout:
    return ResponseLayout.of(scenario.disc, dressing_resolution(scenario))
