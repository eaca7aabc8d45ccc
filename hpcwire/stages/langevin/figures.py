"""Figures of the Langevin stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm

from hpcwire.numerics.compiled import Array
from hpcwire.pipeline.stage import Figure
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.common.drawing import (
    ACTION,
    COLOURS,
    colours,
    legend,
    section,
    solar,
)
from hpcwire.stages.common.units import myr

L_LABEL = f"$L$ [{ACTION}]"
SPEED = rf"[{ACTION} per $\tau$]"
BARRIER, FRICTION = "0.88", "friction alone"


def catalogue(langevin: StageResults, landau: StageResults | None) -> dict[str, Figure]:
    solved = "Thin lines solve the Fokker-Planck equation."
    figures: dict[str, tuple[Callable[..., None], str]] = {
        "barrier": (
            partial(barrier_map, landau),
            "The barrier, where resonance ends." + " Black contours are the disc." * bool(landau),
        ),
        "drift": (drift, "A test star's drift coefficient."),
        "diffusion": (diffusion, "Its diffusion coefficient."),
        "h": (h, "The Langevin drift, in Stratonovich's sense."),
        "g": (g, "The Langevin noise."),
        "h_massive": (h_massive, "The Langevin drift of a massive perturber."),
        "trajectories": (trajectories, "Some trajectories, at the snapshots."),
        "ensemble": (histograms_in_time, f"The ensemble in time. {solved}"),
        "ensemble_by_mass": (histograms_by_mass, f"The ensemble by mass. {solved}"),
        "equilibrium": (equilibrium, "The distribution that the ensemble tends to."),
    }
    return section("Test stars", langevin, figures)


def barrier_map(landau: StageResults | None, langevin: StageResults, ax: Axes) -> None:
    plane, job = langevin.map, langevin.job["langevin"]
    retrograde = job["start_j"] <= 0
    a, j, nodes = plane.a, plane.j, langevin.nodes
    resonant = landau.omega_range if landau else nodes.omega[nodes.resonant > 0]
    scale = np.abs(resonant).max(initial=0) or np.median(np.abs(plane.omega))
    norm = SymLogNorm(0.1 * scale, vmin=-100 * scale, vmax=100 * scale)
    omega = -plane.omega if retrograde else plane.omega
    mesh = ax.pcolormesh(j, a, omega, norm=norm, cmap="RdBu", shading="gouraud", rasterized=True)
    sense = "retrograde" if retrograde else "prograde"
    ax.figure.colorbar(mesh, ax=ax, extend="both", label=rf"$\Omega$, {sense} [rad per $\tau$]")
    if landau:
        L, I = landau.L, landau.I
        ax.contour(L / I, I**2 / landau.GM, landau.df, 4, colors="k", linewidths=0.5)
    curve = plane.barrier_j
    ax.plot(
        np.where((curve > 0) & (curve < 1), curve, np.nan), a, color="c", lw=1.8, label="barrier"
    )
    ax.plot(plane.last_stable_j, a, color="#F0E442", label="last stable orbit")
    ax.axhline(job["semi_major_axis"], color="0.3", ls="--", lw=0.9, label="test stars")
    ax.set(xscale="log", yscale="log", xlim=(1e-3, 1), ylim=a[[0, -1]])
    ax.set(xlabel="$j = |L| / I$", ylabel="$a$ [mpc]")
    legend(ax, loc="lower left", frameon=True, facecolor="0.75", framealpha=0.9)


def drift(langevin: StageResults, ax: Axes) -> None:
    mass = langevin.star_masses[0]
    _along_L(
        langevin, ax, {solar(mass): mass * langevin.coefficients.drift_per_mass}, f"$A$ {SPEED}"
    )


def diffusion(langevin: StageResults, ax: Axes) -> None:
    label = r"$D$ [mpc$^4$ kyr$^{-2}$ per $\tau$]"
    _along_L(langevin, ax, {"any mass": langevin.coefficients.diffusion}, label)


def h(langevin: StageResults, ax: Axes) -> None:
    curves = dict(zip(map(solar, langevin.star_masses), langevin.coefficients.h, strict=True))
    _along_L(langevin, ax, curves, f"$h$ {SPEED}")


def g(langevin: StageResults, ax: Axes) -> None:
    _along_L(
        langevin, ax, {"any mass": langevin.coefficients.g}, rf"$g$ [{ACTION} per $\tau^{{1/2}}$]"
    )


def h_massive(langevin: StageResults, ax: Axes) -> None:
    mass, friction = langevin.perturber.mass, langevin.coefficients.drift_per_mass
    curves = {solar(mass): langevin.perturber.h, FRICTION: -mass * friction}
    _along_L(langevin, ax, curves, f"$h$ {SPEED}")


def equilibrium(langevin: StageResults, ax: Axes) -> None:
    densities = np.where(langevin.coefficients.diffusion > 0, langevin.equilibrium, np.nan)
    curves = dict(zip(map(solar, langevin.star_masses), densities, strict=True))
    _along_L(langevin, ax, curves, r"$P_\mathrm{eq}$ [kyr mpc$^{-2}$]")


def trajectories(langevin: StageResults, ax: Axes) -> None:
    times, paths = langevin.time_myr, langevin.read("L", np.s_[0, :, :6])
    for path, colour in zip(paths.T, COLOURS, strict=False):
        ax.plot(times, path, color=colour, lw=0.9)
    ax.plot(times, langevin.friction_L[0], "k--", label=FRICTION)
    if 0 < (barrier := langevin.barrier_L) < langevin.I:
        low, high = ax.get_ylim()
        if min(abs(low), abs(high)) < 2 * barrier:
            low, high = min(low, 0.85 * barrier), max(high, -0.85 * barrier)
        ax.axhspan(-barrier, barrier, color=BARRIER, zorder=0, label="beyond the barrier")
        ax.set_ylim(low, high)
    ax.set(
        xlabel="$t$ [Myr]",
        ylabel=L_LABEL,
        xlim=times[[0, -1]],
        title=solar(langevin.star_masses[0]),
    )
    legend(ax)


def histograms_in_time(langevin: StageResults, ax: Axes) -> None:
    times = langevin.time_myr
    chosen = sorted({0, len(times) // 2, len(times) - 1})
    _histograms(langevin, ax, {(0, snapshot): myr(times[snapshot]) for snapshot in chosen})
    ax.set_title(solar(langevin.star_masses[0]))


def histograms_by_mass(langevin: StageResults, ax: Axes) -> None:
    middle = len(langevin.tau) // 2
    labels = {(index, middle): solar(mass) for index, mass in enumerate(langevin.star_masses)}
    _histograms(langevin, ax, {(0, 0): "all, at the start"} | labels)
    ax.set_title(f"after {myr(langevin.time_myr[middle])}")


def _along_L(langevin: StageResults, ax: Axes, curves: dict[str, Array], label: str) -> None:
    L, D = langevin.coefficients.L, langevin.coefficients.diffusion
    for (name, values), colour in zip(curves.items(), colours(len(curves)), strict=True):
        ax.plot(L, values, "--" if name == FRICTION else "-", color=colour, label=name)
    ax.axhline(0, color="k", lw=0.4)
    strong = L[0.05 * D.max() <= D]
    margin = 0.15 * np.ptp(strong)
    if margin:
        ax.set_xlim(max(strong[0] - margin, L[0]), min(strong[-1] + margin, L[-1]))
    ax.set(xlabel=L_LABEL, ylabel=label)
    _shade_barrier(langevin, ax)


def _histograms(langevin: StageResults, ax: Axes, labels: dict[tuple[int, int], str]) -> None:
    """Steps are the stars, and thin lines the Fokker-Planck solution."""
    samples = [langevin.read("L", np.s_[(*place, slice(10**6))]) for place in labels]
    low = min(np.quantile(sample, 0.002) for sample in samples)
    high = max(np.quantile(sample, 0.998) for sample in samples)
    margin = 0.04 * (high - low) or 1e-3 * langevin.I
    bins, edges = np.linspace(low - margin, high + margin, 81), langevin.coefficients.L
    palette: list[Any] = ["k", *colours(len(labels) - 1)]
    for (place, label), sample, colour in zip(labels.items(), samples, palette, strict=True):
        counts, _ = np.histogram(sample, bins)
        ax.stairs(counts / (len(sample) * np.diff(bins)), bins, color=colour, label=label)
        expected = np.interp(
            bins, edges, np.r_[0, np.cumsum(langevin.read("fokker_planck", place))]
        )
        ax.plot(
            0.5 * (bins[1:] + bins[:-1]), np.diff(expected) / np.diff(bins), color=colour, lw=0.5
        )
    ax.set(xlabel=L_LABEL, ylabel="$P$ [kyr mpc$^{-2}$]", xlim=bins[[0, -1]])
    _shade_barrier(langevin, ax)


def _shade_barrier(langevin: StageResults, ax: Axes) -> None:
    limits, barrier = ax.get_xlim(), langevin.barrier_L
    if barrier > 0 and limits[0] < barrier and limits[1] > -barrier:
        ax.axvspan(-barrier, barrier, color=BARRIER, zorder=0, label="no resonance")
    ax.set_xlim(limits)
    ax.locator_params(axis="x", nbins=5)
    legend(ax)
