"""Figures of the Landau stage."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hpcwire.pipeline.stage import Figure
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.common.drawing import (
    ACTION,
    COLOURS,
    DENSITY_LABEL,
    DF_LABEL,
    RATE_LABEL,
    action_map,
    legend,
    plain,
    plane,
    section,
    solar,
)
from hpcwire.stages.common.units import myr
from hpcwire.stages.landau import fit_figures

FLUX_LABEL = r"$\mathcal{F}_L$ [kyr mpc$^{-2}$ per $\tau$]"


def catalogue(landau: StageResults) -> dict[str, Figure]:
    fit = fit_figures.catalogue(landau.fit) if "fit" in landau else {}
    return fit | _disc(landau) | _segregation(landau)


def _disc(landau: StageResults) -> dict[str, Figure]:
    figures: dict[str, tuple[Callable[..., None], str]] = {
        "df": (df, "The DF. Stars keep their I, and so move along the dashed lines."),
        "omega": (omega, "The precession frequency. Its level lines are the resonant lines."),
        "flux": (flux, "The flux. Stars grow more eccentric where it is blue."),
        "rate": (rate, "The flux's divergence. The DF grows where it is blue."),
        "surface_density": (surface_density, "The surface density, and its linear change."),
    }
    if "table_pass" in landau and landau.job["landau"]["couplings"] == "exact":
        figures["table_pass"] = (
            table_pass,
            "The flux next to the circular edge: from the table alone, and refined. Over the grid, "
            f"the table's pass is off by up to {landau.table_pass.error_estimate:.0%} of a peak.",
        )
    return section("The disc", landau, figures)


def _segregation(landau: StageResults) -> dict[str, Figure]:
    title, populations = "Mass segregation", landau.populations
    if len(populations) == 1:
        title += ", if half of the mass were in stars ten times heavier"
        populations = {name: landau.split[name] for name in ("light", "heavy")}
    entries = {
        f"rate_{number}": Figure(
            title,
            f"The flux's divergence for {name}.",
            partial(population_rate, landau, name, group),
        )
        for number, (name, group) in enumerate(populations.items(), 1)
    }
    caption = "A typical orbit before and after segregation. Dotted circles mark the pericentres."
    return entries | {"orbits": Figure(title, caption, partial(orbits, landau, populations))}


def df(landau: StageResults, ax: Axes) -> None:
    action_map(ax, landau.L, landau.I, landau.df, DF_LABEL, "positive")


def omega(landau: StageResults, ax: Axes) -> None:
    action_map(ax, landau.L, landau.I, landau.omega, r"$\Omega$ [rad per $\tau$]", "signed")
    ax.contour(
        *plane(landau.L, landau.I),
        landau.omega,
        10,
        colors="k",
        linewidths=0.4,
        linestyles="solid",
    )


def flux(landau: StageResults, ax: Axes) -> None:
    action_map(ax, landau.L, landau.I, landau.flux, FLUX_LABEL, "signed")


def table_pass(landau: StageResults, ax: Axes) -> None:
    L = landau.L[:, 1]
    ax.plot(L, landau.table_pass.flux[:, 1], ".--", color=COLOURS[0], label="from the table")
    ax.plot(L, landau.flux[:, 1], color="k", label="refined")
    ax.axhline(0, color="k", lw=0.4)
    ax.set(xlabel=f"$L$ [{ACTION}]", ylabel=FLUX_LABEL)
    ax.locator_params(axis="x", nbins=4)
    legend(ax)


def rate(landau: StageResults, ax: Axes) -> None:
    action_map(
        ax, landau.L, landau.I, landau.rate, RATE_LABEL, "signed", np.abs(landau.rate_range).max()
    )


def population_rate(landau: StageResults, name: str, population: StageResults, ax: Axes) -> None:
    limit = np.abs(population.rate[:, 1:]).max()
    action_map(ax, landau.L, landau.I, population.rate, RATE_LABEL, "signed", limit)
    ax.set_title(f"{plain(name)}, {solar(population.star_mass)}")


def surface_density(landau: StageResults, ax: Axes) -> None:
    later = f"after {myr(landau.relaxation_tau / landau.tau_per_myr)}"
    ax.plot(landau.radius, landau.surface_density, color="k", label="at the start")
    ax.plot(landau.radius, landau.surface_density_relaxed, "--", color=COLOURS[0], label=later)
    ax.set(xlabel="$R$ [mpc]", ylabel=DENSITY_LABEL)
    if landau.radius[-1] > 20 * landau.radius[0]:
        ax.set_xscale("log")
    legend(ax)


def orbits(landau: StageResults, populations: Mapping[str, StageResults], ax: Axes) -> None:
    """One typical wire of the lightest stars and of the heaviest, moved at their mean rates."""
    ordered = sorted(populations, key=lambda name: populations[name].star_mass)
    rates = {name: float(populations[name].mean_L_rate) for name in (ordered[0], ordered[-1])}
    cells = np.gradient(landau.L, axis=0) * np.gradient(landau.I, axis=1)
    L, I = (np.average(actions, weights=landau.df * cells) for actions in (landau.L, landau.I))
    fastest = max(map(abs, rates.values()))
    tau = 0.8 * (I - L) / fastest if fastest else 0.0
    a, eta = I**2 / landau.GM, np.linspace(0, 2 * np.pi, 300)

    def draw(j: float, style: str, colour: str, label: str) -> None:
        e = np.sqrt(1 - j**2)
        ax.plot(a * (np.cos(eta) - e), a * j * np.sin(eta), style, color=colour, label=label)
        ax.plot(a * (1 - e) * np.cos(eta), a * (1 - e) * np.sin(eta), ":", color=colour, lw=0.6)

    draw(L / I, "--", "k", "both, before")
    for colour, (name, speed) in zip(COLOURS, rates.items(), strict=False):
        draw(np.clip((L + speed * tau) / I, 0, 1), "-", colour, f"{plain(name)}, after")
    ax.plot(0, 0, "k.")
    ax.set(
        xlabel="$x$ [mpc]",
        ylabel="$y$ [mpc]",
        title=f"{myr(tau / landau.tau_per_myr)} at the initial rates",
    )
    ax.set_aspect("equal")
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.4)
