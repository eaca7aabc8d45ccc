"""The grid of wires in action space (docs/job.md, "The grid").

L and I take their values from one rising sequence of actions. Node [l, j] has the l-th as its L,
and the (l + j)-th as its I. So j counts steps in Jr = I - L, and the neighbours of [l, j] at fixed
I are [l - 1, j + 1] and [l + 1, j - 1]. A link joins two such neighbours.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from math import ceil, floor, prod

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.interpolation import bilinear
from hpcwire.numerics.lazy_scipy import sparse
from hpcwire.numerics.quadrature import trapezoid_weights
from hpcwire.physics.disc.models.distributions import DF, Domain

ROUNDING = 1e-9  # of a step, so that round-off neither adds a row nor drops one
LOW, HIGH = np.s_[..., :-1, 1:], np.s_[..., 1:, :-1]  # the ends of each link at fixed I


@dataclass(frozen=True)
class Grid:
    """The grid of FPC18, section 2.2, with one constant step in both L and I."""

    domain: Domain
    n: int
    _: KW_ONLY
    split: float = 1  # each step into this many
    corrected: bool = False  # whether the cells at the edges are sized for a sum of fourth order

    @cached_property
    def steps(self) -> int:
        """Steps in L: n, or more where the disc is so cold that Jr would get too few."""
        return ceil(self.split * max(self.n, ceil(self._least_steps() - ROUNDING)))

    @property
    def step(self) -> float:
        """The step in L and in I, in mpc^2 / kyr."""
        return (self.domain.L_max - self.domain.L_min) / self.steps

    def action(self, index: Array) -> Array:
        """The action at this index of the sequence, whole or not. Index 0 is L_min."""
        return self.domain.L_min + index * self.step

    def index_of(self, action: Array) -> Array:
        """The index of this action, whole or not: the inverse of `action`."""
        return (action - self.domain.L_min) / self.step

    def spacing(self, index: Array) -> Array:
        """The derivative of `action` in the index, which is the local step in mpc^2 / kyr."""
        return np.full(np.shape(index), self.step)

    def _least_steps(self) -> float:
        return (self.domain.L_max - self.domain.L_min) / self.domain.Jr_max * max(self.n / 5, 1)

    def top(self, l: Array | int) -> Array:
        """The j, whole or not, at which the cells of these l end. It is highest at l = 0."""
        return np.full(np.shape(l), self.domain.Jr_max / self.step)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of nodes in l and in j."""
        return self.steps + 1, floor(self.top(0) + ROUNDING) + 1

    @property
    def covering_shape(self) -> tuple[int, int]:
        """With one more row where the top falls between two, so that the table spans the cells."""
        return self.steps + 1, ceil(self.top(0) - ROUNDING) + 1

    def actions(self, *, covering: bool = False) -> tuple[Array, Array]:
        """L and I at the nodes, each [l, j], in `shape` or else in `covering_shape`."""
        l, j = np.indices(self.covering_shape if covering else self.shape)
        return self.action(l), self.action(l + j)

    def signed_actions(self, signs: tuple[int, ...]) -> tuple[Array, Array]:
        """L and I at the nodes, [sign and l, j]: the grid once for each of these signs of L."""
        L, I = self.actions()
        return np.vstack([sign * L for sign in signs]), np.tile(I, (len(signs), 1))

    @cached_property
    def volumes(self) -> Array:
        """The area dL dI of each node's cell, as [l, j]. It is zero outside the domain."""
        (l, j), (columns, rows) = np.indices(self.shape), self.shape
        along_L = trapezoid_weights(self.steps, columns, corrected=self.corrected)
        tops = self.top(np.arange(columns))
        along_Jr = [trapezoid_weights(top, rows, corrected=self.corrected) for top in tops]
        return self.spacing(l) * self.spacing(l + j) * (along_L[:, None] * along_Jr)

    def integrate(self, df: DF) -> float:
        """As `Domain.integrate`, but as a sum over the cells."""
        return 4 * np.pi**2 * (self.volumes * df(*self.actions())).sum()

    @property
    def inside(self) -> Array:
        """A mask [l, j] of the nodes that lie inside the domain."""
        return self.volumes > 0

    @cached_property
    def inverse_volumes(self) -> Array:
        """1 / `volumes`, and zero outside the domain."""
        return np.divide(1, self.volumes, out=np.zeros(self.shape), where=self.inside)

    @property
    def joined(self) -> Array:
        """A mask of the links that have both ends inside the domain, shaped as values[LOW]."""
        return self.inside[LOW] & self.inside[HIGH]

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """For each link: its length in L, and the width in I of the cells that it joins.

        If corrected, the highest links also stand for the strip between them and the top.
        """
        (l, j), (L, _) = np.indices(self.shape), self.actions()
        highest = self.joined & ~np.pad(self.joined[:, 1:], ((0, 0), (0, 1)))
        strip = self.corrected * highest * np.maximum(self.top(l[LOW] + 0.5) - j[LOW], 0)
        return L[HIGH] - L[LOW], self.spacing((l + j)[LOW]) * (1 + strip)

    def place(self, L: Array, I: Array) -> tuple[Array, Array]:
        """The l and j of these actions, whole or not. L must be positive."""
        return self.index_of(L), np.maximum(self.index_of(I) - self.index_of(L), 0)

    def stencil(self, L: Array, I: Array) -> tuple[Array, Array]:
        """Bilinear interpolation to these actions, from the nodes inside the domain.

        It gives the flat indices of the nodes and their weights, each [corner, *L.shape].
        """
        nodes, shares = bilinear(*self.place(L, I), self.shape)
        l, j = np.divmod(nodes, self.shape[1])
        return l * self.shape[1] + np.minimum(j, self.inside.sum(axis=1)[l] - 1), shares

    def derivative(self, values: Array) -> Array:
        """d/dL at fixed I over the last two axes: central, and one-sided at the domain's edges."""
        difference = self.joined * (values[HIGH] - values[LOW]) / self.links[0]
        total, count = np.zeros_like(values), np.zeros(self.shape)
        for side in HIGH, LOW:
            total[side] += difference
            count[side] += self.joined
        return total / np.maximum(count, 1)


