"""A test star's drift and diffusion coefficients along L, at its fixed fast action I."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.problem import DiffusionProblem
from hpcwire.numerics.lazy_scipy import PchipInterpolator, solve_ivp

REFINEMENT = 16  # cells of the fine mesh for each exact node; part of the file format
FOLLOWING_NODES = 0.6  # of the fine mesh is spread as the nodes are, and the rest round the stars


@dataclass(frozen=True)
class DiffusionCoefficients:
    """The terms of dP/dtau = d/dL (A P + D dP/dL), linear between nodes (FPC18, section 4.1).

    A test star does not perturb the disc, so D is the same for any star, and A is in proportion to
    its mass. All three arrays are [node], and L rises.
    """

    L: Array  # mpc^2 / kyr
    drift_per_mass: Array  # mpc^2 / kyr per tau and per solar mass
    diffusion: Array  # mpc^4 / kyr^2 per tau

    def on(self, L: Array) -> Self:
        """The same on another mesh, by monotonic cubics in D and A / D. So A vanishes with D."""
        active = self.diffusion > 0
        if active.sum() < 2:
            return type(self)(L, 0 * L, 0 * L)
        D = np.maximum(PchipInterpolator(self.L, self.diffusion)(L), 0)
        D[np.interp(L, self.L, active) == 0] = 0
        known = self.L[active]
        ratio = PchipInterpolator(known, self.drift_per_mass[active] / self.diffusion[active])
        return type(self)(L, D * ratio(np.clip(L, known[0], known[-1])), D)

    def refined(self, centre: float = 0, width: float = np.inf) -> Self:
        """The same on a mesh with REFINEMENT times as many cells, which keeps these nodes.

        It is finest within `width` of L = `centre`, to resolve a narrow group of stars there.
        """
        L, span = self.L, np.ptp(self.L)
        width, nodes = float(np.clip(width, 1e-4 * span, 10 * span)), np.linspace(0, 1, len(L))
        near = np.clip(centre + width * np.sinh(np.linspace(-10, 10, 999)), L[0], L[-1])
        trial = np.union1d(np.interp(np.linspace(0, 1, 200 * len(L)), nodes, L), near)
        stretched = np.arcsinh((trial - centre) / width)
        below = FOLLOWING_NODES * np.interp(trial, L, nodes)  # the share of the cells below each
        below += (1 - FOLLOWING_NODES) * (stretched - stretched[0]) / np.ptp(stretched)
        count, at_nodes = (len(L) - 1) * REFINEMENT, np.interp(L, trial, below)
        places = np.rint(at_nodes * count).astype(int)
        fine = np.interp(np.interp(np.arange(count + 1), places, at_nodes), below, trial)
        fine[places] = L
        return self.on(fine)

    def problem(self, star_mass: float, absorption: float = 0) -> DiffusionProblem:
        """That of stars of this many solar masses, in L and tau. The least L may absorb them."""
        return DiffusionProblem(
            self.L, star_mass * self.drift_per_mass, self.diffusion, 1, absorption
        )

    def stratonovich_drift(self, star_mass: float) -> Array:
        """The Langevin drift h = -A + (dD/dL) / 2 at each node (FPC18, section 4.1).

        It is in mpc^2 / kyr per tau. Ito's drift has dD/dL in place of its half.
        """
        return -star_mass * self.drift_per_mass + 0.5 * np.gradient(self.diffusion, self.L)

    def friction_path(self, star_mass: float, start: float, times: Array) -> Array:
        """L at each tau by dL/dtau = -A, from L = `start` at tau = 0 (FPC18, section 4.3).

        This is resonant dynamical friction alone, the limit of a star far heavier than the disc's.
        """
        path = solve_ivp(
            lambda _, L: -star_mass * np.interp(L, self.L, self.drift_per_mass),
            (0, times[-1]),
            [start],
            method="LSODA",
            t_eval=times,
            rtol=1e-8,
            atol=1e-10 * np.ptp(self.L),
        )
        return np.clip(path.y[0], self.L[0], self.L[-1])
