"""Figures of the nwire stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter

from hpcwire.display import drawing
from hpcwire.display.drawing import ACTION, COLOURS, colours, legend, plain, time_axis
from hpcwire.display.numbers import myr
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nwire.diffusion import QUARTERS
from hpcwire.pipeline.stage import Figure, Film
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.nwire.planar.summary import THEORIES, conservation_errors, mode_of, tau_per_myr
from hpcwire.stages.nwire.planar.verdict import Verdict

TITLE = "N wires"
FRAMES, PIXELS, SHOWN_WIRES, ANOMALIES, SHOWN_RUNS = 21, 90, 20000, 32, 8


def figures_of(nwire: StageResults) -> dict[str, Figure | Film]:
    job, view = nwire.job["nwire"], FaceOnView(nwire)
    figures: dict[str, tuple[Callable[..., None], str]] = {
        "nwire_lopsidedness": (
            lopsidedness,
            "The length of the mean eccentricity vector. A straight rise is a growing mode, and a "
            "level line is the noise of a stable disc, or a saturated mode.",
        ),
        "nwire_mean_L": (
            mean_L,
            "Each population's mean angular momentum. What one gains, the others lose.",
        ),
    }
    if len(nwire.populations) == 1:
        del figures["nwire_mean_L"]
    if job["start"] != "quiet" and not mode_of(nwire):
        measured = "diffusion_time" in Verdict(nwire).estimates
        figures["nwire_random_walk"] = (
            random_walk,
            "The mean squared change of L in each quarter of the disc, by rising precession. D is "
            "half the slope between the dotted lines.",
        )
        figures["nwire_diffusion"] = (
            diffusion,
            "The wires' diffusion, scaled to the job's stars. With self-gravity it should follow "
            "Balescu-Lenard, and without it Landau."
            + " This run does not measure it: see the warnings."
            * (not measured),
        )
    if job["self_gravity"]:
        figures["nwire_conservation"] = (
            conservation,
            "The errors of the conservation laws, in the worst realisation. The energy's is over "
            "its part that can vary.",
        )
    chosen = np.unique(np.linspace(0, len(nwire.tau) - 1, FRAMES).round().astype(int))
    seen = "The first realisation from above{}. The cross is the black hole."
    return {
        "nwire_disc": Figure(TITLE, seen.format(", at the end"), partial(view.draw, -1)),
        "nwire": Film(TITLE, seen.format(""), [partial(view.draw, int(s)) for s in chosen]),
        **drawing.section(TITLE, nwire, figures),
    }


class FaceOnView:
    """The surface density, on one scale for all times."""

    def __init__(self, nwire: StageResults) -> None:
        mass = nwire.read("mass", 0)
        shown = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(mass))[:SHOWN_WIRES])
        self._nwire, self._shown, self._I = nwire, shown, nwire.read("I", 0)[shown]
        self._mass = mass[shown] * mass.sum() / mass[shown].sum()
        self._GM = G * nwire.job["black_hole"]["mass"]
        reach = max(np.quantile(np.abs(self._points(s)[0]), 0.99) for s in (0, -1))
        self._edges = np.linspace(-reach, reach, PIXELS + 1)
        self._limit = max(self._density(snapshot).max() for snapshot in (0, -1))

    def draw(self, snapshot: int, ax: Axes) -> None:
        x, y = np.meshgrid(*[0.5 * (self._edges[1:] + self._edges[:-1])] * 2, indexing="ij")
        density = self._density(snapshot)
        drawing.field_map(ax, x, y, density, drawing.DENSITY_LABEL, "positive", self._limit)
        ax.scatter([0], [0], marker="+", color="white", linewidths=0.8)
        ax.set(xlabel="$x$ [mpc]", ylabel="$y$ [mpc]", aspect="equal")
        ax.set_title(myr(self._nwire.time_myr[snapshot]))

    def _points(self, snapshot: int) -> tuple[Array, Array]:
        """Along the wires, as x + i y, and the mass of each."""
        names = "L", "apsis", "plunged"
        L, g, plunged = (self._nwire.read(name, (0, snapshot))[self._shown] for name in names)
        count = ANOMALIES * min(SHOWN_WIRES // len(L), 8)
        eta = 2 * np.pi * (np.arange(count)[:, None] + 0.5) / count
        a, e = drawing.elements(L, self._I, self._GM)
        places = a * np.exp(1j * g) * (np.cos(eta) - e + 1j * L / self._I * np.sin(eta))
        return places.ravel(), (self._mass * (1 - plunged) * (1 - e * np.cos(eta)) / count).ravel()

    def _density(self, snapshot: int) -> Array:
        (places, mass), width = self._points(snapshot), self._edges[1] - self._edges[0]
        bounds = [self._edges[[0, -1]]] * 2
        sums = np.histogram2d(places.real, places.imag, PIXELS, bounds, weights=mass)[0]
        return gaussian_filter(sums / width**2, 1.0)


def lopsidedness(nwire: StageResults, ax: Axes) -> None:
    lengths = np.maximum(np.hypot(*nwire.eccentricity_vector[:SHOWN_RUNS].T), 1e-16)
    for run, length in enumerate(lengths.T):
        alpha, label = 0.3 if run else 1, f"realisation {run}"
        ax.semilogy(nwire.time_myr, length, ".-", color=COLOURS[1], alpha=alpha, label=label)
    ax.set_ylabel(r"$|\langle \mathbf{e} \rangle|$")
    drawing.log_axis(ax, "y")
    time_axis(ax, tau_per_myr(nwire))


def mean_L(nwire: StageResults, ax: Axes) -> None:
    populations = nwire.populations
    for (name, each), colour in zip(populations.items(), colours(len(populations)), strict=True):
        change = (each.mean_L - each.mean_L[:, :1]).mean(axis=0)
        ax.plot(nwire.time_myr, change, ".-", color=colour, label=plain(name))
    ax.set_ylabel(rf"change of $\langle L \rangle$ [{ACTION}]")
    time_axis(ax, tau_per_myr(nwire))
    legend(ax)


def random_walk(nwire: StageResults, ax: Axes) -> None:
    found, names = nwire.diffusion, ("lowest", "second", "third", "highest", "test wires")
    for group, squares in enumerate(found.mean_square.mean(axis=0).T):
        ax.plot(nwire.time_myr, squares, ".-", color=COLOURS[group], label=names[group])
    for lag in found.lags / tau_per_myr(nwire):
        ax.axvline(lag, color="0.5", linestyle="dotted", linewidth=0.8)
    time_axis(ax, tau_per_myr(nwire))
    ax.set(xlabel="lag [Myr]", ylabel=r"$\langle \Delta L^2 \rangle$ [mpc$^4$ kyr$^{-2}$]")
    legend(ax, frameon=True, edgecolor="none", framealpha=1)


def diffusion(nwire: StageResults, ax: Axes) -> None:
    found, styles = nwire.diffusion, ("o", "s--", "d-")
    omega = found.omega[:QUARTERS] * tau_per_myr(nwire)
    for place, (name, label) in enumerate(({"measured": "wires"} | THEORIES).items()):
        if name in found:
            error = found[f"{name}_error"][:QUARTERS] if f"{name}_error" in found else None
            look: dict[str, Any] = {"fmt": styles[place], "color": COLOURS[place], "markersize": 3}
            ax.errorbar(omega, found[name][:QUARTERS], error, label=label, **look)
    ax.set(xlabel=r"$\Omega$ [rad Myr$^{-1}$]", ylabel=r"$D$ [mpc$^4$ kyr$^{-2}$ per $\tau$]")
    ax.set_ylim(bottom=0)
    legend(ax)


def conservation(nwire: StageResults, ax: Axes) -> None:
    for (name, errors), colour in zip(conservation_errors(nwire).items(), COLOURS, strict=False):
        worst = np.maximum(np.abs(errors).max(axis=0), 1e-16)
        ax.semilogy(nwire.time_myr[1:], worst[1:], ".-", color=colour, label=name.replace("_", " "))
    ax.set(ylabel="relative change", ylim=(2e-17, 1))
    time_axis(ax, tau_per_myr(nwire))
    legend(ax, ncols=2, loc="upper center")
