"""The runs' states, in the names and units of nucleus.h5."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import maximum_filter1d
from hpcwire.numerics.power_law_spline import TINY
from hpcwire.physics.nucleus.components import Family
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nucleus.loss_cone import capture_L
from hpcwire.physics.nucleus.profiles.tabulated import Measured
from hpcwire.physics.sphere.evolution.snapshot import Fates, Snapshot, initial_masses, radial_range
from hpcwire.physics.sphere.evolution.stepping import Evolution, State
from hpcwire.physics.sphere.inspirals import ECCENTRICITIES
from hpcwire.physics.sphere.waves import ARRIVAL
from hpcwire.pipeline.layout import within
from hpcwire.stages.nucleus.layout import FATE_A, FATE_J, MYR, RADII, RATES
from hpcwire.stages.nucleus.runs import COARSE, MAIN, RESONANT_CHECKS, Runs, States

PER_YEAR = 1e-3  # from per kyr
# Errors of different origin may cancel in the difference of two runs. So these are the least
# relative errors that are stated at a resolution of 1: about the true ones of random nuclei.
LEAST_ERRORS = {
    **dict.fromkeys(("capture_rate", "disruption_rate", "captured"), 0.005),
    **dict.fromkeys(("hole_mass", "enclosed_mass"), 0.005),
    **dict.fromkeys(("inspiral_rate", "inspiralled"), 0.025),
}
# A growing hole moves its cone across the mesh's columns. The inspirals pass close to it, and their
# rate has erred by 9 % while it rose, in the fine run and the coarse one alike.
LEAST_IF_GROWING = LEAST_ERRORS | dict.fromkeys(("inspiral_rate", "inspiralled"), 0.1)
NEIGHBOURS = 17  # radii, about a decade, that share the greatest relative difference among them
# A mesh smooths the initial profile, by a kernel that errs at sixth order. So only this share of
# the coarse run's difference at the start is the main run's error, which allows for fourth order.
OF_START = 1 / 16
EDGE = 1.0  # the range of u that counts as the mesh's outer edge


def least_errors(evolution: Evolution) -> dict[str, float]:
    return LEAST_IF_GROWING if evolution.hole_grows else LEAST_ERRORS


def snapshot(runs: Runs, states: States) -> dict[str, Any]:
    """A snapshot's block, with what does not change in time."""
    main, radii, now = runs.main, _radii(runs.main), states[MAIN].time[0]
    found = {n: _measured(runs.evolutions[n], state, radii) for n, state in states.items()}
    arrays, coarse = found.pop(MAIN), found.pop(COARSE)
    checks = [found.pop(name) for name in RESONANT_CHECKS if name in found]
    for name, least in least_errors(main).items():
        value, error = arrays[name], abs(arrays[name] - coarse[name])
        if name == "enclosed_mass":
            error = value * _mass_error(runs, radii, value, coarse[name])
        size = value - main.nucleus.black_hole.mass if name == "hole_mass" else value
        error = np.maximum(error, least / main.resolution**2 * size)
        error += sum(abs(check[name] - coarse[name]) for check in checks)
        # An isotropic DF drops to 0 at the cone's edge, and its first rate depends on the mesh.
        is_transient = name in RATES and not (now or main.isotropic or main.steady_start)
        arrays[f"{name}_error"] = np.maximum(error, value) if is_transient else error
    for variant, own in found.items():
        ratios = {n: _ratio(arrays[n], coarse[n]) * own[n] for n in RATES}
        arrays |= within(f"sensitivity/{variant}", ratios)
    return arrays | {
        "time_myr": MYR * now,
        "radius": radii,
        "star_masses": main.star_masses,
        "kind": [family.kind.encode() for family in main.nucleus.families],
        "central_radius": main.extent.centre,
        "coulomb_log": main.coulomb_log,
    }


def final(evolution: Evolution, state: State, check: Callable[[], None]) -> dict[str, Any]:
    """The fates of orbits at the last snapshot, and the tests of its assumptions.

    `check` is called before each family, and may raise to stop.
    """
    radii, families = _radii(evolution), evolution.nucleus.families
    last, hole = _measured(evolution, state, radii), evolution.hole(state.tallies[0])
    least = ARRIVAL * hole.gravitational_radius
    a = np.geomspace(least, max(evolution.extent.centre, 1e3 * least), FATE_A)
    cone_j = np.array([capture_L(hole, family) / np.sqrt(hole.GM * a) for family in families])
    j, fates = np.geomspace(cone_j.min(), 1, FATE_J), []
    for index in range(len(families)):
        check()
        fates.append(Fates.of(evolution, state, index, a, j))
    rates, flux = last["inspiral_rate"][:, None], last["capture_per_log_a"]
    arrays = {
        "a": a,
        "j": j,
        "cone_j": np.minimum(cone_j, 1),
        "inspiral_chance": [each.chance for each in fates],
        "inspiral_per_log_a": rates * [each.inspirals.origin for each in fates],
        "arrival_e": ECCENTRICITIES,
        "inspiral_by_e": rates * [each.inspirals.eccentricity for each in fates],
    }
    centre, within_r = evolution.extent.centre, np.cumsum(flux.sum(axis=0))
    at_first = np.array([family.mass_within(np.array(centre)) for family in families])
    at_last = [np.interp(centre, radii, each) for each in last["enclosed_mass"]]
    median = np.searchsorted(within_r, 0.5 * within_r[-1])
    mass = hole.mass + last["enclosed_mass"][:, median].sum()
    checks = {
        "stars": np.minimum(at_first, at_last) / evolution.star_masses,
        "loss_per_passage": [each.inspirals.loss_per_passage for each in fates],
        "extrapolated_share": list(map(partial(_beyond_table, radii), families, flux)),
        "orbital_period_myr": MYR * 2 * np.pi * np.sqrt(radii[median] ** 3 / (G * mass)),
        "edge_share": [_edge_share(evolution, each) for each in (evolution.initial, state)],
    }
    return within("fates", arrays) | within("checks", checks)


def _radii(evolution: Evolution) -> Array:
    return np.geomspace(*radial_range(evolution), RADII)


def _measured(evolution: Evolution, state: State, radii: Array) -> dict[str, Any]:
    found = Snapshot.of(evolution, state, radii)._asdict()
    return found | {name: PER_YEAR * found[name] for name in (*RATES, "capture_per_log_a")}


def _mass_error(runs: Runs, radii: Array, main: Array, coarse: Array) -> Array:
    """The relative error of enclosed masses: that of their start, plus that of their change."""
    start = _ratio(*(initial_masses(runs.evolutions[name], radii) for name in (COARSE, MAIN)))
    start, now = np.log(np.maximum([start, _ratio(coarse, main)], TINY))
    error = np.minimum(OF_START * np.abs(start) + np.abs(now - start), 1)
    return np.asarray(maximum_filter1d(error, NEIGHBOURS))


def _ratio(first: Array, second: Array) -> Array:
    return np.divide(first, second, out=np.ones(first.shape), where=second > 0)


def _beyond_table(radii: Array, family: Family, flux: Array) -> float:
    """The share of the captures whose orbits lie outside a measured profile's radii."""
    if not (isinstance(family.profile, Measured) and flux.any()):
        return 0.0
    first, *_, last = family.profile.features
    return float(flux[(radii < first) | (radii > last)].sum() / flux.sum())


def _edge_share(evolution: Evolution, state: State) -> float:
    """The mass of the outermost orbits, over that of the whole mesh at the start."""
    u = evolution.space.mesh.axis[evolution.space.row]
    return float(state.mass[0][:, u > u.max() - EDGE].sum() / evolution.initial.mass[0].sum())
