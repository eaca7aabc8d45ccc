"""What wires or annuli in three dimensions will cost."""

from dataclasses import replace
from math import ceil, log10

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.nwire.collocation import step_for
from hpcwire.physics.nwire.spatial.accuracy import USUAL_TOLERANCE, affordable
from hpcwire.physics.nwire.spatial.initial_conditions import CUSP, SpatialStart
from hpcwire.physics.nwire.spatial.mesh import RadialMesh
from hpcwire.physics.nwire.spatial.state import eccentricities
from hpcwire.physics.nwire.spatial.system import SpatialSystem
from hpcwire.physics.nwire.spatial.time_step import STRONG_HARMONICS
from hpcwire.scenario.objects import Scenario
from hpcwire.stages.nwire.inputs import settings
from hpcwire.stages.nwire.spatial.start import spatial_start

# Flops, measured, in one force evaluation: of a wire's node, for each (l, m) and for each m; of an
# annulus, and for each (l, m); and of Python's share.
TERM, ORDER, ANNULUS, ANNULUS_TERM, CALLS = 60, 450, 8e3, 300, 2e7
START, THEORY = 1.5e11, 1e11  # of measuring the errors; of the cusp's diffusion
EVALUATIONS = 9  # in a step
DRAWN = 2000  # wires of each kind, whose orbits give the step
WIRE_BYTES = 1300  # on rank 0


def flops(scenario: Scenario) -> float | tuple[float, float]:
    """A range, unless the step is set: it is cut into as many pieces as the energy needs."""
    keys, start = settings(scenario), spatial_start(scenario)
    model, (a, e, mass, population) = start.model, _sample(start)
    l_max = _foreseen_l_max(scenario, start, a)
    mesh, terms = (
        RadialMesh.of(model.a_range, model.softening, l_max),
        (l_max + 1) * (l_max + 2) / 2,
    )
    each = 2 * len(mesh.cos) * (TERM * terms + ORDER * (l_max + 1))
    each = ANNULUS + ANNULUS_TERM * terms if model.annuli else each
    evaluation = len(start) * each + 8 * terms * mesh.splines**2 + CALLS
    duration = keys.tau if keys.time is None else keys.time * model.tau_per_kyr
    step = keys.step or _foreseen_step(start, l_max, a, e, mass, population)
    steps = keys.realisations * (keys.snapshots - 1) * ceil(duration / (keys.snapshots - 1) / step)
    fixed = START + THEORY * bool(keys.theory and start.cusp and not model.annuli)
    least, most = (
        fixed + n * steps * EVALUATIONS * evaluation for n in (1, SpatialSystem.control.usual)
    )
    return least if keys.step else (least, most)


def memory(scenario: Scenario, ranks: int) -> float:
    start = spatial_start(scenario)
    tables = start.model.table_bytes(_foreseen_l_max(scenario, start, _sample(start)[0]))
    under_way = min(settings(scenario).realisations, ranks + 1)
    return 3 * tables + len(start) * WIRE_BYTES * (1 + (under_way - 1) / 3)


def _sample(start: SpatialStart) -> tuple[Array, Array, Array, Array]:
    """a, e, the mass and the population of wires like the job's."""
    disc = start.disc and replace(start.disc, wires=min(start.disc.wires, DRAWN), test_wires=0)
    cusp = start.cusp and replace(start.cusp, count=min(start.cusp.count, DRAWN))
    wires = replace(start, disc=disc, cusp=cusp, test_wires=0).draw(0)
    return wires.I**2 / start.model.GM, eccentricities(wires.points), wires.mass, wires.population


def _foreseen_l_max(scenario: Scenario, start: SpatialStart, a: Array) -> int:
    """From how the error of a grainy cluster's torques falls with l_max times softening / a."""
    keys = settings(scenario)
    reach = 3.6 + 3.4 * log10(USUAL_TOLERANCE / (keys.tolerance or USUAL_TOLERANCE))
    wanted = max(reach, 1) * np.median(a) / start.model.softening
    trials = affordable(start.model, keys.tolerance)
    return keys.l_max or next((each for each in trials if each >= wanted), trials[-1])


def _foreseen_step(
    start: SpatialStart, l_max: int, a: Array, e: Array, mass: Array, population: Array
) -> float:
    """From the external precession, and the orders of magnitude of the mutual frequencies."""
    model, is_cusp = start.model, population == CUSP
    per_mass = model.strength / np.sqrt(model.GM * a**3)  # n m / M_bh, per tau
    near = np.searchsorted(a, [a / 1.5, a * 1.5])
    disc, noise = (
        np.diff(np.r_[0, m.cumsum()][near], axis=0)[0] for m in (mass * ~is_cusp, mass**2 * is_cusp)
    )
    thickness = np.maximum(model.softening / a, max(start.inclination, 2 / l_max))
    mutual = per_mass * (0.5 * disc / thickness + (6 if model.annuli else 3) * np.sqrt(noise))
    if companion := model.nucleus.companion:
        ratio = np.minimum(a / companion.semi_major_axis, 1) / np.sqrt(
            1 - companion.eccentricity**2
        )
        mutual += 2 * per_mass * companion.mass / model.mass * ratio**3
    if model.annuli:
        return step_for(0 * a, mutual, 0)
    j = np.sqrt(np.maximum(1 - e**2, 1e-6))
    omega = ExternalPrecession(model.nucleus, model.tau_per_kyr).spherical(a, j)
    return step_for(omega, mutual, min(l_max, STRONG_HARMONICS))
