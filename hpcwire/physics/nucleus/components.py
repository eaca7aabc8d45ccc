"""A galactic nucleus: its black hole, and the cusp and the companion that it may have.

Masses are in solar masses, lengths in mpc and times in kyr.
"""

from dataclasses import dataclass
from functools import cached_property
from math import gamma, pi, sqrt

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.constants import C, G
from hpcwire.physics.nucleus.elements import normals_from_angles, pericentres_from_angles
from hpcwire.physics.nucleus.profiles.analytic import PowerLaw
from hpcwire.physics.nucleus.profiles.base import Profile
from hpcwire.physics.nucleus.profiles.inversion import keplerian_df


@dataclass(frozen=True)
class BlackHole:
    """The central mass. Without `relativity` it makes no Schwarzschild precession."""

    mass: float
    relativity: bool = True
    spin: float = 0.0  # dimensionless, from -1 to 1, along the `spin_axis`
    spin_inclination: float = 0.0  # of that axis to a disc's, in radians
    spin_node: float = 0.0  # the ascending node of the hole's equator

    @property
    def spin_axis(self) -> Array:
        """Its unit vector. Only wires in three dimensions take it to be other than z."""
        return normals_from_angles(np.array(self.spin_inclination), np.array(self.spin_node))

    @property
    def GM(self) -> float:
        """G M_bh, in mpc^3 / kyr^2."""
        return G * self.mass

    @property
    def gravitational_radius(self) -> float:
        """G M_bh / c^2, in mpc."""
        return self.GM / C**2

    @property
    def horizon(self) -> float:
        """The radius of Kerr's outer horizon, G M / c^2 (1 + sqrt(1 - spin^2)), in mpc.

        No orbit has a semi-major axis below it, for even its widest pericentre would lie inside. A
        wider orbit that dips inside is a real one, which plunges.
        """
        return self.gravitational_radius * (1 + float(np.sqrt(1 - self.spin**2)))

    def period(self, a: Array) -> Array:
        """The Keplerian period in kyr, at semi-major axes in mpc."""
        return 2 * np.pi * np.sqrt(a**3 / self.GM)


@dataclass(frozen=True)
class Family:
    """A cusp's stars of one kind, with `mass` inside `radius`.

    Their density has the shape of `profile`, or with none goes as r^-slope at all radii. `slope` is
    always the density's at the centre.
    """

    mass: float
    radius: float
    slope: float
    star_mass: float = 1.0
    star_radius: float = 0.0  # 0 for compact stars, which no tide disrupts
    profile: Profile | None = None
    kind: str = ""  # in a mass function: "main sequence", "white dwarfs" and so on

    @property
    def shape(self) -> Profile:
        """The `profile`, or the power law."""
        return self.profile or PowerLaw(self.slope)

    @cached_property
    def amplitude(self) -> float:
        """The family's density over that of its `shape`, in solar masses."""
        return self.mass / float(self.shape.mass_within(np.array(self.radius)))

    def density(self, r: Array) -> Array:
        """In solar masses per mpc^3, at radii in mpc."""
        return self.amplitude * self.shape.density(r)

    def mass_within(self, r: Array) -> Array:
        """The enclosed mass in solar masses, at radii in mpc."""
        if self.profile:
            return self.amplitude * self.profile.mass_within(r)
        return self.mass * (r / self.radius) ** (3 - self.slope)

    def stars_per_log_a(self, a: Array) -> Array:
        """dN / d ln a at semi-major axes in mpc, for isotropic Keplerian orbits.

        A power law has g times dN / d ln r, and needs a slope over 1/2 (docs/sphere.md,
        "Conventions"). In general it is 4 pi^3 (G M a)^(3/2) f / m, in which G M cancels.
        """
        if self.profile:
            f = self.amplitude * keplerian_df(self.profile, 1.0).at_radius(2 * a)
            return 4 * pi**3 * a**1.5 * f / self.star_mass
        g = 2**-self.slope * sqrt(pi) * gamma(self.slope + 1) / gamma(self.slope - 0.5)
        return g * (3 - self.slope) * self.mass_within(a) / self.star_mass


@dataclass(frozen=True)
class Cusp:
    """A spherical cusp. The Keplerian solvers count its orbits up to `a_max`."""

    families: tuple[Family, ...]
    a_max: float
    coulomb_log: float | None = None  # if not set, ln(M_bh / m) for scatterers of mass m


@dataclass(frozen=True)
class Companion:
    """A second black hole on a fixed orbit, whose angles are in radians.

    Only wires in three dimensions take that to be other than a circle in the disc's plane.
    """

    mass: float
    semi_major_axis: float
    eccentricity: float = 0.0
    inclination: float = 0.0
    node: float = 0.0
    argument: float = 0.0

    @property
    def pericentre(self) -> Array:
        """The unit vector towards it."""
        return pericentres_from_angles(*np.array([self.inclination, self.node, self.argument]))

    @property
    def vectors(self) -> Array:
        """Its j and its e, as [2, 3]."""
        normal, e = normals_from_angles(*np.array([self.inclination, self.node])), self.eccentricity
        return np.array([sqrt(1 - e**2) * normal, e * self.pericentre])


@dataclass(frozen=True)
class Nucleus:
    """What every geometry has in common. A `Disc` lies in one."""

    black_hole: BlackHole
    cusp: Cusp | None = None
    companion: Companion | None = None

    @property
    def families(self) -> tuple[Family, ...]:
        """Those of the cusp; none if there is no cusp."""
        return self.cusp.families if self.cusp else ()

    @property
    def a_max(self) -> float:
        """The largest semi-major axis in the cusp, in mpc; 0 if there is no cusp."""
        return self.cusp.a_max if self.cusp else 0.0

    @property
    def coulomb_log(self) -> float | None:
        """That of the cusp, if it has one for all pairs of stars."""
        return self.cusp.coulomb_log if self.cusp else None

    def stellar_mass_within(self, r: Array) -> Array:
        """The mass of all the cusp's families, in solar masses, at radii in mpc."""
        return sum((family.mass_within(r) for family in self.families), np.zeros(np.shape(r)))
