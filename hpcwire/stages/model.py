"""From a job's settings to the physical system that they describe."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job import sections
from hpcwire.job.schema import Job, flattened, resolved
from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.kinetic.landau import LINE_NODES, ExactCouplings
from hpcwire.physics.kinetic.precession import Precession
from hpcwire.physics.kinetic.resonance import Bath
from hpcwire.physics.models.discs import (
    DF,
    DiscModel,
    Domain,
    GaussianRing,
    PowerLawDisc,
    mass_bins,
)
from hpcwire.physics.models.system import Cusp, G, Population, System

DOMAIN_KEYS = ("grid.l_min", "grid.l_max", "grid.jr_max")
SHAPE_KEYS = ("model", "radius", "width", "dispersion", "inner_radius", "outer_radius", "taper")


class Model:
    """Building one reads the job's DF tables, and checks all that the schema cannot."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.notes: list[str] = []  # warnings about the input
        self._digests: dict[str, str] = {}
        disc_model = self._disc_model(job.disc, "disc")
        domain = self._domain(disc_model)
        shape = self._checked(disc_model, job.disc, "disc", domain)
        self.system = System(
            black_hole_mass=job.black_hole.mass,
            relativity=job.black_hole.relativity,
            disc_mass=job.disc.mass,
            softening=job.disc.softening,
            domain=domain,
            populations=self._populations(shape, domain),
            cusp=Cusp(job.cusp.mass, job.cusp.radius, job.cusp.slope) if job.cusp else None,
        )
        self.grid = Grid(domain, job.grid.n)

    @cached_property
    def precession(self) -> Precession:
        return Precession.of(self.system)

    @cached_property
    def bath(self) -> Bath:
        return Bath.of(self.system, self.precession)

    def couplings(self, line_nodes: int = LINE_NODES) -> ExactCouplings:
        system, table = self.system, self.job.table
        return ExactCouplings(
            self.bath, system.GM, system.softening, table.harmonics, table.tolerance, line_nodes
        )

    def refined(self) -> tuple[Precession, ExactCouplings]:
        """With every mesh twice as fine, to check the exact couplings."""
        precession = Precession.of(self.system, fineness=2)
        bath = Bath.of(self.system, precession, fineness=2)
        return precession, replace(self.couplings(3 * LINE_NODES), bath=bath)

    def duration(self, section: sections.Timed) -> float:
        """As tau."""
        return section.tau if section.time is None else section.time * self.system.tau_per_kyr

    def settings(self, *names: str) -> dict[str, Any]:
        """The settings with these names or in these tables, with files and functions by value."""
        settings = flattened(resolved(self.job)) | self._digests
        return {
            key: value
            for key, value in settings.items()
            if any(key == name or key.startswith(f"{name}.") for name in names)
        }

    def domain_settings(self) -> dict[str, Any]:
        """Those that fix the domain. Its bounds are there too, as a DF table may move them."""
        given = self.settings(*DOMAIN_KEYS)
        if len(given) == len(DOMAIN_KEYS):
            return given
        shape = self.settings(
            "grid.radial_extent", "grid.action_extent", *(f"disc.{k}" for k in SHAPE_KEYS)
        )
        bounds = ", ".join(f"{bound:.10g}" for bound in vars(self.system.domain).values())
        return given | shape | {"the action domain": bounds}

    def dynamics_settings(self) -> dict[str, Any]:
        """Those that A and D depend on, whatever the grid."""
        names = "black_hole", "cusp", "disc", "table.harmonics", "table.tolerance"
        return self.settings(*names) | self.domain_settings()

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
        self._digests[f"{key}.file"] = _digest(np.array([samples.L, samples.I, samples.F]))
        return model

    def _domain(self, model: DiscModel) -> Domain:
        grid, disc = self.job.grid, self.job.disc
        own = model.domain(grid.radial_extent, grid.action_extent)
        domain = Domain(grid.l_min or own.L_min, grid.l_max or own.L_max, grid.jr_max or own.Jr_max)
        if domain.L_min <= 0:
            raise InputError(
                f"disc.width: {grid.radial_extent:g} widths of {disc.width:g} from the radius "
                f"{disc.radius:g} reach R <= 0. Lower disc.width or grid.radial_extent."
            )
        if not domain.L_min * (1 + 1e-6) < domain.L_max:
            name = "grid.l_min" if grid.l_min or grid.l_max else "disc.width"
            raise InputError(f"{name}: L would run from {domain.L_min:g} to {domain.L_max:g}")
        if not 1e-8 < domain.Jr_max / domain.L_min < 1e4:
            name = "grid.jr_max" if grid.jr_max else "disc.dispersion"
            raise InputError(
                f"{name}: I - L would reach {domain.Jr_max / domain.L_min:.3g} times the lowest L, "
                "and the limits are 1e-8 and 1e4"
            )
        return domain

    def _checked(self, model: DiscModel, shape: sections.Shape, key: str, domain: Domain) -> DF:
        held = domain.integrate(model)
        if not 1e-100 < held < np.inf:
            raise InputError(f"{key}: the DF holds no mass inside the action domain")
        if shape.model == "function":
            L, Jr = np.meshgrid(
                np.linspace(domain.L_min, domain.L_max, 97), np.linspace(0, domain.Jr_max, 41)
            )
            self._digests[f"{key}.function"] = _digest(model(L, L + Jr))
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


@dataclass(frozen=True)
class UserFunction:
    """Any callable F(L, I) as a disc model. Its default domain is the ring's."""

    function: Callable[..., Any]
    key: str
    ring: GaussianRing

    def __call__(self, L: Array, I: Array) -> Array:
        try:
            F = np.broadcast_to(np.asarray(self.function(L, I), float), np.shape(L))
        except (TypeError, ValueError):  # perhaps it takes only scalars
            try:
                F = np.vectorize(self.function, otypes=[float])(L, I)
            except (TypeError, ValueError) as error:
                raise InputError(f"{self.key}: F(L, I) must give a number: {error}") from error
        if not (valid := np.isfinite(F) & (F >= 0)).all():
            where = np.unravel_index(np.argmin(valid), F.shape)
            raise InputError(
                f"{self.key}: F must be finite and not negative, "
                f"but F({L[where]:.8g}, {I[where]:.8g}) = {F[where]:.4g}"
            )
        return F

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        return self.ring.domain(radial_extent, action_extent)


def _digest(values: Array) -> str:
    """To nine digits, so that another machine's last bits are no change."""
    text = " ".join(f"{value:.8e}" for value in values.ravel())
    return f"values {hashlib.sha256(text.encode()).hexdigest()[:12]}"
