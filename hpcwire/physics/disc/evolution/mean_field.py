"""The disc's potential as it follows the DF on the grid, and the quantities that it conserves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import xlogy
from hpcwire.physics.disc.models.density import disc_radii, surface_density, surface_density_matrix
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.grid import HIGH, LOW, Grid
from hpcwire.physics.disc.resonance.precession import (
    Precession,
    orbit_average,
    potential_from_density,
)

RADII = 256  # of the surface densities; part of the file format
EDGE = 0.1  # share of the domain that counts as next to an edge, for the warning of mass there
ZETA = -0.2078862249773546  # Riemann's, at -1/2
# The sqrt(j) at j = 0 with which a corrected grid's weights integrate sqrt(j) rightly.
CORRECTED_ROOT = (-ZETA - 1 / 6 + np.sqrt(2) / 24) / (3 / 8)


@dataclass(frozen=True)
class Diagnostics:
    """Totals and means of a DF over the domain, in solar masses, mpc and kyr."""

    mass: float
    angular_momentum: float
    energy: float  # less the Keplerian part, which cannot change
    entropy: float
    mean_L: Array  # [population]
    mean_eccentricity: Array  # [population]
    surface_density: Array  # [population, radius]
    edge_mass: Array  # [population, edge]: its share next to L_min, L_max and Jr_max


class MeanField:
    """The orbit-averaged potential of a disc whose DF changes, and the precession that it drives.

    The initial disc is taken exactly, and only the change since then from the grid. The grid is
    over abs(L), whichever way a population goes round. `initial` is the DF at the start, as
    [population, L, Jr]. See FPC18, section 3.1 and appendix B.
    """

    def __init__(self, disc: Disc, grid: Grid, precession: Precession) -> None:
        self.disc, self.grid = disc, grid
        self.L, self.I = grid.actions()
        self.initial = np.array([grid.inside * p.df(self.L, self.I) for p in disc.populations])
        self.radii = disc_radii(grid.domain, disc.GM, RADII)
        self._initial_density = np.array(
            [surface_density(p.df, grid.domain, disc.GM, self.radii) for p in disc.populations]
        )
        wires = disc.wires(self.L.ravel(), self.I.ravel())
        self._density_from_df = surface_density_matrix(grid, disc.GM, self.radii)
        self._potential_from_density = orbit_average(
            potential_from_density(self.radii, np.eye(RADII), disc), wires
        )
        self._initial_potential = orbit_average(precession.psi, wires).reshape(grid.shape)
        self.senses = np.array([population.sense for population in disc.populations])
        self._external = {
            sense: precession.external.energy(sense * self.L, self.I)
            - precession.external.energy(sense * self.I, self.I)
            for sense in disc.senses
        }

    def omega(self, F: Array) -> Array:
        """Omega at the faces, as [sense, l, j], in radians per tau, for F[population, L, Jr].

        It is a difference in L of the wires' energy at the nodes, so that a flux whose sum with
        Omega vanishes conserves the disc's energy exactly.
        """
        start, change = self._initial_potential, self._change_of_potential(F)
        energy = np.array([s * (start + self._external[s] + change) for s in self.disc.senses])
        return (energy[HIGH] - energy[LOW]) / self.grid.links[0]

    def diagnose(self, F: Array) -> Diagnostics:
        """The totals and means of F[population, L, Jr], summed over the grid's cells."""
        disc = self.disc
        cell_mass = 4 * np.pi**2 * disc.mass * self.grid.volumes
        mass, initial_mass = cell_mass * F, cell_mass * self.initial

        def mean(values: Array) -> Array:
            return (mass * values).sum(axis=(1, 2)) / mass.sum(axis=(1, 2))

        start = self._initial_potential
        external = np.array([self._external[s] for s in self.senses])
        L = self.senses[:, None, None] * self.L
        energy = (initial_mass * (0.5 * start + external)).sum() + (
            (mass - initial_mass) * (start + external + 0.5 * self._change_of_potential(F))
        ).sum()
        change = (F - self.initial).reshape(len(F), -1)
        density = self._initial_density + (self._density_from_df @ change.T).T
        (l, j), steps = np.indices(self.grid.shape), self.grid.steps
        top = np.minimum((1 - EDGE) * self.grid.top(l), np.floor(self.grid.top(l) + 1e-9) - 0.5)
        edges = l < EDGE * steps, l > (1 - EDGE) * steps, j > top
        return Diagnostics(
            mass=mass.sum(),
            angular_momentum=(mass * L).sum(),
            energy=disc.tau_per_kyr * energy,
            entropy=self.entropy(F),
            mean_L=mean(L),
            mean_eccentricity=mean(self._eccentricities),
            surface_density=disc.mass * np.maximum(density, 0),
            edge_mass=np.column_stack([mean(edge) for edge in edges]),
        )

    def entropy(self, F: Array) -> float:
        """Boltzmann's entropy in units of k_B: minus the sum over all stars of ln F.

        F is in (mpc^2 / kyr)^-2. Another unit would add a constant, so only changes have a meaning.
        """
        stars = [self.disc.mass / p.star_mass for p in self.disc.populations]
        return float(-4 * np.pi**2 * (self.grid.volumes * xlogy(F, F)).sum(axis=(1, 2)) @ stars)

    @cached_property
    def _eccentricities(self) -> Array:
        """Averaged over each cell as sqrt(Jr) is. A node's own would be 0 for the first row."""
        grid, (l, j) = self.grid, np.indices(self.grid.shape)
        low, highest = np.maximum(j - 0.5, 0), grid.inside & (j + 1 > grid.top(l) + 1e-9)
        high = np.where(highest, grid.top(l), j + 0.5)
        root = 2 * (high**1.5 - low**1.5) / (3 * (high - low))
        if grid.corrected:
            root = np.where(j == 0, CORRECTED_ROOT, np.sqrt(j))
        return self.disc.wires(self.L, grid.action(l + root**2)).e

    def _change_of_potential(self, F: Array) -> Array:
        density = self._density_from_df @ (F - self.initial).sum(axis=0).ravel()
        return (self._potential_from_density @ density).reshape(self.grid.shape)
