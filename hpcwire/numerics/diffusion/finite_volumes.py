"""Drift and diffusion between the nodes of a mesh of any dimension, as finite volumes.

Whatever leaves a node along an edge enters the node at its other end, so the total is conserved to
round-off. A drift is centred as far as the edge's diffusion keeps the solution from oscillating,
which is up to a Peclet number of 2. The rest is taken from the upwind node, and carried to the
edge's middle along the slope of ln f in an earlier solution. That is Fromm's (1968) second-order
scheme, in a form that gives no node a negative coefficient.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.envelope import solve_envelope
from hpcwire.numerics.lazy_scipy import sparse

STEEPEST = 2 * np.log(2)  # change of ln f along an edge that is followed; a front is steeper


class Edges(NamedTuple):
    """The nodes at each edge's ends, and the next ones in line with them, or -1. tail < head."""

    before: Array
    tail: Array
    head: Array
    after: Array


@dataclass(frozen=True)
class FiniteVolumes:
    """volumes * df/dt = what the edges bring - sink * f.

    From tail to head an edge carries drift * f - conductance * (f[head] - f[tail]). A node that is
    not `live` has f = 0, and absorbs what reaches it.
    """

    edges: Edges
    conductance: Array  # [edge]
    drift: Array  # [edge]
    volumes: Array  # [node]
    sink: Array  # [node]
    live: Array  # [node]
    upwind_factor: Array | float = 1.0  # f at each edge's middle, over f at its upwind node

    def fitted_to(self, f: Array) -> Self:
        """The same equation, with its upwind part of second order for solutions like this one."""
        fast = np.flatnonzero(np.abs(self.drift) > 2 * np.maximum(self.conductance, 0))
        logs = np.r_[np.log(np.where(self.live & (f > 0), f, np.nan)), np.nan]
        before, tail, head, after = (logs[nodes[fast]] for nodes in self.edges)
        outward = self.drift[fast] > 0
        along = np.where(outward, head - tail, tail - head)
        behind = np.where(outward, tail - before, head - after)
        slope = 0.5 * (np.fmin(along, behind) + np.fmax(along, behind))  # of those that exist
        factor = np.ones(len(self.drift))
        factor[fast] = np.exp(0.5 * np.clip(np.nan_to_num(slope), -STEEPEST, STEEPEST))
        return replace(self, upwind_factor=factor)

    def at_edges(self, f: Array) -> Array:
        """The f that each edge's drift carries."""
        of_tail, of_head = self._weights
        return of_tail * f[self.edges.tail] + of_head * f[self.edges.head]

    def fluxes(self, f: Array) -> Array:
        """What each edge carries from its tail to its head, per unit time."""
        forward, backward = self.rates
        return forward * f[self.edges.tail] - backward * f[self.edges.head]

    def absorbed(self, f: Array) -> Array:
        """What reaches each node that is not live, per unit time; 0 at the others."""
        fluxes, count = self.fluxes(f), len(f)
        arriving = np.bincount(self.edges.head, fluxes, count)
        return (arriving - np.bincount(self.edges.tail, fluxes, count)) * ~self.live

    def matrix(self) -> "sparse.csr_array":
        """Times f, what leaves each node per unit time, to its sink and along its edges."""
        (forward, backward), (_, tail, head, _) = self.rates, self.edges
        nodes = np.arange(len(self.live))
        places = np.r_[nodes, head, tail], np.r_[nodes, tail, head]
        return sparse.csr_array((np.r_[self._leaving(), -forward, -backward], places))

    def implicit_step(self, amounts: Array, dt: float) -> Array:
        """f after a backward Euler step from these amounts, which are volumes * f."""
        (forward, backward), (_, tail, head, _) = self.rates, self.edges
        joined = dt * (self.live[tail] & self.live[head])
        diagonal = np.where(self.live, self.volumes + dt * self._leaving(), 1)
        lower, upper = -joined * forward, -joined * backward
        return solve_envelope(diagonal, head, tail, lower, upper, amounts * self.live)

    @cached_property
    def rates(self) -> tuple[Array, Array]:
        """Each edge's flux to its head per f at its tail, and to its tail per f at its head."""
        of_tail, of_head = self._weights
        return self.conductance + self.drift * of_tail, self.conductance - self.drift * of_head

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        speed = np.maximum(np.abs(self.drift), 1e-300)
        centred = np.clip(2 * self.conductance, 0, speed) / speed
        upwind = (1 - centred) * self.upwind_factor
        return 0.5 * centred + upwind * (self.drift > 0), 0.5 * centred + upwind * (self.drift <= 0)

    def _leaving(self) -> Array:
        (forward, backward), count = self.rates, len(self.live)
        along = np.bincount(self.edges.tail, forward, count)
        return self.sink + along + np.bincount(self.edges.head, backward, count)
