"""The disc's feeding rate, by the Fokker-Planck equation."""

from calibration import draws
from calibration.harness import answers_of, results_of


def settings(random):
    return {
        **draws.disc(random, softening=(2, 40), dispersion=(0.15, 0.45)),
        "cusp.mass": draws.log_uniform(random, 3e5, 2e6),  # whose stars scatter the disc's inward
        "table.harmonics": draws.one_of(random, 2, 4),
        "langevin.stars": 1,
        "langevin.star_masses": [1],
        "feeding.time": draws.log_uniform(random, 3e5, 3e6),
        "feeding.snapshots": 2,
        "feeding.rings": draws.one_of(random, 3, 5, 7),
        "feeding.nodes": draws.one_of(random, 16, 24, 32),
    }


def tighter(settings):
    return {
        "feeding.rings": 2 * settings["feeding.rings"] + 5,
        "feeding.nodes": 2 * settings["feeding.nodes"],
    }


def measure(job):
    with results_of(job, "feeding") as results:
        return answers_of(results)
