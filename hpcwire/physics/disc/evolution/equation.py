"""What both methods of evolution share: the state, and the coefficients that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import BSpline
from hpcwire.physics.disc.evolution.faces import (
    EXACT_WIDTH,
    TABLE_WIDTH,
    face_values,
    resonance_widths,
)
from hpcwire.physics.disc.evolution.mean_field import MeanField
from hpcwire.physics.disc.evolution.response import GridResponse
from hpcwire.physics.disc.kinetic.scattering import Scattering
from hpcwire.physics.disc.models.grid import HIGH, LOW
from hpcwire.physics.disc.response.modes import fastest_growth

# The pieces of beta's spline are wide against the resonance, or it would stop real relaxation too.
# Beyond 8, more change FPC18's disc by under 0.2 %.
FACES_ACROSS, MOST_PIECES = 4, 8
ROUNDING = 1e-12  # in the equations for beta, relatively smaller eigenvalues are taken as zero


@dataclass(frozen=True)
class State:
    """All that the next step depends on, so that a resumed evolution is an uninterrupted one."""

    tau: float
    dt: float  # to try next; 0 if not known
    steps: int
    parts: Array  # F[population, L, Jr, bin]; only the particle method cuts a cell into bins

    @property
    def F(self) -> Array:
        """The mean DF in each cell, as [population, L, Jr]."""
        return self.parts.mean(axis=-1)


class Interaction(Protocol):
    """The matrix w of faces.py, wherever its rows are kept."""

    def build(self, omega: Array, widths: Array, dressing: Array | None) -> None:
        """Make it for these frequencies and widths, with `dressing` added to the couplings."""

    def integrate(self, sources: Array) -> Array:
        """w times sources[face of every sense, any]."""


class LandauEquation:
    """The multi-component Landau equation of FPC18, section 3.3, on a grid's faces.

    With a `response` it is the Balescu-Lenard equation, and `scattering` adds two-body relaxation.
    The scheme is in faces.py. On a corrected grid its resonance is narrower, and its beta is a
    spline in Omega and not a straight line.
    """

    def __init__(
        self,
        field: MeanField,
        interaction: Interaction,
        response: GridResponse | None = None,
        scattering: Scattering | None = None,
    ) -> None:
        self.response, self.scattering = response, scattering
        self.field, self.grid, self._interaction = field, field.grid, interaction
        self.masses = np.array([p.star_mass for p in field.disc.populations])
        self.areas = np.multiply(*self.grid.links)
        # Each population's index among the senses, whose faces follow one another in w.
        self._sense_indices = np.array([field.disc.senses.index(sense) for sense in field.senses])
        self._members = [field.senses == sense for sense in field.disc.senses]
        self.omega = self._splines = np.empty(0)

    def update_resonances(self, F: Array) -> None:
        """Move the resonances, and the response, to where F[population, L, Jr] puts them."""
        omega, corrected = self.field.omega(F), self.grid.corrected
        if not np.array_equal(omega, self.omega):
            pieces = min(int(np.sqrt(omega.size) / FACES_ACROSS), MOST_PIECES) if corrected else 0
            self.omega, self._splines = omega, _splines_of(omega.ravel(), pieces)
            factor = EXACT_WIDTH if corrected else TABLE_WIDTH
            widths = np.array([resonance_widths(each, factor) for each in omega])
            dressing = None
            if self.response:
                slopes = self._total_slope(face_values(F, self.grid)[1])
                dressing = self.response.update(omega, widths, slopes)
            self._interaction.build(omega, widths, dressing)

    def fastest_growth(self, F: Array) -> tuple[int, float] | None:
        """The harmonic and the growth rate per tau of the fastest mode of F[population, L, Jr].

        It is None if that DF is stable, and always for the Landau equation, which has no modes.
        """
        if not self.response:
            return None
        self.update_resonances(F)
        return fastest_growth(self.response.resolution.harmonics, self.response.responses)

    def coefficients(self, value: Array, slope: Array) -> tuple[Array, Array, Array]:
        """A, D and the flux A F + D dF/dL, from F and dF/dL at the faces.

        All are [population, l, j], along abs(L), with actions in mpc^2 / kyr and rates per tau. The
        resonances are as `update_resonances` left them. See FPC18, sections 2.3 and 3.3.
        """
        weighted = [np.tensordot(self.masses[own], value[own], 1) for own in self._members]
        graininess = (self.areas * np.array(weighted)).reshape(-1, 1)
        total_slope, splines = self._total_slope(slope).reshape(-1, 1), self._splines
        sources = np.hstack([-total_slope, graininess, graininess * splines])
        totals = self._interaction.integrate(sources) / self.field.disc.mass
        friction, diffusion, moments = np.split(totals, [1, 2], axis=1)

        detuning = splines * diffusion - moments  # what each of beta's coefficients multiplies
        residuals = splines.T @ (friction * graininess + diffusion * total_slope)
        values, vectors = np.linalg.eigh(splines.T @ (detuning * graininess))
        kept = values > ROUNDING * (splines**2 * diffusion * graininess).sum()
        beta = vectors[:, kept] @ (vectors[:, kept].T @ residuals / values[kept, None])
        friction, diffusion = (
            each.reshape(self.omega.shape)[self._sense_indices]
            for each in (friction - detuning @ beta, diffusion)
        )
        drift = (self.field.senses * self.masses)[:, None, None] * friction
        if self.scattering:
            drift, diffusion = drift + self._scattered[0], diffusion + self._scattered[1]
        return drift, diffusion, drift * value + diffusion * slope

    @cached_property
    def _scattered(self) -> Array:
        """[A or D, population, face] of two-body relaxation, along abs(L)."""
        assert self.scattering
        L, I = (0.5 * (each[LOW] + each[HIGH]) for each in self.grid.actions())
        terms = {s: self.scattering.coefficients(s * L, I) for s in self.field.disc.senses}
        own = zip(self.field.senses, self.masses, strict=True)
        return np.stack([(s * mass * terms[s][0], terms[s][1]) for s, mass in own], axis=1)

    def _total_slope(self, slope: Array) -> Array:
        """[sense, face]: dF/dL of all stars, with its true sign, times the face's area."""
        signed = self.field.senses[:, None, None] * slope
        return self.areas * np.array([signed[own].sum(axis=0) for own in self._members])


def _splines_of(omega: Array, pieces: int) -> Array:
    """[face, function]. With the constant, they span the quadratic splines, or else the lines."""
    knots = np.unique(np.quantile(omega, np.linspace(0, 1, pieces + 1)))
    if len(knots) < 2:
        return (omega - omega.mean())[:, None]
    return BSpline.design_matrix(omega, np.pad(knots, 2, "edge"), 2).toarray()[:, 1:]


def step_towards(tau: float, dt: float, until: float) -> tuple[float, float]:
    """A step of at most dt that divides the time left evenly, and the tau after it."""
    steps = np.ceil((until - tau) / dt)
    return (until - tau) / steps, until if steps <= 1 else tau + (until - tau) / steps
