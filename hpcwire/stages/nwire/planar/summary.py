"""The wires' part of the summary and the headline."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcwire.display import literature
from hpcwire.display.numbers import amount, in_shown_units, myr, with_error
from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.kinetic.relaxation import diffusion_time
from hpcwire.physics.nwire import measures
from hpcwire.physics.nwire.diffusion import QUARTERS, mean_radial_action
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.pipeline.answers import Answer, Caution
from hpcwire.pipeline.stage import Reference, Row
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.scenario.assumptions import AXISYMMETRIC, PLANAR_WIRES, STABLE, is_withheld
from hpcwire.stages.nwire.planar.verdict import LINEAR_GROWTH, UNSTABLE, Verdict
from hpcwire.stages.nwire.reading import (
    DIFFUSING,
    ROUGH_TORQUE,
    STEADY_PATTERN,
    energy_warnings,
    estimate,
    tau_per_myr,
)

THEORIES = {"landau": "Landau", "balescu_lenard": "Balescu-Lenard"}
REGIMES = {
    "ballistic": "nothing is seen to diffuse or to grow",
    "diffusing": "they make a random walk in L",
    "growing": "a lopsided mode is still growing at the end",
    "saturated": "a lopsided mode grew, and has levelled off",
    "lopsided": "their apsides are aligned",
}


def mode_of(nwire: StageResults) -> measures.Growth | None:
    """The lopsided mode that grew in every realisation, if there is one."""
    job, (mass, L, I) = nwire.job["nwire"], _first_wires(nwire)
    if not job["self_gravity"]:
        return None
    E, dE = nwire.eccentricity_vector @ [1, 1j], nwire.eccentricity_velocity @ [1, 1j]
    quiet = job["start"] == "quiet"
    return measures.lopsided_mode(E, dE, mass, L / I, quiet, nwire.mesh.torque_error)


def conservation_errors(nwire: StageResults) -> dict[str, Array]:
    mass, L = nwire.read("mass", 0), nwire.read("L", (0, 0))
    return measures.conservation_errors(nwire.angular_momentum, nwire.energy, mass, L)


def summarise(nwire: StageResults) -> dict[str, Any]:
    job, (mass, L, I), mesh = nwire.job["nwire"], _first_wires(nwire), nwire.mesh
    mode, verdict = mode_of(nwire), Verdict(nwire)
    errors = conservation_errors(nwire) if job["self_gravity"] else {}
    own = {
        "wires": int(np.count_nonzero(mass)),
        "realisations": job["realisations"],
        "tau": nwire.tau[-1],
        "time_myr": nwire.time_myr[-1],
        "regime": verdict.regime,
        "estimates": verdict.estimates,
        "step": nwire.step,
        **{name: mesh[name] for name in ("force_error", "torque_error", "softening")},
        **{f"{name}_error": np.abs(error).max() for name, error in errors.items()},
        "plunged_mass": nwire.plunged_mass[:, -1].mean(),
        "lopsidedness": np.hypot(*nwire.eccentricity_vector[:, -1].T).mean(),
        "populations": {
            name: {"mean_L_change": estimate(each.mean_L[:, -1] - each.mean_L[:, 0])}
            for name, each in nwire.populations.items()
        },
    }
    if mode:
        own["growth_rate"] = [mode.rate.real, mode.error.real]
        own["pattern_speed"] = [mode.rate.imag, mode.error.imag]
    found = nwire.diffusion
    if job["start"] != "quiet" and not mode:
        own["diffusion"] = {
            name: found[name].tolist() for name in found if name.startswith(("measured", *THEORIES))
        }
        D, error = estimate(found.by_realisation[:, :QUARTERS].mean(axis=1))
        if D > 0:
            width, rate = mean_radial_action(mass, L, I), tau_per_myr(nwire)
            time, its_error = diffusion_time(width, D * rate, (error or 0) * rate)
            own["diffusion_time_myr"] = [time, error and its_error]
    return {"nwire": own}


def warnings(nwire: StageResults) -> Iterator[Caution]:
    job, mesh = nwire.job["nwire"], nwire.mesh
    tolerance = job.get("tolerance")
    effect = f"It acts as a softening of {amount(mesh.softening, 'mpc')}"
    if tolerance and mesh.force_error > tolerance:
        yield (
            f"the wires' forces miss nwire.tolerance even on the finest mesh, with an error of "
            f"{mesh.force_error:.2g}. {effect}; raise disc.softening to several times that"
        )
    elif not tolerance and mesh.torque_error > ROUGH_TORQUE:
        yield (
            f"the wires' torques are off by {mesh.torque_error:.0%} on the default mesh. "
            f"{effect}; for a finer one set nwire.tolerance under {min(mesh.force_error, 0.5):.2g}"
        )
    energy = np.abs(conservation_errors(nwire)["energy"]).max() if job["self_gravity"] else 0
    yield from energy_warnings(nwire, energy, PlanarSystem.control.usual)
    yield from Verdict(nwire).objections


def answers(summary: dict[str, Any]) -> Iterator[Answer]:
    """Those that the start aims at, and those of the regime that the run came to."""
    own = summary["nwire"]
    regime, quiet = own.get("regime"), summary["job"]["nwire"]["start"] == "quiet"
    unchecked = own | {"diffusion_time": own.get("diffusion_time_myr")}
    found, per_myr = own.get("estimates", {}), own["tau"] / own["time_myr"]

    def answer(key: str, unit: str, factor: float, *assumes: str) -> Answer:
        pair = found.get(key) or unchecked.get(key) or [None, None]
        value, error = (each and each * factor for each in pair)
        label, assumes = f"wires' {key.replace('_', ' ')}", (*PLANAR_WIRES, *assumes)
        return Answer(f"nwire_{key}", label, value, error, unit, assumes=assumes)

    if (quiet or regime in UNSTABLE) if regime else "growth_rate" in own:
        yield answer("growth_rate", "1 / Myr", per_myr, LINEAR_GROWTH)
        yield answer("pattern_speed", "rad / Myr", per_myr, LINEAR_GROWTH)
    elif regime == "lopsided":
        yield answer("pattern_speed", "rad / Myr", per_myr, STEADY_PATTERN)
    if not quiet if regime else "diffusion_time_myr" in own:
        yield answer("diffusion_time", "Myr", 1, STABLE, AXISYMMETRIC, DIFFUSING)


def details(summary: dict[str, Any]) -> Iterator[Row]:
    own = summary["nwire"]
    duration = f"{myr(own['time_myr'])} (tau = {own['tau']:.6g})"
    yield "wires followed", f"{own['realisations']} x {own['wires']}, for {duration}"
    if regime := own.get("regime"):
        yield "their regime", f"{regime}: {REGIMES[regime]}"
    yield (
        "their mesh",
        f"errs by {own['torque_error']:.2g} in torque and {own['force_error']:.2g} in force; "
        f"the softening is {amount(own['softening'], 'mpc', 4)} with it",
    )
    if "energy_error" in own:
        L, energy = own["angular_momentum_error"], own["energy_error"]
        yield "they conserve", f"L to {L:.1e}, energy to {energy:.1e}"
    shown_D = {"measured": "the wires"} | THEORIES
    if is_withheld(summary, "nwire_diffusion_time"):
        shown_D = THEORIES if regime in ("ballistic", "diffusing") else {}
    for name, label in shown_D.items():
        if values := own.get("diffusion", {}).get(name):
            factor, unit = in_shown_units("mpc^4/kyr^2 per tau")
            values = [factor * value for value in values]
            errors = [factor * error for error in own["diffusion"].get(f"{name}_error") or ()]
            shown = map(with_error, values, errors) if errors else (f"{v:.2g}" for v in values)
            yield f"D by quarter, {label}", f"{', '.join(shown)} {unit}"
    yield "mean eccentricity vector at the end", f"{own['lopsidedness']:.3g}"
    if own["plunged_mass"]:
        limit = "an upper limit, as a star must also pass pericentre while its wire is in the cone"
        yield "mass lost to the hole", f"at most {amount(own['plunged_mass'], 'Msun')}: {limit}"
    if len(own["populations"]) > 1:
        for name, each in own["populations"].items():
            yield f"wires' change of <L> of {name}", _shown(each["mean_L_change"], "mpc^2/kyr")


def references(nwire: StageResults) -> Iterator[Reference]:
    yield literature.TOUMA_TREMAINE_KAZANDJIAN_2009
    if "landau" in nwire.diffusion:
        yield literature.FOUVRY_PICHON_CHAVANIS_2018
    if "balescu_lenard" in nwire.diffusion:
        yield literature.FOUVRY_PICHON_MAGORRIAN_2017


def _first_wires(nwire: StageResults) -> tuple[Array, Array, Array]:
    """Shares of the mass, L and I at the start of the first realisation."""
    mass = nwire.read("mass", 0)
    return mass / mass.sum(), nwire.read("L", (0, 0)), nwire.read("I", 0)


def _shown(estimate: list[Any], unit: str) -> str:
    value, error = estimate
    if error is None:
        return f"{amount(value, unit, 2)}, in this one realisation"
    return with_error(value, error, unit)
