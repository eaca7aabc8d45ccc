"""What the sphere stage costs."""

from math import prod

import numpy as np

from hpcwire.job.sections import Sphere
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.stars import CuspTestStars
from hpcwire.physics.sphere.table import DiffusionTable, ResonantNodes
from hpcwire.scenario.objects import Scenario
from hpcwire.stages.sphere.layout import sizes_for_rates
from hpcwire.stages.sphere.observed import ages_of
from hpcwire.stages.sphere.settings import keplerian_nucleus, keys_of, stars_a
from hpcwire.tasks.ensemble import STEP_FLOPS

# In flops, measured on the Galactic centre's cusp. An orbit's is at a tolerance of 2e-3.
ORBIT, STEADY, HISTORY = 3.3e8, 2.5e10, 5e10
TWO_BODY_SHARE = 0.3  # of the last two, without resonant relaxation
WAVES = 3  # times their cost, on the finer mesh that inspirals need
MEMORY_TIME, LIKELIHOOD = 1e9, 2.5e9  # of an observed star
PER_NODE = 0.14  # of those again, for the effect of each resonant sum on their errors
ROUGH_L_MAX, ROUGH_NODES = 8, 17  # enough to count the test stars' steps


def flops(scenario: Scenario) -> float:
    keys, nucleus = keys_of(scenario.job), keplerian_nucleus(scenario.nucleus, scenario.job)
    orbit = ORBIT * (0.4 + 0.6 * 2e-3 / keys.tolerance * min((keys.l_max or 64) / 64, 1))
    orbits = (keys.a_nodes + 1) * keys.j_nodes + prod(sizes_for_rates(keys.a_nodes, keys.j_nodes))
    solutions = len(nucleus.families) * (STEADY + HISTORY * (keys.time is not None))
    solutions *= 1 if keys.resonant else TWO_BODY_SHARE * (WAVES if keys.waves else 1)
    stars = keys.stars and keys.stars * STEP_FLOPS * _rough_steps(nucleus, keys)
    if observed := scenario.observed:
        count = len(observed.a)
        orbits += count * (keys.j_nodes + 1)
        star = MEMORY_TIME + LIKELIHOOD * (ages_of(observed, keys) is not None)
        stars += count * star * (1 + PER_NODE * keys.j_nodes * keys.resonant)
    return keys.resonant * orbits * orbit + solutions + stars


def _rough_steps(nucleus: Nucleus, keys: Sphere) -> float:
    """Of a test star, until it is captured or the run ends, as if it began isotropic."""
    a, total = (
        stars_a(nucleus, keys),
        ResonantSum(nucleus, min(keys.l_max or 256, ROUGH_L_MAX), 0.1),
    )
    rows = (ResonantNodes.at(total, a, min(keys.j_nodes, ROUGH_NODES)),) if keys.resonant else ()
    stars = CuspTestStars(DiffusionTable(nucleus, np.array([a]), rows), None)
    langevin, lifetime = stars.langevin(), stars.lifetime()
    lasts = -lifetime * np.expm1(-stars.duration(keys.time) / lifetime)
    return keys.snapshots + lasts * langevin.step_rate(np.diff(langevin.x**2))
