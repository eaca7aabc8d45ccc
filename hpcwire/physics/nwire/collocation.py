"""Two-stage Gauss-Legendre collocation, the implicit Runge-Kutta method of fourth order.

Its stages Y solve Y = start + step A slopes(Y), which each geometry iterates in its own way.
"""

import numpy as np

from hpcwire.numerics.compiled import Array

SKEW = np.sqrt(3) / 6  # A = [[1/4, 1/4 - SKEW], [1/4 + SKEW, 1/4]]
STAGE_TIMES = (0.5 - SKEW, 0.5 + SKEW)
FAST_ANGLE = 0.7  # radians in a step. A wire with more external precession takes substeps.
# Relativity's energy goes as 1 / j, which a step follows well only while j changes by little.
MARGIN = 3.0  # steps' worth of that change, within which of its limit a wire is fast
# Radians in a step: of a wire's apsis, and of the highest harmonic between two wires. With these
# a stable disc keeps its energy to 2e-7 over a hundred periods.
TURN, BEAT = 0.35, 3.0
BULK = 0.9  # of the wires set the step by their whole precession. The rest may take substeps.
# To stay finite, the external Hamiltonian levels off inside this fraction of the last stable L,
# where wires have already plunged, or else of I.
PLUNGE_FLOOR, LEAST_FLOOR = 0.7, 1e-4


def step_end(start: Array, stages: Array) -> Array:
    """The points [axis, wire] at the end of a step, from those at its start and its two stages."""
    return start + (stages[1] - stages[0]) / (2 * SKEW)


def at_ends(stages: Array) -> Array:
    """The straight line through the two stages, at the step's start and at its end."""
    middle, half = 0.5 * (stages[0] + stages[1]), (stages[1] - stages[0]) / (4 * SKEW)
    return np.array([middle - half, middle + half])


def step_for(omega: Array, by_wires: Array, harmonics: int) -> float:
    """The step that resolves a sample of the wires' precession, in the inverse of its unit.

    `by_wires` is the part of it that the other wires make, which no substep can follow.
    """
    fastest = max(np.quantile(np.abs(omega), BULK), np.quantile(np.abs(by_wires), 0.99))
    spread = np.ptp(np.quantile(omega, [0.5 - BULK / 2, 0.5 + BULK / 2]))
    return float(1 / max(fastest / TURN, harmonics * spread / BEAT, 1e-300))
