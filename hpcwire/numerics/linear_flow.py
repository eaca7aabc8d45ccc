"""Steps of mass * dg/dt = source - matrix @ g, for a sparse and stiff matrix."""

from collections.abc import Callable, Iterator

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import SuperLU, sparse, splu

STAGE = 1 - np.sqrt(0.5)  # of the two-stage, L-stable SDIRK method of second order


def factorised(matrix: "sparse.sparray") -> SuperLU:
    """For a matrix that is symmetric in pattern, and nearly so in its values."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def flow(
    mass: Array,
    matrix: "sparse.sparray",
    source: Array,
    g: Array,
    times: Array,
    steps: int,
    check: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Array, Array]]:
    """g and its integral over time, at evenly spaced times from 0, in about so many `steps`.

    The integral is the method's own, so any sum that the equation conserves is kept to round-off.
    `check` is called before each step, and may raise to give up.
    """
    steps = 2 * -(
        -steps // (2 * len(times) - 2)
    )  # between two times; even, so no mode changes sign
    dt = (times[1] - times[0]) / steps
    solver, total = factorised(sparse.diags_array(mass) + STAGE * dt * matrix), np.zeros(len(g))
    yield g, total
    for _ in times[1:]:
        for _ in range(steps):
            check()
            first = solver.solve(mass * g + STAGE * dt * source)
            g = solver.solve(mass * (g + (1 / STAGE - 1) * (first - g)) + STAGE * dt * source)
            total = total + dt * ((1 - STAGE) * first + STAGE * g)
        yield g, total
