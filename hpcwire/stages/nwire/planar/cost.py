"""What the wires will cost."""

from dataclasses import replace
from math import ceil

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire.initial_conditions import TEST
from hpcwire.physics.nwire.planar.accuracy import foreseen_mesh
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.physics.nwire.planar.time_step import (
    foreseen_step,
    foreseen_substeps,
    stirred_substeps,
)
from hpcwire.physics.nwire.regime import SIGNIFICANT
from hpcwire.physics.nwire.wire_set import WireSet, mass_quantiles
from hpcwire.scenario.objects import DiscScenario
from hpcwire.stages.nwire.inputs import initial_conditions, settings, theories
from hpcwire.stages.nwire.planar.diffusion import SAMPLE
from hpcwire.tasks.refinement import refinement_flops

# Flops, measured: of a wire, each of its harmonics and a byte of psi, in one force evaluation;
# and of a byte of psi in the set-up.
WIRE, HARMONIC, BYTE, SET_UP = 1600, 470, 8, 4000
CALLS, START = 3e6, 2e10  # of Python's share in an evaluation; of choosing the mesh, and the draw
EVALUATIONS = 13  # in a step
SUBSTEP = 40  # a fast wire's, over all of a step's iterations, in evaluations of a slow wire
RETRIES = 2  # a lopsided disc's steps are often taken again, and their substeps with them
STRONGLY_LOPSIDED = 0.3  # a mean eccentricity vector at which every step was seen to be cut
DRAWN = 20000  # wires, which find the fast ones of a DF
WIRE_BYTES = 380  # on rank 0


def flops(scenario: DiscScenario) -> float | tuple[float, float]:
    """A range, if the disc is or may become lopsided: its wires then need ever shorter steps."""
    job, (wires, table) = settings(scenario), _wires_and_table_bytes(scenario)
    interval = scenario.duration(job) / (job.snapshots - 1)
    per_snapshot = ceil(interval / (job.step or foreseen_step(scenario.theory, job.harmonics)))
    steps = job.realisations * (job.snapshots - 1) * per_snapshot
    theory = len(theories(scenario)) * refinement_flops(scenario, SAMPLE)
    each, disc = WIRE + HARMONIC * job.harmonics, scenario.disc

    def total(pieces: int, substeps: float) -> float:
        forces = EVALUATIONS * (wires * each + BYTE * table + CALLS)
        per_step = pieces * forces + substeps * SUBSTEP * each
        return START + SET_UP * table + theory + steps * per_step

    sample, counts = _sample(scenario)
    stepping = interval / per_snapshot, job.harmonics
    substeps = float(counts @ foreseen_substeps(disc, sample.L, sample.I, *stepping))
    lopsidedness, noise = _lopsidedness(sample)
    may_align = job.start == "catalogue" or scenario.job.disc.apsidal_spread is not None
    aligned = may_align and lopsidedness > SIGNIFICANT * noise
    if not aligned and not (job.self_gravity and len(disc.senses) > 1):
        return total(1, substeps)
    typical = sample.I[mass_quantiles(counts, 16)]
    stirred = wires * stirred_substeps(disc, typical, *stepping)
    least = most = 1
    if job.self_gravity and job.step is None:
        control = PlanarSystem.control
        least = control.usual if lopsidedness > STRONGLY_LOPSIDED else 1
        most = control.choices[-1] if aligned else control.usual
    return total(least, substeps), total(most, RETRIES * max(substeps, stirred))


def _sample(scenario: DiscScenario) -> tuple[WireSet, Array]:
    """Wires like the job's at the start, and how many each stands for."""
    initial = initial_conditions(scenario)
    tests = min(initial.test_wires, DRAWN)
    sample = replace(initial, wires=min(initial.wires, DRAWN), copies=1, test_wires=tests).draw(0)
    massive = (len(initial) - initial.test_wires) / (len(sample.I) - tests)
    return sample, np.where(sample.population == TEST, initial.test_wires / max(tests, 1), massive)


def _lopsidedness(wires: WireSet) -> tuple[float, float]:
    """The length of the mean eccentricity vector, and its Poisson noise."""
    terms = wires.mass * wires.points[:2] / wires.mass.sum()
    return float(np.linalg.norm(terms.sum(axis=1))), float(np.linalg.norm(terms))


def memory(scenario: DiscScenario, ranks: int) -> float:
    wires, table = _wires_and_table_bytes(scenario)
    under_way = min(settings(scenario).realisations, ranks + 1)
    return 4 * table + wires * WIRE_BYTES * (1 + (under_way - 1) / 3)


def _wires_and_table_bytes(scenario: DiscScenario) -> tuple[int, int]:
    job, initial = settings(scenario), initial_conditions(scenario)
    softening = scenario.disc.softening / scenario.job.disc.radius
    mesh = foreseen_mesh(initial.a_range, softening, job.harmonics, job.tolerance)
    return len(initial), mesh.bytes(job.harmonics)
