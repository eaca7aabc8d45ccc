"""Figures of the evolve stage."""

import io
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from hpcwire.report.headline import myr
from hpcwire.report.style import (
    ACTION,
    COLOURS,
    DENSITY_LABEL,
    DF_LABEL,
    Array,
    action_map,
    colours,
    legend,
    plain,
    ramp,
)

if TYPE_CHECKING:
    from hpcwire.results import StageResults

FRAMES = 21


def spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def df_at(evolve: "StageResults", snapshot: int, ax: Axes) -> None:
    """On one colour scale for all times."""

    def total(index: int) -> Array:
        return np.sum([p.read("df", index) for p in evolve.populations.values()], axis=0)

    limit = max(total(0).max(), total(-1).max())
    action_map(ax, evolve.L, evolve.I, total(snapshot), DF_LABEL, "positive", limit)
    ax.set_title(myr(evolve.time_myr[snapshot]))


def surface_density(evolve: "StageResults", ax: Axes) -> None:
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


def eccentricity(evolve: "StageResults", ax: Axes) -> None:
    curves = {name: p.mean_eccentricity for name, p in evolve.populations.items()}
    _in_time(evolve, ax, curves, r"$\langle e \rangle$")


def mean_L(evolve: "StageResults", ax: Axes) -> None:
    curves = {name: p.mean_L - p.mean_L[0] for name, p in evolve.populations.items()}
    _in_time(evolve, ax, curves, rf"change of $\langle L \rangle$ [{ACTION}]")


def entropy(evolve: "StageResults", ax: Axes) -> None:
    _in_time(evolve, ax, {"all stars": evolve.entropy - evolve.entropy[0]}, r"$S - S_0$ [$k_B$]")


def conservation(evolve: "StageResults", ax: Axes) -> None:
    for name, colour in zip(("mass", "angular_momentum", "energy"), COLOURS, strict=False):
        error = np.maximum(np.abs(evolve[name] / evolve[name][0] - 1), 1e-16)
        ax.semilogy(
            evolve.time_myr[1:], error[1:], ".-", color=colour, label=name.replace("_", " ")
        )
    ax.set(xlabel="$t$ [Myr]", ylabel="relative change", ylim=(2e-17, 1))
    legend(ax, ncols=3, loc="upper center", columnspacing=1)


def animation(evolve: "StageResults") -> bytes:
    """The DF in time, as a GIF."""
    frames = []
    for snapshot in spread(len(evolve.tau), FRAMES):
        figure, buffer = Figure(), io.BytesIO()
        figure.set_layout_engine("none")  # every frame must have the same one
        df_at(
            evolve,
            int(snapshot),
            figure.add_subplot(
                figure.add_gridspec(left=0.16, right=0.95, bottom=0.14, top=0.91)[0]
            ),
        )
        figure.savefig(buffer, format="png", dpi=110)
        frames.append(Image.open(buffer).convert("RGB"))
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=250, loop=0)
    return buffer.getvalue()


def _in_time(evolve: "StageResults", ax: Axes, curves: dict[str, Array], label: str) -> None:
    for (name, values), colour in zip(curves.items(), colours(len(curves)), strict=True):
        ax.plot(evolve.time_myr, values, ".-", color=colour, label=plain(name))
    ax.set(xlabel="$t$ [Myr]", ylabel=label)
    legend(ax)
