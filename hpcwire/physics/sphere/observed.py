"""An observed star in the cusp: how long it remembers its eccentricity, and how likely that is.

The star keeps its a, and its j = sqrt(1 - e^2) obeys the Fokker-Planck equation of `fixed_a`. It
is a test star, with the loss cone of the cusp's first family. See docs/sphere.md, "Observed stars".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.fokker_planck import STEPS, FokkerPlanck
from hpcwire.numerics.lazy_scipy import (
    brentq,
    eigh_tridiagonal,
    eigvalsh_tridiagonal,
    logsumexp,
    sparse,
)
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.sphere.fixed_a import equations
from hpcwire.physics.sphere.mesh import j_from_w, w_from_j
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.stars import CELLS, shares_at
from hpcwire.physics.sphere.table import SAMPLES, DiffusionTable, ResonantNodes, even_in_w

MODE_CELLS = 256  # in j, where every mode is needed; half as many change a time by under 0.1 %
FORGOTTEN = np.exp(-1)  # the distance from the final distribution, which is 1 at the start
LEAST_DF = 1e-100  # over the thermal one. Further into its tail the solver's steps are too long
# Eccentricities within this many errors of a measured one, and so many of them, are averaged over.
ERROR_REACH, ERROR_POINTS = 12, 961
EDGE_RATIOS = -1, 1, -3, 3, -1 / 3, 1 / 3  # n' / n of the strongest resonances; n - n' is even
LEAST_GAP = 0.02  # in w, between a star's first nodes; a slope over less has the sums' noise
OF_CHANGE = 0.5  # the solver's error, over its change with half the cells; at second order, 1/3
# The effect of D at a node is found by raising it this much, on meshes this many times coarser.
NUDGE, ROUGHER = 1e-3, 4


def star_nodes(
    total: ResonantSum, a: float, count: int, check: Callable[[], None] = lambda: None
) -> ResonantNodes:
    """The resonant sums at `count` values of j, for a star with this a in mpc.

    A capture rate needs D where it is least, but a star's memory needs it to the same relative
    error wherever the star goes. So the nodes follow the bends of ln D, weighted by the range of
    arcsin j, in which stars spread evenly. The first are at the `_features` and even in w.
    `check` is called before each sum.
    """
    cone, *inside, last = even_in_w(total.nucleus, a, count // 4 + 2)
    w = [cone, last]
    for each in *_features(total, a)[: count // 4], *inside:
        if np.abs(each - np.array(w)).min() > LEAST_GAP:
            w.append(each)

    def need(row: ResonantNodes) -> Array:
        spread = np.diff(np.arcsin(row.j)) / np.diff(w_from_j(row.j))
        return np.asarray(row.bends(np.log(row.fraction)) * spread)

    return ResonantNodes.bisected(total, a, np.sort(w), count, need, check)


def _features(total: ResonantSum, a: float) -> list[float]:
    """The w at which D has a dip or a kink, with the strongest first.

    It dips where the star's precession nu vanishes. The resonances with n' = -n begin where nu
    matches the cusp's fastest retrograde precession, which is the Schwarzschild barrier. Any
    resonance loses its widest orbits where nu is n' / n times the fastest at a_max.
    """
    w, retrograde = even_in_w(total.nucleus, a, SAMPLES), total.bath.least
    nu = ExternalPrecession(total.nucleus).spherical(np.array(a), j_from_w(w))
    found, at_edge = [], retrograde[:, -1].min()
    for rate in 0, -retrograde.min(), *(at_edge * ratio for ratio in EDGE_RATIOS):
        excess = nu - rate
        for i in np.flatnonzero(np.diff(excess > 0)):
            found.append(float(w[i] + (w[1] - w[0]) * excess[i] / (excess[i] - excess[i + 1])))
    return found


@dataclass(frozen=True)
class ObservedStar:
    """One star, at a semi-major axis in mpc within the table's range. Times are in kyr."""

    table: DiffusionTable
    a: float
    e: float
    e_error: float = 0.0  # Gaussian
    coarseness: int = 1  # divides the numbers of cells and of steps

    def memory_time(self) -> float:
        """The time in which the star's present eccentricity is forgotten.

        Stars that start on its orbit, and are not captured, tend to a distribution that is thermal
        but near the loss cone. This is when the total variation distance from it is 1 / e, so that
        63 % of them could as well have been drawn from it.
        """
        nodes, equation = self._equation(MODE_CELLS)
        root, (rates, modes) = np.sqrt(equation.volumes), eigh_tridiagonal(*_symmetric(equation))
        amplitudes = (shares_at(nodes, np.sqrt(1 - self.e**2)) / root) @ modes
        rates, modes = rates - rates[0], root[:, None] * modes

        def excess(log_time: float) -> float:
            shares = modes @ (amplitudes * np.exp(-rates * np.exp(log_time)))
            final = modes[:, 0] / modes[:, 0].sum()
            return float(0.5 * np.abs(shares / shares.sum() - final).sum() - FORGOTTEN)

        return float(np.exp(brentq(excess, *np.log([0.01 / rates[-1], 50 / rates[1]]), xtol=1e-9)))

    def df(self, start_j: float, age: float) -> tuple[Array, Array]:
        """Nodes in j, and there P(j) / (2 j) of the stars that formed at `start_j` and survive."""
        nodes, equation = self._equation(CELLS)
        # The slowest decay is taken out, so that the age may be many lifetimes.
        (slowest,) = eigvalsh_tridiagonal(*_symmetric(equation), "i", (0, 0))
        matrix = (equation.matrix - slowest * sparse.diags_array(equation.volumes)).todia()
        start, steps = shares_at(nodes, start_j), STEPS // self.coarseness
        shares = replace(equation, matrix=matrix).evolve(start, np.array([0, age]), steps).shares[1]
        return nodes, np.maximum(shares / shares.sum() / equation.volumes, LEAST_DF)

    def log_likelihood(self, start_j: float, age: float) -> float:
        """ln of the chance of the measured e, over that in a thermal distribution, P(e) = 2 e.

        The ratio is the same whether the density is in e or in j. It is conditional on a, and on
        the star not having been captured.
        """
        nodes, df = self.df(start_j, age)
        e, weights = np.array([self.e]), np.zeros(1)
        if self.e_error:
            reach = ERROR_REACH * self.e_error
            ends = max(self.e - reach, 0), min(self.e + reach, np.sqrt(1 - nodes[0] ** 2))
            edges = np.linspace(min(ends), ends[1], ERROR_POINTS // self.coarseness)
            e = 0.5 * (edges[1:] + edges[:-1])
            weights = np.log(e) - 0.5 * ((e - self.e) / self.e_error) ** 2
        logs = np.interp(np.sqrt(1 - e**2), nodes, np.log(df))
        return float(logsumexp(weights + logs) - logsumexp(weights))

    def with_error(self, quantity: Callable[[Self], float]) -> tuple[float, float]:
        """A quantity and its error: from the solver's mesh, the sums, and their interpolation.

        The sums' errors may all have one sign, so their effects are added in size. The error of
        interpolation is the effect of leaving out either half of the nodes. Those nodes are missed
        with either sign, so their effects add in quadrature.
        """
        value = quantity(self)
        error = OF_CHANGE * abs(quantity(replace(self, coarseness=2 * self.coarseness)) - value)
        if not self.table.rows:
            return value, error
        (row,), rough = self.table.rows, replace(self, coarseness=ROUGHER * self.coarseness)
        total = row.two_body + row.resonant
        nudged = (row._replace(resonant=row.resonant + d) for d in np.diag(NUDGE * total))
        others = [replace(rough, table=replace(self.table, rows=(each,))) for each in nudged]
        per_log_D = (np.array(list(map(quantity, others))) - quantity(rough)) / NUDGE
        halves = row.thinned(), ResonantNodes(*(np.r_[c[0], c[1:-1:2], c[-1]] for c in row))
        misses = np.log([half.two_body_fraction(row.j) / row.fraction for half in halves])
        of_interpolation = np.sqrt(np.sum((per_log_D * misses) ** 2) / len(halves))
        return value, float(error + np.abs(per_log_D) @ (row.error / total) + of_interpolation)

    def _equation(self, cells: int) -> tuple[Array, FokkerPlanck]:
        family, a = self.table.nucleus.families[0], np.array([self.a])
        j, (equation,) = equations(self.table, family, a, cells // self.coarseness)
        return j[0], equation


def _symmetric(equation: FokkerPlanck) -> tuple[Array, Array]:
    """The two diagonals of its matrix for sqrt(volumes) f, which is symmetric with no drift."""
    root, matrix = np.sqrt(equation.volumes), equation.matrix
    return matrix.diagonal() / root**2, matrix.diagonal(1) / (root[1:] * root[:-1])
