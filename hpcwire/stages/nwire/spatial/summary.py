"""The part of the summary and the headline that wires in three dimensions give."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcwire.display import literature
from hpcwire.display.numbers import amount, myr, percent, span, with_error
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire.spatial.initial_conditions import CUSP
from hpcwire.physics.nwire.spatial.measures import IN_DISC
from hpcwire.physics.nwire.spatial.system import SpatialSystem
from hpcwire.pipeline.answers import Answer, Caution
from hpcwire.pipeline.stage import Reference, Row
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.scenario.assumptions import ORBIT_AVERAGING, is_withheld
from hpcwire.stages.nwire.reading import DIFFUSING, ROUGH_TORQUE, STEADY_PATTERN, energy_warnings
from hpcwire.stages.nwire.spatial.verdict import A_DISC, AS_GRAINY, AVERAGED, RESOLVED, Verdict

SHAPE = A_DISC, AS_GRAINY
# Each answer's label and unit, and what it assumes besides what all do.
ANSWERS: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "pattern_speed": ("pattern speed", "rad / Myr", (STEADY_PATTERN,)),
    "disruption_rate": ("disruption rate", "1 / yr", ()),
    "thickness": ("thickness of the disc", "deg", SHAPE),
    "warp": ("warp of the disc", "deg", SHAPE),
    "disc_share": ("share still in the disc", "", SHAPE),
    "coherence_time": ("coherence time of the planes", "Myr", ()),
    "j_diffusion": ("diffusion of j", "1 / Myr", (DIFFUSING,)),
    "greatest_eccentricity": ("greatest eccentricity", "", ()),
}


def conservation_errors(nwire: StageResults) -> dict[str, Array]:
    """As [realisation, snapshot]. A spin or a companion changes the wires' angular momentum."""
    energy, job = nwire.energy, nwire.job
    errors = {
        "energy": (energy - energy[:, :1]) / (np.abs(energy).max(axis=1, keepdims=True) + 1e-300)
    }
    if job["black_hole"]["spin"] or "companion" in job:
        return errors
    change = np.linalg.norm(nwire.angular_momentum - nwire.angular_momentum[:, :1], axis=-1)
    return {"angular_momentum": change / (nwire.read("mass", 0) @ nwire.read("I", 0))} | errors


def summarise(nwire: StageResults) -> dict[str, Any]:
    job, verdict, population = nwire.job["nwire"], Verdict(nwire), nwire.read("population", 0)
    own = {
        "geometry": job["geometry"],
        "wires": int(np.count_nonzero(population >= 0)),
        "cusp_wires": int(np.count_nonzero(population == CUSP)),
        "realisations": job["realisations"],
        "tau": nwire.tau[-1],
        "time_myr": nwire.time_myr[-1],
        "estimates": verdict.estimates,
        **verdict.facts,
        "step": nwire.step,
        "l_max": int(nwire.mesh.l_max),
        "force_error": verdict.force_error,
        "torque_error": verdict.torque_error,
        "softening": nwire.mesh.softening,
        **{
            f"{name}_error": np.abs(each).max() for name, each in conservation_errors(nwire).items()
        },
    }
    if "j_diffusion" in verdict.estimates:
        found, kept = nwire.diffusion, ("j", "measured", "cusp")
        own["diffusion"] = {name: found[name].tolist() for name in found if name.startswith(kept)}
    return {"nwire": own}


def warnings(nwire: StageResults) -> Iterator[Caution]:
    job, verdict, l_max = nwire.job["nwire"], Verdict(nwire), nwire.mesh.l_max
    error, first = max(verdict.force_error, verdict.torque_error), nwire.mesh
    tolerance, at_first = job.get("tolerance"), max(first.force_error, first.torque_error)
    softer = f"raise {'nwire' if 'disc' not in nwire.job else 'disc'}.softening"
    if any(each.assumption == RESOLVED for each in verdict.objections):
        pass
    elif tolerance and not job.get("l_max") and at_first > tolerance:
        yield (
            f"the wires' forces miss nwire.tolerance even at l <= {l_max}, with an error of "
            f"{error:.2g}; {softer}"
        )
    elif tolerance and not job.get("l_max") and error > 2 * tolerance:
        yield (
            f"the error of the wires' forces rose from {at_first:.2g} to {error:.2g} during the "
            f"run; set nwire.l_max over {l_max}"
        )
    elif not tolerance and verdict.torque_error > ROUGH_TORQUE:
        yield (
            f"the wires' torques are off by {percent(verdict.torque_error)} at l <= {l_max}, which "
            f"leaves out the closest pairs; for less, set a higher nwire.l_max or {softer}"
        )
    energy = np.abs(conservation_errors(nwire)["energy"]).max()
    yield from energy_warnings(nwire, energy, SpatialSystem.control.usual)
    yield from verdict.objections


