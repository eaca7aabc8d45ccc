"""The Landau stage's part of the summary and the headline."""

from collections.abc import Iterator
from typing import Any

from hpcwire.pipeline.stage import Row
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.common.units import myr


def summarise(landau: StageResults) -> dict[str, Any]:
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
        "error_estimate": float(landau.error_estimate),
        "error_advice": _advice(landau),
        "populations": {
            name: {key: float(population[key]) for key in ("star_mass", "mean_L", "mean_L_rate")}
            for name, population in landau.populations.items()
        },
    }


def warnings(landau: StageResults) -> Iterator[str]:
    if (error := landau.error_estimate) > 0.5:
        yield f"the Landau coefficients may be off by {error:.0%}; {_advice(landau)}"


def headline(summary: dict[str, Any]) -> Iterator[Row]:
    def span(name: str, suffix: str = "") -> str:
        return f"{summary[f'{name}_min{suffix}']:.4g} to {summary[f'{name}_max{suffix}']:.4g}"

    yield "mass in the domain", f"{summary['mass_fraction']:.3f} of the disc's"
    yield "precession Omega", f"{span('omega')} rad per tau ({span('omega', '_per_myr')} rad/Myr)"
    yield "flux", f"{span('flux')} kyr/mpc^2 per tau"
    yield "dF/dtau", f"{span('rate')} kyr^2/mpc^4 per tau"
    time, tau = summary["relaxation_time_myr"], summary["relaxation_tau"]
    yield (
        "relaxation time",
        f"{myr(time)} (tau = {tau:.4g}) on this grid; a finer one finds faster change"
        if tau
        else "none: the DF is stationary",
    )
    yield (
        "error of A, D and flux",
        f"up to {summary['error_estimate']:.1%} of their peaks; {summary['error_advice']}",
    )
    if len(summary["populations"]) > 1:
        for name, population in summary["populations"].items():
            yield f"d<L>/dtau of {name}", f"{population['mean_L_rate']:+.3g} mpc^2/kyr per tau"


def _advice(landau: StageResults) -> str:
    if landau.job["landau"]["couplings"] == "exact":
        return "that leaves out the cut in k, which a higher table.harmonics would test"
    return 'set landau.couplings = "exact", or raise grid.n, to reduce it'
