"""Profiles whose density has a closed form."""

from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import beta, expit
from hpcwire.physics.nucleus.profiles.base import LogDensity, Profile


@dataclass(frozen=True)
class PowerLaw(Profile):
    """rho = r^-slope, at all radii."""

    slope: float

    @property
    def inner_slope(self) -> float:
        """The slope."""
        return self.slope

    @property
    def far_slope(self) -> float:
        """The slope."""
        return self.slope

    @property
    def features(self) -> tuple[float, ...]:
        """There are none."""
        return ()

    def log_density(self, r: Array) -> LogDensity:
        """The density's logarithm and slope at these radii."""
        return LogDensity(-self.slope * np.log(r), np.full(np.shape(r), self.slope))

    def mass_within(self, r: Array) -> Array:
        """The integral of the `density` within these radii."""
        return 4 * np.pi * r ** (3 - self.slope) / (3 - self.slope)


@dataclass(frozen=True)
class DoublePowerLaw(Profile):
    """rho = x^-slope (1 + x^sharpness)^((slope - outer_slope) / sharpness); x = r / scale_radius.

    This is the family of Zhao (1996).
    """

    scale_radius: float
    slope: float
    outer_slope: float
    sharpness: float

    @property
    def inner_slope(self) -> float:
        """The slope well inside the break."""
        return self.slope

    @property
    def far_slope(self) -> float:
        """The slope well outside it."""
        return self.outer_slope

    @property
    def features(self) -> tuple[float, ...]:
        """The radius of the break."""
        return (self.scale_radius,)

    @property
    def total_mass(self) -> float:
        """The limit of `mass_within`, which may be infinite."""
        return 4 * np.pi * self.moment(3)

    def moment(self, power: int) -> float:
        """The integral of r^power rho d ln r over all radii."""
        if self.outer_slope <= power:
            return np.inf
        ends = np.array([power - self.slope, self.outer_slope - power]) / self.sharpness
        return float(self.scale_radius**power * beta(*ends) / self.sharpness)

    def log_density(self, r: Array) -> LogDensity:
        """The density's logarithm and slope at these radii."""
        x, change = np.log(r / self.scale_radius), self.outer_slope - self.slope
        return LogDensity(
            -self.slope * x - change / self.sharpness * np.logaddexp(0, self.sharpness * x),
            self.slope + change * expit(self.sharpness * x),
        )


@dataclass(frozen=True)
class Dehnen(DoublePowerLaw):
    """rho = x^-slope (1 + x)^(slope - 4), of Dehnen (1993). Hernquist's model has a slope of 1."""

    outer_slope: float = 4.0
    sharpness: float = 1.0