def answers(summary: dict[str, Any]) -> Iterator[Answer]:
    own = summary["nwire"]
    for key, (label, unit, assumes) in ANSWERS.items():
        if key in own["estimates"]:
            value, error = own["estimates"][key]
            assumes = ORBIT_AVERAGING, AVERAGED, RESOLVED, *assumes
            yield Answer(f"nwire_{key}", label, value, error, unit, _note(key, own), assumes)


def _note(key: str, own: dict[str, Any]) -> str:
    end = f"after {myr(own['time_myr'])}"
    if key == "thickness":
        return f"rms inclination {end}, from {own['first_thickness']:.2g} deg"
    if key == "warp":
        return f"from a = {span(own['rings'][0], own['rings'][1], 'mpc', 2)}, {end}"
    if key == "disc_share":
        return f"within {np.degrees(IN_DISC):.0f} deg of its plane, {end}"
    if key == "coherence_time":
        return f"near a = {amount(own['coherence_a'], 'mpc', 2)}"
    if key == "disruption_rate":
        if not own["lost_wires"]:
            return f"as no wire was lost in {myr(own['time_myr'])}"
        return f"the mean over {myr(own['time_myr'])}, with plunges, by secular torques alone"
    return {"j_diffusion": "<(dj)^2> / dt", "greatest_eccentricity": "at any snapshot"}.get(key, "")


def details(summary: dict[str, Any]) -> Iterator[Row]:
    own = summary["nwire"]
    kinds = ("wires", "the disc"), ("cusp_wires", "the cusp")
    counts = " and ".join(f"{own[name]} of {whose}" for name, whose in kinds if own[name])
    runs = f"{own['realisations']} realisation{'s' * (own['realisations'] > 1)}"
    kind = "annuli" if own["geometry"] == "annuli" else "wires"
    yield f"{kind} followed", f"{counts}, in {runs} of {myr(own['time_myr'])}"
    force = "" if kind == "annuli" else f" and {own['force_error']:.2g} in force"
    yield (
        "their multipoles",
        f"to l = {own['l_max']}, err by {own['torque_error']:.2g} in torque{force}, at a softening "
        f"of {amount(own['softening'], 'mpc')}",
    )
    kept = {"angular_momentum_error": "L", "energy_error": "energy"}
    yield "they conserve", ", ".join(f"{kept[k]} to {own[k]:.1e}" for k in kept if k in own)
    if "lopsidedness" in own:
        yield "mean eccentricity vector", "from {:.2g} to {:.2g}".format(*own["lopsidedness"])
    if own.get("lost_wires"):
        yield (
            "lost to the hole",
            f"{own['lost_wires']} wires, or {percent(own['lost_share'])} of the disc",
        )
    found = own.get("diffusion", {})
    if "cusp" in found:
        theory = np.mean(found["cusp"]), np.linalg.norm(found["cusp_error"]) / len(found["cusp"])
        yield "diffusion of j by the cusp's kinetic theory", with_error(*theory, "1 / Myr")
    if found and not is_withheld(summary, "nwire_j_diffusion"):
        pairs = zip(found["j"], found["measured"], strict=True)
        yield (
            "the wires', by quarter",
            ", ".join(f"{amount(D, '1 / Myr', 2)} at j = {j:.2f}" for j, D in pairs),
        )


def references(nwire: StageResults) -> Iterator[Reference]:
    if nwire.job["nwire"]["geometry"] == "annuli":
        yield literature.KOCSIS_TREMAINE_2015
    else:
        yield literature.TOUMA_TREMAINE_KAZANDJIAN_2009
    if "diffusion/cusp" in nwire:
        yield literature.BAR_OR_FOUVRY_2018
