"""Figures of wires and annuli in three dimensions."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from hpcwire.display import drawing
from hpcwire.display.drawing import A_LABEL, COLOURS, legend, ramp, time_axis
from hpcwire.display.numbers import amount, myr
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nwire.spatial.initial_conditions import CUSP, in_planes
from hpcwire.physics.nwire.spatial.measures import IN_DISC, angles_between, count_rings
from hpcwire.pipeline.stage import Figure, Film
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.nwire import figures as shared
from hpcwire.stages.nwire.figures import TITLE, DensityView, by_realisation, few, film
from hpcwire.stages.nwire.reading import tau_per_myr
from hpcwire.stages.nwire.spatial.summary import conservation_errors
from hpcwire.stages.nwire.spatial.verdict import Verdict

SHOWN_POLES, SHOWN_ORBITS, SHOWN_TIMES = 1500, 6, 4
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # annuli are drawn as ellipses this far apart in apsis
QUARTERS = ("lowest j", "second", "third", "highest j")

Panels = dict[str, tuple[Callable[..., None], str]]


def figures_of(nwire: StageResults) -> dict[str, Figure | Film]:
    verdict, wires = Verdict(nwire), _shown_wires(nwire)
    whose = "disc" if "disc" in nwire else "cusp"
    views: dict[str, tuple[Callable[[int, Axes], None], str]] = {
        "nwire_poles": (
            partial(poles, nwire),
            f"The directions of the {whose}'s angular momenta in the first realisation{{}}, in an "
            "equal-area map of the whole sky. Its centre is the axis at the start.",
        )
    }
    if whose == "disc":
        for name, upward, where in ("nwire_disc", "y", "above"), ("nwire_side", "z", "the side"):
            view = DensityView(nwire, wires, partial(_ellipses, nwire, upward), upward)
            views[name] = view.draw, f"The disc from {where}{{}}. The cross is the black hole."
    found: dict[str, Figure | Film] = {}
    for name, (draw, caption) in views.items():
        found[name] = Figure(TITLE, caption.format(", at the end"), partial(draw, -1))
        found[f"{name}_film"] = film(nwire, caption.format(""), draw)
    return found | drawing.section(TITLE, nwire, _panels(nwire, verdict))


def _panels(nwire: StageResults, verdict: Verdict) -> Panels:
    panels: Panels = {}
    if "thickness" in verdict.estimates:
        panels["nwire_thickness"] = (
            thickness,
            "The rms inclination of the wires to their own rings.",
        )
        panels["nwire_warp"] = (
            warp,
            "The tilt of each ring of the disc from the plane of the whole.",
        )
        within = f"within {np.degrees(IN_DISC):.0f} degrees of its plane"
        panels["nwire_disc_share"] = disc_share, f"The share of the disc's mass that is {within}."
    elif "e_vector" in nwire and "disc" in nwire:
        panels["nwire_eccentricities"] = eccentricities, "The eccentricities of the first orbits."
    if "thickness" not in verdict.estimates and "disc" in nwire:
        panels["nwire_inclinations"] = inclinations, "The inclinations of the first orbits, to z."
    if "coherence_time" in verdict.estimates:
        panels["nwire_coherence"] = (
            coherence,
            "How the orbital planes forget their first direction, in thirds of the wires by a.",
        )
    if "pattern_speed" in verdict.estimates:
        panels["nwire_lopsidedness"] = (
            shared.lopsidedness,
            "The length of the mean eccentricity vector.",
        )
    if verdict.facts.get("lost_wires"):
        panels["nwire_losses"] = losses, "The rate at which the disc's stars are lost to the hole."
    if "j_diffusion" in verdict.estimates:
        panels["nwire_random_walk"] = (
            partial(shared.random_walk, names=QUARTERS, label=r"$\langle \Delta j^2 \rangle$"),
            "The mean squared change of j. Its slope between the dotted lines is the diffusion.",
        )
    if verdict.estimates.get("j_diffusion", [None])[0] is not None:
        panels["nwire_diffusion"] = diffusion, "The diffusion of j, in quarters of the wires."
    errors = conservation_errors(nwire)
    panels["nwire_conservation"] = partial(shared.conservation, errors=errors), shared.CONSERVATION
    return panels


def _shown_wires(nwire: StageResults) -> Array:
    population = nwire.read("population", 0)
    return np.flatnonzero(population >= 0 if "disc" in nwire else population == CUSP)


def _semi_major_axes(nwire: StageResults, wires: Array) -> Array:
    return nwire.read("I", 0)[wires] ** 2 / (G * nwire.job["black_hole"]["mass"])


def _vectors(nwire: StageResults, name: str, snapshot: int, wires: Array) -> Array:
    """As [3, wire], along the disc's axes at the start."""
    axes = nwire.disc.read("axes", 0) if "disc" in nwire else np.eye(3)
    return axes @ nwire.read(name, (0, snapshot))[wires].T


