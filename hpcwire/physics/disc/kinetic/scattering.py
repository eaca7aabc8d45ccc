"""Two-body relaxation of a wire in the disc's plane, at fixed I (docs/feeding.md, "The model").

The disc's stars are a Gaussian layer of scale height h R, whose velocities are Maxwellian, with
dispersion h v_c, about the circular ones. Chandrasekhar's coefficients give the kicks. Only those
in the plane are kept, and only what they do to j = L / I. The cusp's stars add theirs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import gammainc
from hpcwire.physics.disc.models.density import disc_radii, surface_density
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.response.df_measures import rms_eccentricity
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nucleus.two_body import radii_in_time, two_body

RADII, ANOMALIES = 256, 128  # nodes of Sigma(R) and of an orbit's average: accuracy against time
LEAST_J = 1e-6  # the average is taken in ln r, so the pericentre must not be 0


@dataclass(frozen=True)
class Scattering:
    """The stars that scatter a wire: a layer for each sense of rotation, and the cusp."""

    nucleus: Nucleus
    tau_per_kyr: float
    thickness: float  # h
    star_mass: float  # the mean by mass, for the Coulomb logarithm
    radii: Array
    layers: dict[int, Array]  # by sense: Sigma, and the sum of star_mass Sigma, at the radii

    @classmethod
    def of(cls, disc: Disc, thickness: float | None) -> Self:
        """Tabulate a disc's layers. With no `thickness`, h is half the rms eccentricity."""
        domain, radii = disc.domain, disc_radii(disc.domain, disc.GM, RADII)
        mass = domain.integrate(disc.df)
        layers = {}
        for sense in disc.senses:
            stars = disc.with_sense(sense)
            smooth, grainy = (
                surface_density(df, domain, disc.GM, radii) for df in (stars.df, stars.graininess)
            )
            layers[sense] = disc.mass * np.array([smooth, disc.mass * grainy])
        return cls(
            disc.nucleus,
            disc.tau_per_kyr,
            thickness or 0.5 * rms_eccentricity(disc),
            disc.mass * domain.integrate(disc.graininess) / mass,
            radii,
            layers,
        )

    def coefficients(self, L: Array, I: Array) -> Array:
        """A per solar mass of the test star, and D, of the flux -(A P + D dP/dL) per tau.

        L, of either sign, and I are in mpc^2 / kyr. The result is [A or D, *L.shape], to be added
        to the resonant coefficients.
        """
        hole, families = self.nucleus.black_hole, self.nucleus.families
        a, j = I**2 / hole.GM, np.clip(np.abs(L) / I, LEAST_J, 1)
        drift, diffusion = self._by_disc(a, j, np.copysign(1, L))
        if families:
            cusp = two_body(hole, families, a, j)
            drift, diffusion = drift + cusp.A_j, diffusion + cusp.D_fixed_a
        return np.array([np.copysign(I, L) * drift, I**2 * diffusion]) / self.tau_per_kyr

    def _by_disc(self, a: Array, j: Array, sense: Array) -> Array:
        """A and D of j per kyr. Lengths are in units of a, and speeds in those of v_c(a)."""
        r, time = radii_in_time(j, ANOMALIES)
        a, j, sense = a[..., None], j[..., None], sense[..., None]
        speed, circular = np.sqrt(self.nucleus.black_hole.GM / a), r**-0.5
        along, out = j / r, np.sqrt(np.maximum(2 / r - 1 - (j / r) ** 2, 0))
        to_j_along, to_j_out = r - j * along, -j * out  # what a unit kick does to j
        height, sigma = self.thickness * r * a, self.thickness * circular
        total = np.zeros((2, *time.shape[:-1]))
        for layer_sense, densities in self.layers.items():
            mass, graininess = (np.interp(r * a, self.radii, d, 0, 0) for d in densities)
            lag = along - sense * layer_sense * circular
            w = np.maximum(np.hypot(lag, out), 1e-6 * sigma)
            x2 = 0.5 * (w / sigma) ** 2
            slower = gammainc(1.5, x2)  # the fraction of the stars that are slower than w
            parallel = slower / (2 * x2)
            across = 0.5 * (gammainc(0.5, x2) - parallel)
            Lambda = height * (w**2 + 3 * sigma**2) * speed**2 / (2 * G * self.star_mass)
            rate = 2 * np.pi * G**2 * np.log1p(Lambda**2) / (np.sqrt(2 * np.pi) * height * speed**3)
            lengthwise = (to_j_along * lag + to_j_out * out) / w
            sideways = (to_j_along * out - to_j_out * lag) / w
            drift = mass * slower * lengthwise / w**2
            diffusion = graininess * (parallel * lengthwise**2 + across * sideways**2) / w
            total += (time * rate * np.array([drift, diffusion])).sum(axis=-1)
        return total
