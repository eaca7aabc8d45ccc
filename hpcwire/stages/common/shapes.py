"""From a job's keys to the DFs of its populations."""

import hashlib
from pathlib import Path

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job import sections
from hpcwire.job.schema import Job
from hpcwire.numerics.compiled import Array
from hpcwire.physics.models.discs import DF, DiscModel, Domain, GaussianRing, PowerLawDisc
from hpcwire.physics.models.masses import mass_bins
from hpcwire.physics.models.system import G, Population
from hpcwire.stages.common.domain import action_domain
from hpcwire.stages.common.user_function import UserFunction


class Shapes:
    """Building them reads the job's DF tables, and checks all that the schema cannot."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.notes: list[str] = []  # warnings about the input
        self.digests: dict[str, str] = {}  # of the keys that name a file or a function
        model = self._disc_model(job.disc, "disc")
        self.domain = action_domain(job, model)
        shape = self._checked(model, job.disc, "disc", self.domain)
        self.populations = self._populations(shape, self.domain)

    def _disc_model(self, shape: sections.Shape, key: str) -> DiscModel:
        GM = G * self.job.black_hole.mass
        if shape.model == "power_law":
            return PowerLawDisc(
                GM,
                shape.inner_radius,
                shape.outer_radius,
                shape.slope,
                shape.taper,
                shape.dispersion,
            )
        if shape.model == "table":
            return self._tabulated(shape, key, GM)
        ring = GaussianRing(GM, shape.radius, shape.width, shape.dispersion)
        if shape.model == "ring":
            return ring
        if shape.function is None:
            raise InputError(f'{key}.function: model = "function" needs a callable, from Python')
        return UserFunction(shape.function, f"{key}.function", ring)

    def _tabulated(self, shape: sections.Shape, key: str, GM: float) -> DiscModel:
        from hpcwire.job.df_table import read_samples
        from hpcwire.physics.models.tabulated import TabulatedDisc

        path = Path(str(shape.file))
        samples = read_samples(path, GM, normalise=shape.normalise)
        try:
            model = TabulatedDisc(samples.L, samples.I, samples.F)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        inner, outer = samples.L.min() ** 2 / GM, samples.I.max() ** 2 / GM
        if key == "disc" and not 0.5 * inner <= shape.radius <= 2 * outer:
            raise InputError(
                f"disc.radius: {shape.radius:g} mpc sets the default softening and test stars, but "
                f"{path} spans {inner:.4g} to {outer:.4g} mpc. Set it, or check the table's units."
            )
        if model.misfit > 0.01:
            self.notes.append(f"the smooth fit to {path} is off by {model.misfit:.0%} of its peak")
        self.digests[f"{key}.file"] = _digest(np.array([samples.L, samples.I, samples.F]))
        return model

    def _checked(self, model: DiscModel, shape: sections.Shape, key: str, domain: Domain) -> DF:
        held = domain.integrate(model)
        if not 1e-100 < held < np.inf:
            raise InputError(f"{key}: the DF holds no mass inside the action domain")
        if shape.model == "function":
            L, Jr = np.meshgrid(
                np.linspace(domain.L_min, domain.L_max, 97), np.linspace(0, domain.Jr_max, 41)
            )
            self.digests[f"{key}.function"] = _digest(model(L, L + Jr))
        if shape.normalise:
            return lambda L, I: model(L, I) / held
        if not 0.8 < held < 1.02:
            own_scale = shape.model in ("table", "function")
            cure = f"set {key}.normalise = true" if own_scale else "widen it under [grid]"
            self.notes.append(
                f"inside the action domain, the DF of {key} holds {held:.3g} of its stated mass; "
                f"if that is not meant, {cure}"
            )
        return model

    def _populations(self, shape: DF, domain: Domain) -> tuple[Population, ...]:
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
                own = self._checked(self._disc_model(given.df, key), given.df, key, domain)
            populations.append(Population(given.name, given.star_mass, given.mass_fraction, own))
        return tuple(populations)


def _digest(values: Array) -> str:
    """To nine digits, so that another machine's last bits are no change."""
    text = " ".join(f"{value:.8e}" for value in values.ravel())
    return f"values {hashlib.sha256(text.encode()).hexdigest()[:12]}"
