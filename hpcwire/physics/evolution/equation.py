"""What both methods of evolution share: the state, and the coefficients that follow from it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.evolution.faces import resonance_widths
from hpcwire.physics.evolution.mean_field import MeanField


@dataclass(frozen=True)
class State:
    """All that the next step depends on, so that a resumed evolution is an uninterrupted one."""

    tau: float
    dt: float  # to try next; 0 if not known
    steps: int
    parts: Array  # F[population, L, Jr, part of the cell]

    @property
    def F(self) -> Array:
        return self.parts.mean(axis=-1)


class Interaction(Protocol):
    """The matrix w, wherever its rows are kept."""

    def tune(self, omega: Array, widths: Array) -> None:
        """Build it for these frequencies at the faces."""

    def integrate(self, sources: Array) -> Array:
        """w times sources[face, 3]."""


class LandauEquation:
    def __init__(self, field: MeanField, interaction: Interaction) -> None:
        self.field, self.grid, self._interaction = field, field.grid, interaction
        self.masses = np.array([p.star_mass for p in field.system.populations])
        self.omega = np.empty(0)

    def follow(self, F: Array) -> None:
        """Move the resonances to where this DF puts them."""
        omega = self.field.omega(F)
        if not np.array_equal(omega, self.omega):
            self.omega = omega
            self._interaction.tune(omega, resonance_widths(omega))

    def coefficients(self, value: Array, slope: Array) -> tuple[Array, Array, Array]:
        """From F and dF/dL at the faces: each population's A, the common D, and each one's flux."""
        graininess, total_slope = np.tensordot(self.masses, value, 1), slope.sum(axis=0)
        omega = self.omega - self.omega.mean()
        sources = np.stack([-total_slope, graininess, graininess * omega], axis=-1)
        totals = self._interaction.integrate(sources.reshape(-1, 3)) / self.field.system.disc_mass
        friction, diffusion, moment = np.moveaxis(totals.reshape(sources.shape), -1, 0)

        detuning = omega * diffusion - moment  # what beta multiplies
        leak = (omega * (friction * graininess + diffusion * total_slope)).sum()
        response = (omega * detuning * graininess).sum()
        if response > 1e-12 * (omega**2 * diffusion * graininess).sum():
            friction = friction - leak / response * detuning
        drift = np.multiply.outer(self.masses, friction)
        return drift, diffusion, drift * value + diffusion * slope


def step_towards(tau: float, dt: float, until: float) -> tuple[float, float]:
    """A step of at most dt that divides what is left evenly, and the time after it."""
    steps = np.ceil((until - tau) / dt)
    return (until - tau) / steps, until if steps <= 1 else tau + (until - tau) / steps
