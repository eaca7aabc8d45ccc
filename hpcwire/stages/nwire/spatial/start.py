"""From a job's settings to its wires in three dimensions, and what they move in."""

from dataclasses import replace
from math import sqrt

import numpy as np

from hpcwire.errors import InputError
from hpcwire.physics.disc.models.validity import SMALL
from hpcwire.physics.nucleus.equilibrium import influence_radius
from hpcwire.physics.nucleus.given_orbits import GivenOrbits
from hpcwire.physics.nucleus.loss_cone import loss_cone_L
from hpcwire.physics.nwire.initial_conditions import InitialConditions
from hpcwire.physics.nwire.spatial.initial_conditions import CuspWires, SpatialStart
from hpcwire.physics.nwire.spatial.tables import WireModel
from hpcwire.scenario.nucleus import require_isotropic, require_outside_horizon
from hpcwire.scenario.objects import DiscScenario, Scenario
from hpcwire.stages.nwire.inputs import initial_conditions, orbit_of_tests, settings

# The cusp's wires by default: this factor beyond the disc both ways, as a star's torque falls with
# its distance; or with no disc, over this range.
BEYOND_DISC, CUSP_RANGE = 2.0, 30.0
SOFTENING = 1e-3  # by default, over the cusp's outer a, as a disc's is over its radius


def spatial_start(scenario: Scenario) -> SpatialStart:
    """It raises `InputError` if the settings do not fit together."""
    keys, job = settings(scenario), scenario.job
    disc, given = _drawn_disc(scenario), scenario.orbits.orbits if scenario.orbits else None
    if given:
        _check_given(scenario, given)
    disc_a = [*disc.a_range] if disc else [given.a.min(), given.a.max()] if given else []
    cusp, orbit = _cusp_wires(scenario, disc_a), orbit_of_tests(keys)
    if disc_a:
        if keys.softening:
            raise InputError("nwire.softening: is for a cusp that has no disc; set disc.softening")
        mass, softening = given.mass.sum() if given else job.disc.mass, job.disc.softening
    else:
        assert cusp
        mass, softening = cusp.count * cusp.mass, keys.softening or SOFTENING * cusp.outer
    if keys.test_wires and not (orbit or disc or cusp):
        raise InputError(
            "nwire.test_semi_major_axis: must be given, as there is no DF to draw from"
        )
    every_a = disc_a + ([cusp.inner, cusp.outer] if cusp else []) + ([orbit[0]] if orbit else [])
    a_range, annuli = (float(min(every_a)), float(max(every_a))), keys.geometry == "annuli"
    model = WireModel(scenario.nucleus, float(mass), softening, a_range, annuli, _cone_L(scenario))
    if cusp:
        model = replace(model, counted=cusp.expected(model.mass))
    tilt, spread = job.disc.inclination or 0.0, job.disc.apsidal_spread
    return SpatialStart(model, keys.seed, disc, given, cusp, tilt, spread, keys.test_wires, orbit)


def _drawn_disc(scenario: Scenario) -> InitialConditions | None:
    """By default with a wire for each star, so that it is as grainy as the real one."""
    if not isinstance(scenario, DiscScenario):
        return None
    keys, disc = settings(scenario), scenario.disc
    if "wires" in keys.model_fields_set:
        return initial_conditions(scenario)
    stars = disc.mass * sum(disc.domain.integrate(p.df) / p.star_mass for p in disc.populations)
    return initial_conditions(
        scenario, int(np.clip(round(stars), 2 * len(disc.populations), keys.wires))
    )


def _check_given(scenario: Scenario, given: GivenOrbits) -> None:
    disc = scenario.job.disc
    require_outside_horizon("disc.catalogue", given.a.min(), scenario.nucleus.black_hole)
    if disc.inclination is not None and given.has_plane.all():
        raise InputError("disc.inclination: has no effect, as the catalogue gives the orbits' own")
    if disc.apsidal_spread is not None and given.has_apsis.all():
        raise InputError("disc.apsidal_spread: has no effect, as the catalogue gives the apsides")


def _cusp_wires(scenario: Scenario, disc_a: list[float]) -> CuspWires | None:
    keys, nucleus = settings(scenario), scenario.nucleus
    if not keys.cusp_wires:
        return None
    if not nucleus.cusp:
        raise InputError("nwire.cusp_wires: needs a [cusp] to draw them from; set cusp.mass")
    require_isotropic(scenario.job)
    if disc_a:
        outer = keys.cusp_outer or BEYOND_DISC * disc_a[1]
        inner = keys.cusp_inner or min(disc_a[0], outer) / BEYOND_DISC
    else:
        outer = keys.cusp_outer or min(influence_radius(nucleus, SMALL), nucleus.a_max)
        inner = keys.cusp_inner or outer / CUSP_RANGE
    name = f"nwire.cusp_{'inner' if keys.cusp_inner else 'outer'}"
    if inner >= outer:
        raise InputError(f"{name}: must be under nwire.cusp_outer ({outer:.3g} mpc), not {inner:g}")
    require_outside_horizon(name, inner, nucleus.black_hole)
    return CuspWires(nucleus, keys.cusp_wires, inner, outer)


def _cone_L(scenario: Scenario) -> float:
    """Without relativity no star plunges."""
    hole, radius = scenario.nucleus.black_hole, settings(scenario).tidal_radius or 0.0
    return loss_cone_L(hole, radius) if hole.relativity else sqrt(2 * hole.GM * radius)
