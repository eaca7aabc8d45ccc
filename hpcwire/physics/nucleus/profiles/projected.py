"""Profiles that are given by their surface density, and deprojected as spheres."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.errors import InputError
from hpcwire.numerics.abel import STENCIL, singular_weights
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import exprel, gammaincinv
from hpcwire.numerics.power_law_spline import PowerLawSpline
from hpcwire.physics.nucleus.profiles.analytic import DoublePowerLaw
from hpcwire.physics.nucleus.profiles.base import STEEPEST, STEP, LogDensity, Profile


class Projected(Profile):
    """The density is Abel's inversion (Binney & Tremaine 2008, appendix B.5), tabulated."""

    @abstractmethod
    def log_surface_density(self, R: Array) -> LogDensity:
        """The surface density's logarithm and slope at these projected radii."""

    def surface_density(self, R: Array) -> Array:
        """At these projected radii, per mpc^2."""
        return np.exp(self.log_surface_density(R).value)

    def log_density(self, r: Array) -> LogDensity:
        """The density's logarithm and slope at these radii."""
        return LogDensity(self._density.logarithm(r), -self._density.power(r))

    @cached_property
    def _density(self) -> PowerLawSpline:
        """pi r rho is the integral of -d Sigma / du / sqrt(exp(2 u) - 1), where u = ln(R / r)."""
        r, size = self.radii, len(self.radii)
        u = STEP * np.arange(-STENCIL, 2 * size - 1)
        value, slope = self.log_surface_density(r[0] * np.exp(u))
        weights = singular_weights(-0.5, size) * np.sqrt(
            0.5 * STEP / exprel(2 * u[: size + STENCIL])
        )
        density = np.correlate(slope * np.exp(value), weights) / (np.pi * r)
        resolved = np.logical_and.accumulate(slope[STENCIL:][:size] * STEP < STEEPEST)
        if (negative := r[resolved & (density < 0)]).size:
            raise InputError(
                "no sphere has this surface density: it falls too slowly, or rises, and the "
                f"density would be negative within {1e-3 * negative[-1]:.2g} pc"
            )
        kept = resolved & (density > 0)
        return PowerLawSpline(r[kept], density[kept])


@dataclass(frozen=True)
class Nuker(Projected):
    """Sigma = x^-slope (1 + x^sharpness)^((slope - outer_slope) / sharpness); x = R / scale_radius.

    This is the law of Lauer et al. (1995).
    """

    scale_radius: float
    slope: float
    outer_slope: float
    sharpness: float

    @property
    def inner_slope(self) -> float:
        """One more than the surface density's, unless that is flat at the centre."""
        return 1 + self.slope if self.slope else max(1 - self.sharpness, 0.0)

    @property
    def far_slope(self) -> float:
        """One more than the surface density's."""
        return 1 + self.outer_slope

    @property
    def features(self) -> tuple[float, ...]:
        """The radius of the break."""
        return (self.scale_radius,)

    def log_surface_density(self, R: Array) -> LogDensity:
        """The surface density's logarithm and slope at these projected radii."""
        return self._law.log_density(R)

    @property
    def total_mass(self) -> float:
        """The limit of `mass_within`, which may be infinite."""
        return 2 * np.pi * self._law.moment(2)

    @property
    def _law(self) -> DoublePowerLaw:
        return DoublePowerLaw(self.scale_radius, self.slope, self.outer_slope, self.sharpness)


@dataclass(frozen=True)
class Sersic(Projected):
    """Sigma = exp(-b (R / scale_radius)^(1 / index)); half the mass is seen within that radius."""

    scale_radius: float
    index: float

    @property
    def inner_slope(self) -> float:
        """1 - 1 / index; an index under 1 makes a core."""
        return max(1 - 1 / self.index, 0.0)

    @property
    def far_slope(self) -> float:
        """The density falls faster than any power."""
        return np.inf

    @property
    def features(self) -> tuple[float, ...]:
        """The effective radius."""
        return (self.scale_radius,)

    def log_surface_density(self, R: Array) -> LogDensity:
        """The surface density's logarithm and slope at these projected radii."""
        fall = gammaincinv(2 * self.index, 0.5) * (R / self.scale_radius) ** (1 / self.index)
        return LogDensity(-fall, fall / self.index)