def _ellipses(
    nwire: StageResults, upward: str, snapshot: int, wires: Array
) -> tuple[Array, Array, Array, Array]:
    j = _vectors(nwire, "j_vector", snapshot, wires)
    X = in_planes(j / (np.linalg.norm(j, axis=0) + 1e-300), GOLDEN_ANGLE * wires)
    if "e_vector" in nwire:
        X = _vectors(nwire, "e_vector", snapshot, wires) + 1e-9 * X
        X /= np.linalg.norm(X, axis=0)
    e, seen = (
        np.sqrt(np.maximum(1 - (j * j).sum(axis=0), 0)),
        np.array([1, 1j, 0] if upward == "y" else [1, 0, 1j]),
    )
    return _semi_major_axes(nwire, wires), e, seen @ X, seen @ np.cross(j, X, axis=0)


def poles(nwire: StageResults, snapshot: int, ax: Axes) -> None:
    """In Lambert's azimuthal projection, scaled to degrees near its centre."""

    def radius(inclination: Array) -> Array:
        return np.degrees(2 * np.sin(0.5 * inclination))

    wires = few(_shown_wires(nwire), SHOWN_POLES)
    for degrees in 30, 60, 90, 180:
        r = radius(np.radians(degrees))
        ax.add_patch(Circle((0, 0), float(r), fill=False, color="0.75", linewidth=0.5))
        ax.annotate(
            f"{degrees}\N{DEGREE SIGN}",
            (0, -r),
            ha="center",
            va="bottom",
            fontsize="x-small",
            color="0.4",
        )
    j, a = _vectors(nwire, "j_vector", snapshot, wires), _semi_major_axes(nwire, wires)
    place = radius(angles_between(j, np.array([[0], [0], [1]]))) * np.exp(
        1j * np.arctan2(j[1], j[0])
    )
    remains, rings = (
        nwire.read("plunged", (0, snapshot))[wires] == 0,
        min(count_rings(len(wires)), 3),
    )
    for own, colour in zip(np.array_split(np.arange(len(wires)), rings), ramp(rings), strict=True):
        label, shown = f"a = {amount(np.median(a[own]), 'mpc', 2)}", place[own][remains[own]]
        size = 1.5 if len(wires) > 100 else 4
        ax.plot(
            shown.real,
            shown.imag,
            "o",
            markersize=size,
            markeredgewidth=0,
            color=colour,
            label=label,
        )
    ax.set(xlabel="towards $x$", ylabel="towards $y$", xticks=[], yticks=[], aspect="equal")
    ax.set(xlim=(-120, 120), ylim=(-120, 120), title=myr(nwire.time_myr[snapshot]))
    legend(ax, loc="lower left", fontsize="x-small", markerscale=2, handletextpad=0, borderpad=0)


def thickness(nwire: StageResults, ax: Axes) -> None:
    by_realisation(nwire, np.degrees(nwire.disc.thickness), "rms inclination [deg]", ax)
    ax.set_ylim(bottom=0)


def disc_share(nwire: StageResults, ax: Axes) -> None:
    by_realisation(nwire, nwire.disc.share, "share in the disc", ax)
    ax.set_ylim(0, 1.05)


