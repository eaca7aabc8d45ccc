"""The test stars' A and D at their nodes."""

import numpy as np
from calibration import draws
from calibration.harness import Bound, results_of

from hpcwire.scenario.objects import disc_scenario

NAME = "A and D"


def settings(random):
    return {
        **draws.disc(random),
        **draws.harmonics(random),
        "langevin.semi_major_axis": draws.log_uniform(random, 150, 600),
        "langevin.nodes": 16,
        "langevin.stars": 2,
        "langevin.star_masses": [1],
        "langevin.tau": 1,
        "langevin.snapshots": 2,
    }


def tighter(settings):
    return {}


def bound(terms, error):
    return {NAME: Bound(terms, np.abs(terms).max(axis=1, keepdims=True), error)}


def measure(job):
    with results_of(job, "langevin") as results:
        nodes, error = results.langevin.nodes, float(results.langevin.error_estimate)
        terms = np.array([nodes.drift_per_mass, nodes.diffusion])
    return bound(terms, error) if terms.any() else {}


def reference(job):
    """The same wires, on meshes four times as fine as a run's first."""
    scenario = disc_scenario(job)
    theory, start = scenario.theory, scenario.test_stars
    senses = start.senses(theory.disc.black_hole)
    L, resonant = theory.nodes_along_L(start.I, senses, job.langevin.nodes)
    wires = np.where(resonant, L, start.I), np.full_like(L, start.I)
    fine, finer = (theory.couplings(fineness).coefficients(*wires) for fineness in (2, 4))
    change, _, _ = bound(fine, 0)[NAME].errors(bound(finer, 0)[NAME])
    return bound(finer, change / 2)
