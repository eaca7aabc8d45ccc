"""The nucleus stage: its answers, the stars captured in all, and the mass within the centre."""

import numpy as np
from calibration import draws
from calibration.harness import Estimate, answers_of, results_of


def settings(random):
    hole, isotropic = draws.log_uniform(random, 3e5, 1e8), random.random() < 0.25
    stars = {"total_mass": hole * draws.log_uniform(random, 3, 30), "star_radius": "1 solRad"}
    holes = {"total_mass": stars["total_mass"] * draws.log_uniform(random, 0.003, 0.03)}
    resonant = not isotropic and random.random() < 0.25
    return {
        "black_hole.mass": hole,
        "cusp.profile": "dehnen",
        "cusp.slope": draws.log_uniform(random, 0.8, 2),
        "cusp.scale_radius": draws.log_uniform(random, 2000, 8000) * (hole / 4e6) ** 0.5,
        "cusp.families": [stars, holes | {"star_mass": 10}][: draws.one_of(random, 1, 2, 2)],
        "sphere": {"resonant": resonant, "waves": not isotropic, "l_max": 2},
        "nucleus.time": draws.log_uniform(random, 1e5, 5e5 if resonant else 1e7),
        "nucleus.snapshots": draws.one_of(random, 2, 3),
        "nucleus.isotropic": isotropic,
        "nucleus.hole_grows": random.random() < 0.4,
        "nucleus.resolution": draws.one_of(random, 0.5, 0.5 if resonant else 1.0),
    }


def tighter(settings):
    return {"nucleus.resolution": min(2.5 * settings["nucleus.resolution"], 2)}


def measure(job):
    with results_of(job, "nucleus") as results:
        nucleus = results.nucleus
        inside = nucleus.radius < nucleus.central_radius
        masses = (nucleus[name][-1][:, inside] for name in ("enclosed_mass", "enclosed_mass_error"))
        return {
            # Few jobs have inspirals or a growing hole, so the answers make one quantity.
            "final rates and hole's mass": Estimate(*np.hstack(list(answers_of(results).values()))),
            "captured": Estimate(nucleus.captured[1:], nucleus.captured_error[1:]),
            "enclosed_mass": Estimate(*(each[:, ::10] for each in masses)),
        }
