"""The rate at which a disc's stars diffuse into the loss cone (docs/feeding.md).

Stars keep their I and their sense of rotation, so the disc is a set of rings, each a problem in
abs(L) from the cone's absorbing edge to the circular orbit. They move in the disc as it began.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.fokker_planck import FokkerPlanck
from hpcwire.numerics.lazy_scipy import cumulative_trapezoid
from hpcwire.numerics.quadrature import nested_rule
from hpcwire.physics.disc.kinetic.exact import ExactCouplings
from hpcwire.physics.disc.kinetic.scattering import Scattering
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.distributions import DF, Domain
from hpcwire.physics.disc.resonance.barrier import nodes_along_L
from hpcwire.physics.disc.stars.coefficients import DiffusionCoefficients
from hpcwire.physics.nucleus.loss_cone import fullness

CELLS = 1024  # along abs(L); part of the file format. Half as many show the error
ROUNDEST = 1e-5  # of I: the finest scale of the mesh at the circular orbit, where D vanishes
EVEN = 8  # e-folds' worth of the cells are even in L, and as many follow the exact nodes


class Ring(NamedTuple):
    """The stars of one fast action, in mpc^2 / kyr, and one sign of L."""

    I: float
    sense: int
    masses: Array = np.zeros(2)  # of the disc that it stands for: among all rings, and half of them


class Captures(NamedTuple):
    """Of the whole disc, at each time."""

    mass: Array  # solar masses so far
    error: Array  # the changes of that with half of the rings, and with rougher coefficients
    rate: Array  # solar masses per tau
    by_ring: Array  # [ring, time], as shares of their masses


def disc_rings(disc: Disc, count: int) -> list[Ring]:
    """An odd number for each sense, at the nodes of Fejer's rule in the mass within I."""
    domain, (places, weights), rings = disc.domain, nested_rule(count + 1), []
    I = np.geomspace(domain.L_min, domain.L_max + domain.Jr_max, 1024)
    for sense in disc.senses:
        per_I = _mass_below(disc.with_sense(sense).df, domain, I)[1][:, -1]
        within = cumulative_trapezoid(per_I, I, initial=0)
        masses = 4 * np.pi**2 * disc.mass * within[-1] * weights.T
        chosen = np.interp(places * within[-1], within, I)
        rings += [Ring(float(each), sense, mass) for each, mass in zip(chosen, masses, strict=True)]
    return rings


def ring_coefficients(
    ring: Ring, couplings: list[ExactCouplings], count: int
) -> tuple[Array, Array]:
    """Signed L at `count` nodes along a ring, and there [couplings, A / star_mass or D, node].

    These are the resonant coefficients, per tau. The first of the couplings choose the nodes.
    """
    first = couplings[0]
    limits, peaks = first.bath.omega_range, first.dressing.node_density if first.dressing else None
    L, resonant = nodes_along_L(first.precession, limits, ring.I, (ring.sense,), count, peaks)
    wires = np.where(resonant, L, ring.I), np.full_like(L, ring.I)  # circular ones cost nothing
    return L, np.array([each.coefficients(*wires) for each in couplings])


@dataclass(frozen=True)
class Feeding:
    """The problem of each ring, from its resonant coefficients at a row of nodes."""

    disc: Disc
    cone_L: Mapping[int, float]  # abs(L) at the edge, by sense: spin narrows the prograde cone
    scattering: Scattering | None  # two-body relaxation, if it is included
    rings: list[Ring]
    L: Array  # [ring, node], signed
    terms: Array  # [ring, fine or rough, A / star_mass or D, node]

    def resonant(self, row: int, *, rough: bool = False) -> DiffusionCoefficients:
        """One ring's resonant coefficients along abs(L), on a mesh from the cone's edge to I."""
        I, sense, _ = self.rings[row]
        nodes, (A, D) = sense * self.L[row, ::sense], self.terms[row, int(rough), :, ::sense]
        L = _mesh(self.cone_L[sense], I, nodes, CELLS // 2 if rough else CELLS)
        return DiffusionCoefficients(nodes, sense * A, D).on(L)

    def coefficients(self, row: int, *, rough: bool = False) -> DiffusionCoefficients:
        """The same, with two-body relaxation added if it is included."""
        (I, sense, _), own = self.rings[row], self.resonant(row, rough=rough)
        if not self.scattering:
            return own
        A, D = self.scattering.coefficients(sense * own.L, np.full_like(own.L, I))
        return DiffusionCoefficients(own.L, own.drift_per_mass + sense * A, own.diffusion + D)

    def fullness(self, row: int) -> Array:
        """Cohn and Kulsrud's q of one ring. The edge absorbs every star only if q is small."""
        hole, diffusion = self.disc.black_hole, self.coefficients(row).diffusion[0]
        period = hole.period(np.array(self.rings[row].I ** 2 / hole.GM)) * self.disc.tau_per_kyr
        return fullness(np.array(self.cone_L[self.rings[row].sense]), diffusion, period)

    def captures(self, rows: range, times: Array) -> Captures:
        """From these rings, by the Fokker-Planck equation, at evenly spaced tau from 0."""
        fine, rough = (np.array([self._ring(n, times, r) for n in rows]) for r in (False, True))
        masses = np.array([self.rings[row].masses for row in rows]).T
        (captured, rate), halved = np.tensordot(masses, fine, 1)
        others = halved[0], np.tensordot(masses[0], rough, 1)[0]
        return Captures(captured, np.abs(others - captured).sum(axis=0), rate, fine[:, 0])

    def _ring(self, row: int, times: Array, rough: bool) -> Array:
        """[captured or its rate, time], as a share of the ring's mass."""
        (I, sense, _), along = self.rings[row], self.coefficients(row, rough=rough)
        total, mass = np.zeros((2, len(times))), 0.0
        for population in self.disc.with_sense(sense).populations:
            (L,), (below,) = _mass_below(population.df, self.disc.domain, np.array([I]))
            equation = FokkerPlanck.of(along.problem(population.star_mass, absorption=np.inf))
            found = equation.evolve(np.diff(np.interp(along.L, L, below)), times)
            total, mass = total + np.array([found.captured, found.rate]), mass + below[-1]
        return total / max(mass, 1e-300)


def _mesh(cone: float, I: float, nodes: Array, cells: int) -> Array:
    """It is fine at both ends, and wherever these nodes crowd."""
    trial = np.union1d(np.geomspace(cone, I, 4000), I * (1 - np.geomspace(ROUNDEST, 0.1, 1000)))
    trial = trial[trial >= cone]
    among = np.interp(trial, nodes, np.linspace(0, 1, len(nodes)))
    below = np.log(trial) - 0.5 * np.log(I * (1 + ROUNDEST) - trial) + EVEN * (trial / I + among)
    return np.interp(np.linspace(below[0], below[-1], cells + 1), below, trial)


def _mass_below(df: DF, domain: Domain, I: Array) -> tuple[Array, Array]:
    """abs(L) across the domain at each I, and the integral of F up to there, both [I, point]."""
    high = np.minimum(I, domain.L_max)[:, None]
    low = np.minimum(np.maximum(I - domain.Jr_max, domain.L_min)[:, None], high)
    L = high - (high - low) * np.linspace(1, 0, 257) ** 2
    return L, cumulative_trapezoid(df(L, I[:, None] + 0 * L), L, initial=0)
