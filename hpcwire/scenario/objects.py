"""A job as physical objects: a nucleus, with a disc only if the job has one."""

from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from hpcwire.job import sections
from hpcwire.job.paths import require_unchanged
from hpcwire.job.profile_table import ProfilePoints
from hpcwire.job.read_back import ReadBack
from hpcwire.job.schema import Job, has_disc, takes_own_orbits
from hpcwire.numerics.compiled import Array
from hpcwire.parallel.threads import one_thread
from hpcwire.physics.disc.kinetic.theory import KineticTheory
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.grid import Grid
from hpcwire.physics.disc.stars.start import GaussianStart
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.pipeline.answers import Caution
from hpcwire.pipeline.fits import Fits
from hpcwire.scenario.catalogue import Catalogue
from hpcwire.scenario.cusp import profile_digests, profile_tables
from hpcwire.scenario.domain import grid_for
from hpcwire.scenario.nucleus import nucleus_of
from hpcwire.scenario.observed import ObservedStars, observed_stars
from hpcwire.scenario.orbits import CatalogueOrbits, catalogue_orbits
from hpcwire.scenario.settings import Settings
from hpcwire.scenario.shapes import Shapes
from hpcwire.scenario.validity import require_disc_outside_horizon, too_short, validity_warnings


@dataclass(frozen=True)
class Scenario:
    """What every stage is given. A cusp's job has nothing more."""

    job: Job
    nucleus: Nucleus
    settings: Settings
    fits: Fits = field(default_factory=dict, kw_only=True, repr=False)  # of the DFs that it uses
    observed: ObservedStars | None = field(default=None, kw_only=True, repr=False)
    orbits: CatalogueOrbits | None = field(default=None, kw_only=True, repr=False)  # with no DF
    profiles: dict[str, ProfilePoints] = field(default_factory=dict, kw_only=True, repr=False)

    def warnings(self) -> list[Caution]:
        """What the user should know before any stage is run."""
        return [note for table in self._tables().values() for note in table.notes]

    def summarise(self) -> dict[str, Any]:
        """The keys of summary.json that belong to no stage."""
        entries = {key: each.entry() for key, each in self.read_back().items()}
        return {"read_back": entries} if entries else {}

    def read_back(self) -> dict[str, ReadBack]:
        """How each of the user's tables was read, by the key that names it."""
        return {key: table.read_back for key, table in self._tables().items()}

    def _tables(self) -> dict[str, ProfilePoints | ObservedStars | CatalogueOrbits]:
        stars = {"sphere.catalogue": self.observed, "disc.catalogue": self.orbits}
        return {**self.profiles, **{key: each for key, each in stars.items() if each}}


@dataclass(frozen=True)
class DiscScenario(Scenario):
    """What a disc's stages are given. Its job includes the keys that a catalogue supplies."""

    disc: Disc
    grid: Grid
    theory: KineticTheory  # bare; the response stage hands on the dressing
    catalogue: Catalogue | None
    notes: tuple[Caution, ...]  # warnings about the input
    tables: dict[str, ReadBack]  # how the disc's were read

    def warnings(self) -> list[Caution]:
        job = self.job
        found = [*super().warnings(), *self.notes]
        found += validity_warnings(job, self.disc, self.grid, self.theory.precession)
        for stage, keys in ("feeding", job.feeding), ("evolve", job.evolve):
            found += too_short(job, stage, self.duration(keys), self.theory) if keys else ()
        return found

    def summarise(self) -> dict[str, Any]:
        stars = {"catalogue": self.catalogue.summarise()} if self.catalogue else {}
        senses = {"counter_rotating": True} if len(self.disc.senses) > 1 else {}
        return {"tau_per_myr": self.disc.tau_per_myr} | stars | senses | super().summarise()

    def read_back(self) -> dict[str, ReadBack]:
        return self.tables | super().read_back()

    def grid_size(self) -> str:
        return f"grid.n = {self.grid.n} gives {prod(self.grid.covering_shape):.4g} wires"

    @property
    def test_stars(self) -> GaussianStart:
        job = self.job.langevin
        return GaussianStart.at(
            self.disc.black_hole, job.semi_major_axis, job.start_j, job.spread_j
        )

    def times(self, section: sections.Timed, count: int | None = None) -> Array:
        """tau at its snapshots, or at so many times."""
        return np.linspace(0, self.duration(section), count or section.snapshots)

    def duration(self, section: sections.Timed) -> float:
        """As tau."""
        return section.tau if section.time is None else section.time * self.disc.tau_per_kyr


def scenario_of(job: Job, fits: Fits | None = None) -> Scenario:
    """The physical objects of any job."""
    if has_disc(job):
        return disc_scenario(job, fits)
    nucleus, observed, profiles = nucleus_of(job), observed_stars(job), profile_tables(job)
    orbits, digests = None, _digests(job, observed)
    if takes_own_orbits(job):
        orbits = catalogue_orbits(job)
        digests["disc.catalogue"] = orbits.digest
        require_unchanged(job.disc.catalogue, orbits.digest)
        if "radius" not in job.disc.model_fields_set:  # it sets the default softening
            job = job.replace({"disc.radius": float(f"{np.median(orbits.orbits.a):.2g}")})
    settings = Settings(job, digests)
    return Scenario(job, nucleus, settings, observed=observed, orbits=orbits, profiles=profiles)


def _digests(job: Job, observed: ObservedStars | None) -> dict[str, str]:
    if observed and job.sphere:
        require_unchanged(job.sphere.catalogue, observed.digest)
    return profile_digests(job) | ({"sphere.catalogue": observed.digest} if observed else {})


def disc_scenario(job: Job, fits: Fits | None = None) -> DiscScenario:
    """This reads the job's tables, and fits those of their DFs that are not among `fits`."""
    with one_thread():  # so that a fit has the same bits on any number of cores
        shapes = Shapes(job, fits or {})
    given, job, nucleus = job, shapes.job, nucleus_of(job)
    disc = Disc(nucleus, job.disc.mass, job.disc.softening, shapes.domain, shapes.populations)
    require_disc_outside_horizon(given, disc)
    grid, theory = grid_for(job, disc), KineticTheory(disc, job.table.last_harmonic)
    observed, profiles = observed_stars(job), profile_tables(job)
    settings = Settings(job, shapes.digests | _digests(job, observed), grid)
    own = disc, grid, theory, shapes.catalogue, tuple(shapes.notes), shapes.read_back
    used = dict(shapes.fits.maps[0])
    return DiscScenario(
        job, nucleus, settings, *own, fits=used, observed=observed, profiles=profiles
    )