@dataclass(frozen=True)
class LogGrid(Grid):
    """For a wide disc: the steps are even in ln L and ln I, so that a row has one eccentricity.

    The rows go up to ln(I / L) = reach. At large L the highest may lie outside the domain, and at
    small L the domain may go on above them, where it holds almost no stars.
    """

    reach: float

    @property
    def step(self) -> float:
        """The step in ln L and in ln I."""
        return float(np.log(self.domain.L_max / self.domain.L_min)) / self.steps

    def action(self, index: Array) -> Array:
        """As for `Grid`, in a geometric sequence."""
        return self.domain.L_min * np.exp(index * self.step)

    def index_of(self, action: Array) -> Array:
        """The inverse of `action`."""
        return np.log(action / self.domain.L_min) / self.step

    def spacing(self, index: Array) -> Array:
        """The local step in mpc^2 / kyr, which is in proportion to the action."""
        return self.step * self.action(index)

    def _least_steps(self) -> float:
        return np.log(self.domain.L_max / self.domain.L_min) / self.reach * max(self.n / 4, 2)

    def top(self, l: Array | int) -> Array:
        """The j at which the cells of these l end: at the domain's edge, or at `reach` if lower."""
        edge = np.log1p(self.domain.Jr_max / self.action(np.asarray(l)))
        return np.minimum(edge, self.reach) / self.step


def restriction(fine: Grid, coarse: Grid) -> "sparse.csr_array":
    """The matrix that shares each flattened cell of `fine` among the nodes of `coarse`.

    The one has the other's steps, or halves of them. A cell goes in halves to two nodes on either
    side of it, and all the cells of one I go to the same values of I.
    """
    (l, j), ratio = np.nonzero(fine.inside), fine.steps // coarse.steps
    targets, rows = [], coarse.inside.sum(axis=1)
    for upper in 0, ratio - 1:
        column, line = (l + upper) // ratio, (l + j + upper) // ratio
        while (outside := (line - column >= rows[column]) & (column < coarse.steps)).any():
            column += outside
        targets.append(column * coarse.shape[1] + np.minimum(line - column, rows[column] - 1))
    places = np.concatenate(targets), np.tile(l * fine.shape[1] + j, 2)
    shape = prod(coarse.shape), prod(fine.shape)
    return sparse.csr_array((np.full(2 * len(l), 0.5), places), shape=shape)
