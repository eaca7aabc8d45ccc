"""The second-order Runge-Kutta-Chebyshev method (Sommeijer, Shampine & Verwer 1998).

With s explicit stages it is stable for steps s^2 times longer than Euler's, which suits diffusion.
"""

from collections.abc import Callable

import numpy as np

from hpcwire.numerics.compiled import Array

MOST_STAGES = 200  # round-off grows as their square
DAMPING = 2 / 13
LONGEST_STEP = 0.65 * MOST_STAGES**2  # times the stiffness


def chebyshev_step(rate: Callable[[Array | None], Array], dt: float, stiffness: float) -> Array:
    """x(dt), where dx/dt = rate(x) and x(0) = 0. At the start, `rate` is given None."""
    stages = 2 + int(np.sqrt(1 + 1.54 * dt * stiffness))
    w0 = 1 + DAMPING / stages**2
    T = np.zeros((stages + 1, 3))  # Chebyshev polynomials at w0, with two derivatives
    T[0], T[1] = (1, 0, 0), (w0, 1, 0)
    for j in range(2, stages + 1):
        T[j] = 2 * w0 * T[j - 1] - T[j - 2] + (0, 2 * T[j - 1, 0], 4 * T[j - 1, 1])
    w1 = T[-1, 1] / T[-1, 2]
    b = T[2:, 2] / T[2:, 1] ** 2
    b = np.r_[b[0], b[0], b]

    first = dt * rate(None)
    before, x = 0 * first, b[1] * w1 * first
    for j in range(2, stages + 1):
        pushed = w0 * x + w1 * (dt * rate(x) - (1 - b[j - 1] * T[j - 1, 0]) * first)
        before, x = x, 2 * b[j] / b[j - 1] * pushed - b[j] / b[j - 2] * before
    return x
