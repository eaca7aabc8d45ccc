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
        """w times each of sources[any, face of every sense], in their shape."""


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
        members = np.equal.outer(field.disc.senses, field.senses)  # [sense, population]
        self._masses_by_sense, self._signs_by_sense = members * self.masses, members * field.senses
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
        weighted = self._masses_by_sense @ value.reshape(len(value), -1)
        graininess = (self.areas.ravel() * weighted).ravel()
        total_slope, splines = self._total_slope(slope).ravel(), self._splines
        grainy_splines = graininess * splines
        sources = np.concatenate([-total_slope[None], graininess[None], grainy_splines])
        totals = self._interaction.integrate(sources) * (1 / self.field.disc.mass)
        friction, diffusion, moments = totals[0], totals[1], totals[2:]

        spread = splines * diffusion
        detuning = spread - moments  # what each of beta's coefficients multiplies
        residuals = splines @ (friction * graininess + diffusion * total_slope)
        values, vectors = np.linalg.eigh(grainy_splines @ detuning.T)
        kept = values > ROUNDING * np.vdot(grainy_splines, spread)
        beta = vectors[:, kept] @ (residuals @ vectors[:, kept] / values[kept])
        friction, diffusion = (
            each.reshape(self.omega.shape)[self._sense_indices]
            for each in (friction - detuning.T @ beta, diffusion)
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
        totals = self._signs_by_sense @ slope.reshape(len(slope), -1)
        return self.areas * totals.reshape(-1, *self.areas.shape)


def _splines_of(omega: Array, pieces: int) -> Array:
    """[function, face]. With the constant, they span the quadratic splines, or else the lines."""
    places = np.arange(pieces + 1) * ((len(omega) - 1) / max(pieces, 1))
    knots = np.unique(np.interp(places, np.arange(len(omega)), np.sort(omega)))  # quantiles
    if len(knots) < 2:
        return (omega - omega.mean())[None]
    knots, functions = knots.take(np.arange(-2, len(knots) + 2), mode="clip"), len(knots) + 1
    return BSpline.construct_fast(knots, np.eye(functions), 2)(omega).T[1:].copy()


def step_towards(tau: float, dt: float, until: float) -> tuple[float, float]:
    """A step of at most dt that divides the time left evenly, and the tau after it."""
    steps = np.ceil((until - tau) / dt)
    return (until - tau) / steps, until if steps <= 1 else tau + (until - tau) / steps
