"""Figures of the evolve stage."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hpcwire.numerics.compiled import Array
from hpcwire.pipeline.stage import Figure, Film
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.common.drawing import (
    ACTION,
    COLOURS,
    DENSITY_LABEL,
    DF_LABEL,
    action_map,
    colours,
    legend,
    plain,
    ramp,
    section,
)
from hpcwire.stages.common.units import myr

FRAMES = 21


def catalogue(evolve: StageResults) -> dict[str, Figure | Film]:
    title, last = "Evolution", len(evolve.tau) - 1
    entries = {
        f"evolve_df_{name}": Figure(title, f"The DF {when}.", partial(df_at, evolve, snapshot))
        for name, when, snapshot in (
            ("start", "at the start", 0),
            ("early", "early on", max(last // 5, 1)),
            ("end", "at the end", last),
        )
    }
    figures: dict[str, tuple[Callable[..., None], str]] = {
        "evolve_surface_density": (surface_density, "The surface density in time."),
        "evolve_eccentricity": (eccentricity, "Each population's mean eccentricity."),
        "evolve_mean_L": (mean_L, "Segregation in angular momentum."),
        "evolve_entropy": (entropy, "The entropy gained."),
        "evolve_conservation": (conservation, "The errors of the conservation laws."),
    }
    frames = [partial(df_at, evolve, int(snapshot)) for snapshot in spread(last + 1, FRAMES)]
    film = Film(title, "The DF in time.", frames)
    return {**entries, **section(title, evolve, figures), "evolve": film}


def spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def df_at(evolve: StageResults, snapshot: int, ax: Axes) -> None:
    """On one colour scale for all times."""

    def total(index: int) -> Array:
        return np.sum([p.read("df", index) for p in evolve.populations.values()], axis=0)

    limit = max(total(0).max(), total(-1).max())
    action_map(ax, evolve.L, evolve.I, total(snapshot), DF_LABEL, "positive", limit)
    ax.set_title(myr(evolve.time_myr[snapshot]))


def surface_density(evolve: StageResults, ax: Axes) -> None:
    density = np.sum([p.surface_density for p in evolve.populations.values()], axis=0)
    chosen = spread(len(density), 5)
    for snapshot, colour in zip(chosen, ramp(len(chosen)), strict=True):
        ax.plot(
            evolve.radius,
            density[snapshot],
            color=colour,
            label=myr(evolve.time_myr[snapshot]),
        )
    ax.set(xlabel="$R$ [mpc]", ylabel=DENSITY_LABEL)
    if evolve.radius[-1] > 20 * evolve.radius[0]:
        ax.set_xscale("log")
    legend(ax)


def eccentricity(evolve: StageResults, ax: Axes) -> None:
    curves = {name: p.mean_eccentricity for name, p in evolve.populations.items()}
    _in_time(evolve, ax, curves, r"$\langle e \rangle$")


def mean_L(evolve: StageResults, ax: Axes) -> None:
    curves = {name: p.mean_L - p.mean_L[0] for name, p in evolve.populations.items()}
    _in_time(evolve, ax, curves, rf"change of $\langle L \rangle$ [{ACTION}]")


def entropy(evolve: StageResults, ax: Axes) -> None:
    _in_time(evolve, ax, {"all stars": evolve.entropy - evolve.entropy[0]}, r"$S - S_0$ [$k_B$]")


def conservation(evolve: StageResults, ax: Axes) -> None:
    for name, colour in zip(("mass", "angular_momentum", "energy"), COLOURS, strict=False):
        error = np.maximum(np.abs(evolve[name] / evolve[name][0] - 1), 1e-16)
        ax.semilogy(
            evolve.time_myr[1:], error[1:], ".-", color=colour, label=name.replace("_", " ")
        )
    ax.set(xlabel="$t$ [Myr]", ylabel="relative change", ylim=(2e-17, 1))
    legend(ax, ncols=3, loc="upper center", columnspacing=1)


def _in_time(evolve: StageResults, ax: Axes, curves: dict[str, Array], label: str) -> None:
    for (name, values), colour in zip(curves.items(), colours(len(curves)), strict=True):
        ax.plot(evolve.time_myr, values, ".-", color=colour, label=plain(name))
    ax.set(xlabel="$t$ [Myr]", ylabel=label)
    legend(ax)
