"""From a job's keys to the DFs of its populations."""

import hashlib
from collections import ChainMap
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from hpcwire.display.numbers import percent
from hpcwire.errors import InputError
from hpcwire.job import sections
from hpcwire.job.paths import require_unchanged
from hpcwire.job.read_back import ReadBack
from hpcwire.job.schema import Job, resolved
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import brentq
from hpcwire.physics.disc.models.disc import Population
from hpcwire.physics.disc.models.distributions import (
    DF,
    BothWays,
    DiscModel,
    GaussianRing,
    Normalised,
    PowerLawDisc,
    mean_eccentricity,
)
from hpcwire.physics.disc.models.masses import mass_bins
from hpcwire.physics.disc.models.tabulated import TabulatedDisc
from hpcwire.physics.nucleus.constants import G
from hpcwire.pipeline.answers import Caution, Objection
from hpcwire.pipeline.fits import Fits
from hpcwire.scenario.advice import changed, widening
from hpcwire.scenario.assumptions import WHOLE, whole
from hpcwire.scenario.catalogue import Catalogue, CatalogueFits
from hpcwire.scenario.domain import action_domain
from hpcwire.scenario.senses import SENSES, parted, parts_of
from hpcwire.scenario.settings import APSIDES, DOMAIN_KEYS
from hpcwire.scenario.user_function import UserFunction

NOISY = 1e-3  # of a table's peak; three digits give 3e-4, and a flux good to a few 1e-3
LEAST_HELD = 0.8  # of a DF's mass. FPC18's domain holds 0.93, and the rest adds half to its time


