"""A diffusion problem's distribution, by finite volumes between its nodes.

The fluxes are Scharfetter and Gummel's, which stay monotonic however strong the drift is.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.problem import DiffusionProblem
from hpcwire.numerics.lazy_scipy import dtbtrs, exprel, sparse
from hpcwire.numerics.linear_flow import flow

STEPS = 400  # in time; the default job's cumulative shares are then good to 5e-5
LARGEST_PECLET = 700  # whose exponential is still finite


class Distribution(NamedTuple):
    """The stars in time, counted as they were at the start."""

    shares: Array  # [time, cell]
    captured: Array  # through the lower end, by each time
    rate: Array  # of those captures, at each time
    exposure: float  # the time that the stars have lasted, added up, by the last time


@dataclass(frozen=True)
class FokkerPlanck:
    """volumes * df/dt = -matrix @ f, for the DF f of each cell."""

    volumes: Array  # the integral of w over each cell, so that it holds volumes * f stars
    matrix: "sparse.dia_array"
    loss: float  # the flux out of the lower end, over the first cell's f

    @classmethod
    def of(cls, problem: DiffusionProblem, points: Array | None = None) -> Self:
        """Each cell's f is that at one of `points`, which by default are the cells' centres."""
        x, w = problem.x, problem.weight + 0 * problem.x
        points = 0.5 * (x[1:] + x[:-1]) if points is None else points
        A, D, gaps = problem.drift[1:-1], problem.diffusion[1:-1], np.diff(points)
        peclet = np.divide(A * gaps, D, out=np.zeros(len(D)), where=D > 0)
        peclet, conductance = np.clip(peclet, -LARGEST_PECLET, LARGEST_PECLET), w[1:-1] * D / gaps
        up, down, loss = conductance / exprel(peclet), conductance / exprel(-peclet), 0.0
        if problem.absorption and problem.diffusion[0]:
            loss = w[0] / (1 / problem.absorption + (points[0] - x[0]) / problem.diffusion[0])
        diagonals = [-up, np.r_[up, 0] + np.r_[loss, down], -down]
        matrix = sparse.diags_array(diagonals, offsets=(-1, 0, 1))
        return cls(0.5 * (w[1:] + w[:-1]) * np.diff(x), matrix, loss)

    def steady(self) -> tuple[Array, float]:
        """f, whose mean is 1, and the flux out, if each star lost is put back with a uniform f."""
        # The flux down through each face is known. The whole matrix is singular if few are lost.
        bands = [np.r_[self.loss, -self.matrix.diagonal(1)], np.r_[self.matrix.diagonal(-1), 0]]
        f = dtbtrs(bands, np.cumsum(self.volumes[::-1])[::-1], uplo="L")[0]
        f *= self.volumes.sum() / (self.volumes @ f)
        return f, float(self.loss * f[0])

    def evolve(self, shares: Array, times: Array, steps: int = STEPS) -> Distribution:
        """From these stars in each cell, at evenly spaced times from 0. Nothing is put back."""
        states = flow(self.volumes, self.matrix, 0 * shares, shares / self.volumes, times, steps)
        # A method of second order can undershoot next to a sharp start, by less than its error.
        f, integral = (np.maximum(each, 0) for each in zip(*states, strict=True))
        captured, rate = self.loss * integral[:, 0], self.loss * f[:, 0]
        return Distribution(self.volumes * f, captured, rate, float(self.volumes @ integral[-1]))