def warp(nwire: StageResults, ax: Axes) -> None:
    tilts, a = np.degrees(nwire.disc.warp), nwire.disc.a.mean(axis=0)
    chosen = np.unique(np.linspace(0, len(nwire.tau) - 1, SHOWN_TIMES).round().astype(int))
    for snapshot, colour in zip(chosen, ramp(len(chosen)), strict=True):
        own, label = tilts[:, snapshot], myr(nwire.time_myr[snapshot])
        error = own.std(axis=0, ddof=1) / np.sqrt(len(own)) if len(own) > 1 else None
        ax.errorbar(a, own.mean(axis=0), error, fmt="o-", markersize=3, color=colour, label=label)
    ax.set(xlabel=A_LABEL, ylabel="tilt [deg]", ylim=(0, None))
    drawing.headroom(ax, 0.2)
    legend(ax, ncols=2, loc="upper center")


def _tracks(nwire: StageResults, ax: Axes, name: str, value: Callable[[Array], Array]) -> None:
    wires = _shown_wires(nwire)[:SHOWN_ORBITS]
    vectors, a = nwire.read(name, 0)[:, wires], _semi_major_axes(nwire, wires)
    rows = nwire.read("row", 0)[wires].tolist()
    for place, colour in enumerate(COLOURS[: len(wires)]):
        label = f"row {rows[place] + 1}, " * (rows[place] >= 0) + f"a = {amount(a[place], 'mpc')}"
        ax.plot(nwire.time_myr, value(vectors[:, place].T), color=colour, label=label)
    time_axis(ax, tau_per_myr(nwire))
    drawing.headroom(ax, 0.1 * ((len(wires) + 1) // 2))
    legend(ax, ncols=2, loc="upper center", fontsize="x-small")


def eccentricities(nwire: StageResults, ax: Axes) -> None:
    _tracks(nwire, ax, "e_vector", lambda e: np.linalg.norm(e, axis=0))
    ax.set_ylabel("$e$")


def inclinations(nwire: StageResults, ax: Axes) -> None:
    _tracks(
        nwire, ax, "j_vector", lambda j: np.degrees(angles_between(j, np.array([[0], [0], [1]])))
    )
    ax.set_ylabel("$i$ [deg]")


def coherence(nwire: StageResults, ax: Axes) -> None:
    population = nwire.read("population", 0)
    wires = few(
        np.flatnonzero(population == CUSP if (population == CUSP).any() else population >= 0)
    )
    j = np.array([nwire.read("j_vector", (0, s))[wires] for s in range(len(nwire.tau))])
    normals, a = j / np.linalg.norm(j, axis=-1, keepdims=True), _semi_major_axes(nwire, wires)
    second = 1.5 * (normals * normals[0]).sum(axis=-1) ** 2 - 0.5
    for own, colour in zip(np.array_split(np.arange(len(wires)), 3), ramp(3), strict=True):
        label = f"a = {amount(np.median(a[own]), 'mpc', 2)}"
        ax.plot(nwire.time_myr, second[:, own].mean(axis=1), ".-", color=colour, label=label)
    ax.set_ylabel(r"$\langle P_2(\hat{\mathbf{L}}_0 \cdot \hat{\mathbf{L}}_t) \rangle$")
    time_axis(ax, tau_per_myr(nwire))
    legend(ax)


def losses(nwire: StageResults, ax: Axes) -> None:
    rates, time = nwire.loss_rate, nwire.time_myr
    error = rates.std(axis=0, ddof=1) / np.sqrt(len(rates)) if len(rates) > 1 else None
    middles = 0.5 * (time[1:] + time[:-1])
    ax.errorbar(
        middles, rates.mean(axis=0), error, fmt="o-", markersize=3, color=COLOURS[0], label="lost"
    )
    ax.set(ylabel="rate [yr$^{-1}$]", ylim=(0, None), xlim=(0, time[-1]))
    time_axis(ax, tau_per_myr(nwire))


def diffusion(nwire: StageResults, ax: Axes) -> None:
    found, curves = nwire.diffusion, {"measured": ("wires", "o"), "cusp": ("kinetic theory", "s--")}
    for (name, (label, style)), colour in zip(curves.items(), COLOURS, strict=False):
        if name in found:
            error = found.read(f"{name}_error") if f"{name}_error" in found else None
            ax.errorbar(
                found.j, found[name], error, fmt=style, markersize=3, color=colour, label=label
            )
    ax.set(
        xlabel="$j$", ylabel=r"$\langle \Delta j^2 \rangle / \Delta t$ [Myr$^{-1}$]", ylim=(0, None)
    )
    legend(ax)