class Shapes:
    """Builds a disc's populations: it reads the job's tables, and checks what the schema cannot.

    A scenario keeps what it has built, and not the builder.
    """

    def __init__(self, job: Job, stored: Fits) -> None:
        self.fits = ChainMap({}, stored)  # the first map gathers those that are used
        self.catalogue = Catalogue(job) if job.disc.model == "catalogue" else None
        self._star_fits = CatalogueFits(self.catalogue, self.fits) if self.catalogue else None
        self.job = job = self.catalogue.completed_job() if self.catalogue else job
        self.notes: list[Caution] = []  # warnings about the input
        self._held: dict[int, float] = {}  # by a DF's id: the share of its mass in the domain
        self.digests: dict[str, str] = {}  # of the keys that name a file or a function
        self.read_back: dict[str, ReadBack] = {}  # of the keys that name a table
        model = self._disc_model(job.disc, "disc")
        self.domain = action_domain(job, model)
        shape = self._checked(model, job.disc, "disc")
        populations = self._populations(shape)
        self.notes += self._cuts(populations)
        self.populations = self._parted(populations)
        self.notes += self._star_fits.notes if self._star_fits else []

    def _disc_model(self, shape: sections.Shape, key: str) -> DiscModel:
        GM = G * self.job.black_hole.mass
        if shape.model == "catalogue":
            assert self._star_fits is not None
            stars = self._star_fits.stars
            self._record("disc.catalogue", self.job.disc.catalogue, stars.digest)
            self.read_back["disc.catalogue"] = stars.read_back
            if stars.digest_with_apsides:
                self.digests[APSIDES] = stars.digest_with_apsides
            return self._star_fits.of_all()
        if shape.model == "table":
            return self._tabulated(shape, key, GM)
        if shape.model == "function":
            if shape.function is None:
                raise InputError(
                    f'{key}.function: model = "function" needs a callable, from Python'
                )
            ring = GaussianRing(GM, shape.radius, shape.width, shape.dispersion)
            return UserFunction(shape.function, f"{key}.function", ring)

        def with_dispersion(dispersion: float) -> DiscModel:
            if shape.model == "ring":
                return GaussianRing(GM, shape.radius, shape.width, dispersion)
            edges = shape.inner_radius, shape.outer_radius
            return PowerLawDisc(GM, *edges, shape.slope, shape.taper, dispersion)

        if shape.mean_eccentricity is None:
            return with_dispersion(shape.dispersion)
        return self._with_eccentricity(with_dispersion, shape.mean_eccentricity, key)

    def _with_eccentricity(
        self, with_dispersion: Callable[[float], DiscModel], wanted: float, key: str
    ) -> DiscModel:
        """The disc's domain moves with its dispersion. A population's is the disc's."""

        def excess(dispersion: float) -> float:
            model = with_dispersion(dispersion)
            domain = action_domain(self.job, model) if key == "disc" else self.domain
            return mean_eccentricity(model, domain) - wanted

        low, high = 0.25 * wanted, 8 * wanted  # e is about 1.25 dispersions until it nears 1
        if not excess(low) < 0 < excess(high):
            raise InputError(
                f"{key}.mean_eccentricity: {wanted:g} is out of reach in this domain, where "
                f"it could be {excess(low) + wanted:.2g} to {excess(high) + wanted:.2g}"
            )
        # Rounded, so that another machine's last bits do not move the domain.
        return with_dispersion(float(f"{brentq(excess, low, high, xtol=1e-12):.6g}"))

    def _record(self, key: str, source: object, digest: str) -> None:
        require_unchanged(source, digest)
        self.digests[key] = digest

    def _tabulated(self, shape: sections.Shape, key: str, GM: float) -> DiscModel:
        from hpcwire.job.df_table import read_samples

        path = Path(str(shape.file))
        chosen = self.job.disc.columns if shape.file == self.job.disc.file else None
        samples = read_samples(path, GM, normalise=shape.normalise, chosen=chosen)
        self.read_back[f"{key}.file"] = samples.read_back
        digest, fits = _digest(np.array([samples.L, samples.I, samples.F])), {}
        try:
            for sense, word in SENSES.items():
                if rows := samples.going(sense):
                    (L, I, F), name = rows, f"{digest}: the {word} rows"
                    fits[sense] = TabulatedDisc(L, I, F, self.fits.get(name))
                    self.fits[name] = fits[sense].record
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        inner, outer = np.abs(samples.L).min() ** 2 / GM, samples.I.max() ** 2 / GM
        if key == "disc" and not 0.5 * inner <= shape.radius <= 2 * outer:
            raise InputError(
                f"disc.radius: {shape.radius:g} mpc sets the default softening and test stars, but "
                f"{path} spans {inner:.4g} to {outer:.4g} mpc. Set it, or check the table's units."
            )
        self.notes += samples.notes
        worst = max(fits.values(), key=lambda fit: fit.noise)
        if worst.noise > NOISY:
            cure = "smoothed" if worst.smoothed else "too coarse to be smoothed"
            self.notes.append(
                f"{path} is rough by {percent(worst.noise)} of its peak, and was {cure}; the "
                "stated errors include this. If it counts stars, give those as disc.catalogue."
            )
        elif (misfit := max(fit.misfit for fit in fits.values())) > 0.01:
            self.notes.append(f"the smooth fit to {path} is off by {misfit:.0%} of its peak")
        self._record(f"{key}.file", shape.file, digest)
        return BothWays(dict(fits)) if -1 in fits else fits[1]

    def _checked(self, model: DiscModel, shape: sections.Shape, key: str) -> DF:
        domain = self.domain
        if not 1e-100 < (mass := domain.integrate(model)) < np.inf:
            name = " or ".join([*changed(self.job, *DOMAIN_KEYS), key])
            raise InputError(f"{name}: the DF holds no mass inside the action domain")
        if shape.model == "function":
            along_L = np.linspace(domain.L_min, domain.L_max, 97)
            L, Jr = np.meshgrid(along_L, np.linspace(0, domain.Jr_max, 41))
            self.digests[f"{key}.function"] = _digest(model(L, L + Jr))
        df = Normalised(model, domain) if shape.normalise else model
        # A function is called only inside the domain, so nothing is known of the rest.
        total = mass if shape.model == "function" else 1
        if shape.model == "table":
            total = model.domain(0, 0).integrate(model)
        self._held[id(df)] = mass / total
        if not (shape.normalise or LEAST_HELD < total < 1.02):
            self.notes.append(
                f"the DF of {key} holds {total:.3g} of its stated mass; if that is not meant, set "
                f"{key}.normalise = true"
            )
        return df

    def _cuts(self, populations: tuple[Population, ...]) -> Iterator[Objection]:
        """The disc is void if the domain cuts much of it away, and so is any one population."""
        held = [self._held.get(id(p.shape)) or self.domain.integrate(p.shape) for p in populations]
        total = sum(p.mass_fraction * share for p, share in zip(populations, held, strict=True))
        cuts = [(whole(p.name), repr(p.name), x) for p, x in zip(populations, held, strict=True)]
        for assumption, what, share in [(WHOLE, "the disc", total)] if total < LEAST_HELD else cuts:
            if share < LEAST_HELD:
                yield Objection(
                    assumption,
                    f"inside the action domain, {what} has only {percent(share)} of its stated "
                    f"mass; {widening(resolved(self.job))}",
                )

    def _populations(self, shape: DF) -> tuple[Population, ...]:
        if function := self.job.disc.mass_function:
            bins = mass_bins(function.slope, function.min_mass, function.max_mass, function.bins)
            return tuple(
                Population(f"bin{number}", float(mass), float(fraction), shape)
                for number, (mass, fraction) in enumerate(zip(*bins, strict=True), 1)
            )
        populations = []
        for number, given in enumerate(self.job.disc.populations):
            key, own = f"disc.populations.{number}.df", shape
            if given.df:
                own = self._checked(self._disc_model(given.df, key), given.df, key)
            elif self._star_fits:
                own = self._star_fits.of_population(given.name) or shape
            populations.append(Population(given.name, given.star_mass, given.mass_fraction, own))
        return tuple(populations)

    def _parted(self, populations: tuple[Population, ...]) -> tuple[Population, ...]:
        disc, result = self.job.disc, list[Population]()
        given = {} if disc.mass_function else {each.name: each for each in disc.populations}
        for population in populations:
            own = given.get(population.name)
            parts = parts_of(population.shape, self.domain)
            if self._star_fits and not (own and own.df):
                parts = self._star_fits.parts(population.name)
            source = own if own and own.retrograde_fraction is not None else disc
            result += parted(population, parts, source.retrograde_fraction or 0)
        if len({population.name for population in result}) < len(result):
            raise InputError(
                'disc.populations: a name that ends in ", retrograde" is that of the retrograde '
                "share of another; change it"
            )
        return tuple(result)


def _digest(values: Array) -> str:
    """To nine digits, so that another machine's last bits are no change."""
    digest = hashlib.sha256()
    for number, part in enumerate(np.array_split(values.ravel(), 1 + values.size // 10**5)):
        digest.update((" " * bool(number) + " ".join(f"{v:.8e}" for v in part.tolist())).encode())
    return f"values {digest.hexdigest()[:12]}"
