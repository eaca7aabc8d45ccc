"""The response stage of a collective job: the disc's response matrix, and its stability.

It ends with A and D, bare and dressed, along one line of constant I.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from hpcwire.display import literature
from hpcwire.display.units import ACTION, DIFFUSION, FRICTION, OMEGA
from hpcwire.job.schema import Job, has_disc
from hpcwire.numerics.compiled import Array
from hpcwire.parallel.calls import Calls
from hpcwire.physics.disc.kinetic.exact import ExactCouplings
from hpcwire.physics.disc.kinetic.theory import KineticTheory
from hpcwire.physics.disc.response.df_measures import mass_average
from hpcwire.physics.disc.response.dressing import Dressing
from hpcwire.pipeline.blocks import Batches, BlockGroup
from hpcwire.pipeline.layout import scalar
from hpcwire.pipeline.stage import Figure, Film, Finished, Reference, Row, Run, Stage
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.scenario.advice import limits
from hpcwire.scenario.assumptions import is_withheld
from hpcwire.scenario.objects import DiscScenario
from hpcwire.store.checkpoint import checkpointing
from hpcwire.store.files import Dataset, read_header, reading
from hpcwire.tasks import response
from hpcwire.tasks.refinement import ROUGHEST
from hpcwire.tasks.response_layout import ResponseLayout

WIRES, BATCH = 80, 16  # along the line, and in a block; part of the file format
WIRE_DATASETS = {
    "I": scalar(ACTION, "the disc's mean fast action, along which these are given"),
    "L": Dataset((WIRES,), ACTION, "angular momentum"),
    "omega": Dataset((WIRES,), OMEGA, "precession frequency"),
    "tau_per_myr": scalar("tau / Myr", "divide a tau by it, or multiply a rate"),
}
COEFFICIENTS = {
    "bare/drift_per_mass": Dataset(
        (WIRES,), FRICTION, "Landau's A over a star's mass, to about 1 %"
    ),
    "bare/diffusion": Dataset((WIRES,), DIFFUSION, "Landau's D, to about 1 %"),
    "drift_per_mass": Dataset((WIRES,), FRICTION, "the same A, dressed"),
    "diffusion": Dataset((WIRES,), DIFFUSION, "the same D, dressed"),
}


@dataclass(frozen=True)
class ResponseStage(ResponseLayout, Stage[DiscScenario]):
    """Only a stable disc gets the line's wires, so that block also records that it is stable."""

    name: ClassVar[str] = response.RESPONSE
    title: ClassVar[str] = "Collective effects"

    @classmethod
    def is_in(cls, job: Job) -> bool:
        return has_disc(job) and job.landau.collective

    @classmethod
    def plan(cls, scenario: DiscScenario) -> Self:
        return cls.of(scenario.disc, response.dressing_resolution(scenario))

    @classmethod
    def depends_on(cls, scenario: DiscScenario) -> dict[str, Any]:
        own = scenario.settings("landau.collective", "landau.tolerance")
        return scenario.settings.of_disc() | scenario.settings.of_harmonics(exact=True) | own

    @classmethod
    def flops(cls, scenario: DiscScenario) -> float:
        wire = 2 * ExactCouplings.flops(ROUGHEST) + response.dressing_flops(scenario)
        return 3e10 + cls.plan(scenario).response_flops + WIRES * wire

    @classmethod
    def memory(cls, scenario: DiscScenario, ranks: int) -> float:
        return response.dressing_bytes(scenario)

    @classmethod
    def size(cls, scenario: DiscScenario, /) -> str:
        if scenario.job.landau.tolerance < limits("landau.tolerance")[1]:
            return "raise landau.tolerance"
        return "give a narrower disc, or a larger disc.softening"

    @classmethod
    def facts(cls, scenario: DiscScenario) -> Iterator[Row]:
        own = cls.plan(scenario)
        lines, harmonics = own.senses * own.frequencies, len(own.harmonics)
        yield "response", f"rank {own.rank}, {lines} resonant lines, {harmonics} harmonics"

    cautions = staticmethod(response.edge_cautions)

    @classmethod
    def details(cls, summary: dict[str, Any]) -> Iterator[Row]:
        doubted = is_withheld(summary, "diffusion_time") or summary.get("modes", {}).get("count")
        yield "collective effects", "included" if doubted else "included, and the disc is stable"

    @classmethod
    def references(cls, results: StageResults, /) -> Iterator[Reference]:
        yield literature.FOUVRY_PICHON_MAGORRIAN_2017

    @classmethod
    def figures(cls, finished: Finished) -> Mapping[str, Figure | Film]:
        from hpcwire.stages.response.figures import figures_of

        return figures_of(finished[cls.name])

    def block_groups(self) -> dict[str, BlockGroup]:
        return super().block_groups() | {
            "wires": BlockGroup(WIRE_DATASETS),
            "coefficients": BlockGroup(COEFFICIENTS, (Batches(WIRES, BATCH),)),
        }

    def compute(self, run: Run[DiscScenario]) -> None:
        with checkpointing(run.path(self.name), self) as checkpoint:
            self.fill_response(self.name, run, checkpoint)
            dressing = self.dressing(checkpoint.file, run.scenario)
            theory = run.scenario.theory.dressed(dressing)
            for block in checkpoint.missing(self.blocks["wires"]):
                response.require_stable(run.scenario, dressing)
                checkpoint.save(block, _wire_arrays(theory))
            L, I = checkpoint.file["L"][...], np.full(WIRES, checkpoint.file["I"][()])
            couplings = theory.couplings(ROUGHEST)
            calls = Calls(partial(_coefficients, couplings, L, I), couplings.compile)
            label = f"{self.name}, bare and dressed"
            run.fill(label, checkpoint, self.blocks["coefficients"], calls)

    @classmethod
    def product(cls, path: Path, scenario: DiscScenario) -> Dressing:
        with reading(path) as file:
            return cls(**read_header(file).layout).dressing(file, scenario)


def _wire_arrays(theory: KineticTheory) -> dict[str, Any]:
    I = mass_average(theory.disc, lambda L, I: I)
    L, _ = theory.nodes_along_L(I, (-1, 1), WIRES)
    omega = theory.precession(L, np.full(WIRES, I))
    return {"I": I, "L": L, "omega": omega, "tau_per_myr": theory.disc.tau_per_myr}


def _coefficients(dressed: ExactCouplings, L: Array, I: Array, batch: slice) -> dict[str, Array]:
    both = replace(dressed, dressing=None), dressed
    terms = np.vstack([each.coefficients(L[batch], I[batch]) for each in both])
    return dict(zip(COEFFICIENTS, terms, strict=True))
