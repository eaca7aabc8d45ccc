"""Which figures a folder has, with their captions."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from matplotlib.axes import Axes

from hpcwire.report import disc, history, stars
from hpcwire.report.style import tidy

if TYPE_CHECKING:
    from hpcwire.results import Results, StageResults

Figures = dict[str, tuple[Callable[..., None], str]]  # how to draw each, and its caption


class Entry(NamedTuple):
    section: str
    caption: str
    contents: Callable[[Axes], None]

    def draw(self, ax: Axes) -> None:
        self.contents(ax)
        tidy(ax)


def catalogue(results: "Results") -> dict[str, Entry]:
    """By the figure's name, which is also its file's and so never comes from the job."""
    stages, entries = results.stages, dict[str, Entry]()
    if "landau" in stages:
        entries |= _disc(results.landau) | _segregation(results.landau)
    if "landau" in stages and "langevin" in stages:
        entries |= _stars(results.landau, results.langevin)
    if "evolve" in stages:
        entries |= _history(results.evolve)
    return entries


def _section(title: str, stage: "StageResults", figures: Figures) -> dict[str, Entry]:
    return {
        name: Entry(title, caption, partial(draw, stage))
        for name, (draw, caption) in figures.items()
    }


def _disc(landau: "StageResults") -> dict[str, Entry]:
    figures: Figures = {
        "df": (disc.df, "The DF. Stars keep their I, and so move along the dashed lines."),
        "omega": (disc.omega, "The precession frequency. Its level lines are the resonant lines."),
        "flux": (disc.flux, "The flux. Stars grow more eccentric where it is blue."),
        "rate": (disc.rate, "The flux's divergence. The DF grows where it is blue."),
        "surface_density": (disc.surface_density, "The surface density, and its linear change."),
    }
    return _section("The disc", landau, figures)


def _segregation(landau: "StageResults") -> dict[str, Entry]:
    title, populations = "Mass segregation", landau.populations
    if len(populations) == 1:
        title += ", if half of the mass were in stars ten times heavier"
        populations = {name: landau.split[name] for name in ("light", "heavy")}
    entries = {
        f"rate_{number}": Entry(
            title,
            f"The flux's divergence for {name}.",
            partial(disc.population_rate, landau, name, group),
        )
        for number, (name, group) in enumerate(populations.items(), 1)
    }
    caption = "A typical orbit before and after segregation. Dotted circles mark the pericentres."
    return entries | {"orbits": Entry(title, caption, partial(disc.orbits, landau, populations))}


def _stars(landau: "StageResults", langevin: "StageResults") -> dict[str, Entry]:
    solved = "Thin lines solve the Fokker-Planck equation."
    figures: Figures = {
        "barrier": (
            partial(stars.barrier_map, landau),
            "The barrier, where resonance ends. Black contours are the disc.",
        ),
        "drift": (stars.drift, "A test star's drift coefficient."),
        "diffusion": (stars.diffusion, "Its diffusion coefficient."),
        "h": (stars.h, "The Langevin drift, in Stratonovich's sense."),
        "g": (stars.g, "The Langevin noise."),
        "h_massive": (stars.h_massive, "The Langevin drift of a massive perturber."),
        "trajectories": (stars.trajectories, "Some trajectories, at the snapshots."),
        "ensemble": (stars.histograms_in_time, f"The ensemble in time. {solved}"),
        "ensemble_by_mass": (stars.histograms_by_mass, f"The ensemble by mass. {solved}"),
        "equilibrium": (stars.equilibrium, "The distribution that the ensemble tends to."),
    }
    return _section("Test stars", langevin, figures)


def _history(evolve: "StageResults") -> dict[str, Entry]:
    title, last = "Evolution", len(evolve.tau) - 1
    entries = {
        f"evolve_df_{name}": Entry(
            title, f"The DF {when}.", partial(history.df_at, evolve, snapshot)
        )
        for name, when, snapshot in (
            ("start", "at the start", 0),
            ("early", "early on", max(last // 5, 1)),
            ("end", "at the end", last),
        )
    }
    figures: Figures = {
        "evolve_surface_density": (history.surface_density, "The surface density in time."),
        "evolve_eccentricity": (history.eccentricity, "Each population's mean eccentricity."),
        "evolve_mean_L": (history.mean_L, "Segregation in angular momentum."),
        "evolve_entropy": (history.entropy, "The entropy gained."),
        "evolve_conservation": (history.conservation, "The errors of the conservation laws."),
    }
    return entries | _section(title, evolve, figures)
