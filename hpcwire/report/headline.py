"""The headline numbers, with their units, for the terminal and for the page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = "report.html"


def myr(time: float) -> str:
    """To three digits, but 1000 and not 1e+03."""
    return f"{float(f'{time:.3g}'):g} Myr"


def headline(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A label and a value for each number."""
    if "omega_min" in summary:
        yield from _disc(summary)
    if "test_stars" in summary:
        yield from _stars(summary)
    if evolve := summary.get("evolve"):
        yield "evolved for", f"{myr(evolve['time_myr'])} (tau = {evolve['tau']:.6g})"
        errors = (
            f"{name.replace('_', ' ')} {evolve[f'{name}_error']:.1e}"
            for name in ("mass", "angular_momentum", "energy")
        )
        yield "conservation errors", ", ".join(errors)
        for name, population in evolve["populations"].items():
            yield (
                f"mean e of {name}",
                "from {:.4f} to {:.4f}".format(*population["mean_eccentricity"]),
            )


def _disc(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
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


def _stars(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if barrier := summary["barrier_L"]:
        # A cusp, too, can take a star out of resonance.
        relativistic = summary["job"]["black_hole"]["relativity"] and "cusp" not in summary["job"]
        yield (
            "Schwarzschild barrier" if relativistic else "edge of resonance",
            f"|L| = {barrier:.4g} mpc^2/kyr (j = {summary['barrier_j']:.3g})",
        )
    if (share := summary["resonant_fraction"]) < 1e-9:
        yield "test stars", "resonate with nothing in the disc, and so stay where they start"
        return
    if share < 0.999:
        yield "test stars", f"{1 - share:.1%} resonate with nothing, and so stay where they start"
    for stars in summary["test_stars"]:
        reached = f"mean j = {stars['mean_j']:.4f} after {myr(summary['langevin_time_myr'])}"
        yield f"test stars of {stars['star_mass']:.3g} Msun", reached


def headline_text(summary: dict[str, Any], folder: Path) -> str:
    rows = [*headline(summary), ("results", str(folder))]
    if (folder / PAGE).exists():
        rows.append(("report", str(folder / PAGE)))
    width = max(len(label) for label, _ in rows)
    return "".join(f"\n{label:<{width}}  {value}" for label, value in rows)
