"""summary.json: the headline numbers of the stages that are finished."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcwire import __version__
from hpcwire.job.schema import Job, resolved
from hpcwire.physics.stars.fokker_planck import kolmogorov_distance
from hpcwire.results import Results, StageResults
from hpcwire.store.files import FORMAT_VERSION, SECONDS

EDGE_GAIN = 0.01  # of a population's mass
EDGES = (
    ("lowest L", "raise grid.radial_extent or lower grid.l_min"),
    ("highest L", "raise grid.radial_extent or grid.l_max"),
    ("highest I - L", "raise grid.action_extent or grid.jr_max"),
)


def summarise(results: Results, job: Job, warnings: list[str]) -> dict[str, Any]:
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "hpcwire_version": __version__}
    stages = results.stages
    if "landau" in stages:
        summary |= _landau(results.landau)
    if "langevin" in stages:
        summary |= _langevin(results.langevin)
    if "evolve" in stages:
        summary["evolve"] = _evolve(results.evolve)
    return summary | {
        "seconds": {name: round(float(getattr(results, name)[SECONDS]), 3) for name in stages},
        "warnings": [*warnings, *result_warnings(results)],
        "job": resolved(job),
    }


def result_warnings(results: Results) -> Iterator[str]:
    stages = results.stages
    if "landau" in stages and (error := results.landau.error_estimate) > 0.5:
        yield f"the Landau coefficients may be off by {error:.0%}; {_advice(results.landau)}"
    if "langevin" in stages and 0 < results.langevin.barrier_L < min(
        results.langevin.last_stable_L, results.langevin.I
    ):
        yield "the barrier lies inside the last stable orbit, so test stars can pass that orbit"
    if "evolve" in stages:
        for name, population in results.evolve.populations.items():
            gains = (population.edge_mass - population.edge_mass[0]).max(axis=0)
            for gain, (edge, cure) in zip(gains, EDGES, strict=True):
                if gain > EDGE_GAIN:
                    yield (
                        f"{gain:.1%} of the mass of {name!r} has gathered at the domain's {edge}, "
                        f"an artificial edge; to widen it, {cure}"
                    )


def _advice(landau: StageResults) -> str:
    if landau.job["landau"]["couplings"] == "exact":
        return "that leaves out the cut in k, which a higher table.harmonics would test"
    return 'set landau.couplings = "exact", or raise grid.n, to reduce it'


def _landau(landau: StageResults) -> dict[str, Any]:
    tau, tau_per_myr = float(landau.relaxation_tau), float(landau.tau_per_myr)
    return {
        "mass_fraction": float(landau.mass_fraction),
        "df_max": landau.df.max(),
        "omega_min": landau.omega_range[0],
        "omega_max": landau.omega_range[1],
        "omega_min_per_myr": landau.omega_range[0] * tau_per_myr,
        "omega_max_per_myr": landau.omega_range[1] * tau_per_myr,
        "flux_min": landau.flux.min(),
        "flux_max": landau.flux.max(),
        "rate_min": landau.rate_range[0],
        "rate_max": landau.rate_range[1],
        "relaxation_tau": tau or None,
        "relaxation_time_myr": tau / tau_per_myr or None,
        "tau_per_myr": tau_per_myr,
        "error_estimate": float(landau.error_estimate),
        "error_advice": _advice(landau),
        "populations": {
            name: {key: float(population[key]) for key in ("star_mass", "mean_L", "mean_L_rate")}
            for name, population in landau.populations.items()
        },
    }


def _langevin(langevin: StageResults) -> dict[str, Any]:
    barrier, I, edges = float(langevin.barrier_L), float(langevin.I), langevin["coefficients/L"]
    ensembles = []
    for index, mass in enumerate(langevin.star_masses):
        last, expected = (langevin.read(name, np.s_[index, -1]) for name in ("L", "fokker_planck"))
        distance = kolmogorov_distance(edges, expected, last)
        ensembles.append({"star_mass": mass, "mean_j": last.mean() / I, "ks_distance": distance})
    return {
        "barrier_L": barrier if 0 < barrier < I else None,
        "barrier_j": barrier / I if 0 < barrier < I else None,
        "resonant_fraction": float(langevin.resonant_fraction),
        "langevin_tau": langevin.tau[-1],
        "langevin_time_myr": langevin.time_myr[-1],
        "test_stars": ensembles,
    }


def _evolve(evolve: StageResults) -> dict[str, Any]:
    def drift(name: str) -> float:
        return float(np.abs(evolve[name] / evolve[name][0] - 1).max())

    return {
        "tau": evolve.tau[-1],
        "time_myr": evolve.time_myr[-1],
        **{f"{name}_error": drift(name) for name in ("mass", "angular_momentum", "energy")},
        "entropy_gain": evolve.entropy[-1] - evolve.entropy[0],
        "populations": {
            name: {
                key: population[key][[0, -1]].tolist() for key in ("mean_L", "mean_eccentricity")
            }
            for name, population in evolve.populations.items()
        },
    }
