"""Time steps on the grid, by the second-order Runge-Kutta-Chebyshev method.

Diffusion makes the equation stiff. An implicit step would need a dense solve, whereas this method
(Sommeijer, Shampine & Verwer 1998) is stable for steps s^2 times longer with s explicit stages.
Every stage is a sum of fluxes, so every conservation law of the flux holds for the step.
"""

from dataclasses import dataclass

import numpy as np

from hpcwire.errors import HpcwireError
from hpcwire.numerics.compiled import Array
from hpcwire.physics.evolution.equation import LandauEquation, State, step_towards
from hpcwire.physics.evolution.faces import EMPTY, HIGH, LOW, STEEPEST, divergence, face_values

MOST_STAGES = 200  # round-off grows as their square
DAMPING = 2 / 13


@dataclass(frozen=True)
class GridMethod:
    equation: LandauEquation
    tolerance: float

    def step(self, state: State, until: float) -> State:
        """One accepted step: within tolerance, with no negative F and no fall of entropy."""
        equation, grid, F = self.equation, self.equation.grid, state.F
        equation.follow(F)
        drift, diffusion, flux = self._coefficients(F)
        rate, stiffness = divergence(flux, grid), self._stiffness(F, drift, diffusion)
        peaks = F.max(axis=(1, 2), keepdims=True)
        entropy = equation.field.entropy(F)
        wanted = min(state.dt or 1 / stiffness, 0.65 * MOST_STAGES**2 / stiffness)
        while wanted * stiffness > 1e-9:
            dt, tau = step_towards(state.tau, wanted, until)
            # Omega changes slowly, so the resonances stay where they are at mid-step.
            equation.follow(F + 0.5 * dt * rate)
            new = self._stages(F, dt, stages=2 + int(np.sqrt(1 + 1.54 * dt * stiffness)))
            if not new.min() >= 0 or equation.field.entropy(new) < entropy - 1e-15 * abs(entropy):
                wanted = 0.5 * dt
                continue
            equation.follow(new)
            new_rate = divergence(self._coefficients(new)[2], grid)
            error = np.abs((0.8 * (F - new) + 0.4 * dt * (rate + new_rate)) / peaks).max()
            wanted = dt * np.clip(0.8 * np.cbrt(self.tolerance / (error + 1e-300)), 0.2, 3)
            if error <= self.tolerance:
                return State(tau, wanted, state.steps + 1, new[..., None])
        raise HpcwireError(
            f"the time step collapsed at tau = {state.tau:.6g}: the DF is too steep for the grid. "
            'Raise grid.n, or use evolve.method = "particles".'
        )

    def start(self) -> State:
        F = self.equation.field.initial
        return State(0.0, 0.0, 0, np.maximum(F, EMPTY * F.max())[..., None])

    def _coefficients(self, F: Array) -> tuple[Array, Array, Array]:
        return self.equation.coefficients(*face_values(F, self.equation.grid.step))

    def _stiffness(self, F: Array, drift: Array, diffusion: Array) -> float:
        """Gershgorin's bound on the fastest rate of the local terms, and a margin for the rest."""
        grid = self.equation.grid
        value, _ = face_values(F, grid.step)
        rates = np.zeros(F.shape)
        for side in LOW, HIGH:
            # How much more than in proportion the flux responds to a nearly empty cell.
            leverage = np.clip(value / np.maximum(F[side], 1e-300), 1, STEEPEST)
            steep = np.where(leverage < STEEPEST, 1, 30)
            rates[side] += (1 + steep * leverage) * diffusion + leverage * np.abs(drift) * grid.step
        return max(1.2 * float((rates / grid.volumes).max()), 1e-300)

    def _stages(self, F: Array, dt: float, stages: int) -> Array:
        """The recurrence runs on what has crossed each face, so mass is rounded once a step."""
        grid = self.equation.grid
        w0 = 1 + DAMPING / stages**2
        T = np.zeros((stages + 1, 3))  # Chebyshev polynomials at w0, with two derivatives
        T[0], T[1] = (1, 0, 0), (w0, 1, 0)
        for j in range(2, stages + 1):
            T[j] = 2 * w0 * T[j - 1] - T[j - 2] + (0, 2 * T[j - 1, 0], 4 * T[j - 1, 1])
        w1 = T[-1, 1] / T[-1, 2]
        b = T[2:, 2] / T[2:, 1] ** 2
        b = np.r_[b[0], b[0], b]

        first = dt * self._coefficients(F)[2]
        before, crossed = 0 * first, b[1] * w1 * first
        for j in range(2, stages + 1):
            flux = dt * self._coefficients(F + divergence(crossed, grid))[2]
            pushed = w0 * crossed + w1 * (flux - (1 - b[j - 1] * T[j - 1, 0]) * first)
            before, crossed = crossed, 2 * b[j] / b[j - 1] * pushed - b[j] / b[j - 2] * before
        return F + divergence(crossed, grid)
