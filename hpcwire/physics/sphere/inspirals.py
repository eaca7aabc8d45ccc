"""Which stars spiral in, where they come from and how they arrive, by a family's equation."""

from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import PchipInterpolator, gaussian_filter1d, sparse
from hpcwire.numerics.linear_flow import factorised
from hpcwire.physics.sphere.actions import ActionCoefficients
from hpcwire.physics.sphere.fokker_planck import Domain, FamilyEquation
from hpcwire.physics.sphere.waves import arrival_u, decay_rates

ECCENTRICITIES = np.linspace(0, 1, 51)  # the edges of the bins of arrival
ORDINARY_J = 0.5  # three quarters of an isotropic cusp's orbits are rounder than this
BLUR = 0.15  # in ln a: it hides the staircase that the edge of such orbits makes on a mesh
WIDEST = 0.9  # orbit averaging is judged at the a within which this share of inspirals begin
AVERAGING_FAILS = 1.0  # from this `Inspirals.loss_per_passage` on


class Inspirals(NamedTuple):
    """The inspirals of one family. All is 0 if it does not radiate."""

    origin: Array  # the share, per ln a, that last had j > 1/2 at each a, before waves took over
    eccentricity: Array  # the share that arrive in each bin of ECCENTRICITIES
    loss_per_passage: float  # of ln a, at the cone's edge and the widest a that inspirals come from

    @classmethod
    def none(cls, a: Array) -> Self:
        """Those of stars that do not spiral in."""
        return cls(np.zeros(len(a)), np.zeros(len(ECCENTRICITIES) - 1), 0.0)

    @classmethod
    def of(cls, equation: FamilyEquation, terms: ActionCoefficients, f: Array, a: Array) -> Self:
        """Those of a DF f[node] that is steady while a star spirals in, at a = I^2 / (G M) in mpc.

        Where one passage takes much of the orbit's energy, stars that the equation counts as
        plunges can spiral in (Qunbar & Stone 2024, arXiv:2304.13062).
        """
        domain = equation.domain
        mesh, hole, star_mass = domain.mesh, domain.hole, domain.family.star_mass
        arriving = mesh.square(equation.scheme.absorbed(f))[domain.inner]
        if not domain.waves or arriving.sum() <= 0:
            return cls.none(a)
        decay, _ = decay_rates(hole, star_mass, mesh.axis[mesh.row], mesh.axis[mesh.column])
        ordinary = (mesh.j >= ORDINARY_J) & (decay < terms.D_uu)
        leaving = -(equation.scheme.matrix().T @ chance_of_inspiral(equation, ordinary))
        by_row = np.maximum(np.bincount(mesh.row, leaving * f * ordinary), 0)
        by_row = gaussian_filter1d(by_row, BLUR / mesh.step)
        if by_row.sum() <= 0:  # waves rule every orbit
            by_row[-1] = 1
        faces = np.r_[mesh.axis - 0.5 * mesh.step, mesh.axis[-1]]
        within = np.r_[0, np.cumsum(by_row)] / by_row.sum()
        origin = PchipInterpolator(faces, within)(np.clip(np.log(hole.GM * a), *faces[[0, -1]]), 1)
        u = np.interp(WIDEST, within, faces)
        period = np.interp(u, mesh.axis[mesh.row[domain.rim]], np.log(terms.period[domain.rim]))
        loss = decay_rates(hole, star_mass, u, domain.cone_w)[0] * np.exp(period)
        return cls(origin, _eccentricities(domain, arriving), float(loss))


def chance_of_inspiral(equation: FamilyEquation, avoiding: Array | None = None) -> Array:
    """The chance that a star at each node reaches the inner edge before the loss cone.

    It solves the adjoint of the equation. A star that visits a node of `avoiding` does not count.
    """
    domain, mesh, matrix = equation.domain, equation.domain.mesh, equation.scheme.matrix()
    chance = 1.0 * ((mesh.row <= domain.inner) & (mesh.column >= domain.first))
    free = domain.live if avoiding is None else domain.live & ~avoiding
    if free.any():
        adjoint = sparse.csr_array(matrix.T)[free]
        chance[free] = factorised(adjoint[:, free]).solve(-adjoint @ chance)
    return chance


def _eccentricities(domain: Domain, arriving: Array) -> Array:
    """From what arrives in each column. The inner row is up to half a step from ARRIVAL."""
    mesh, columns = domain.mesh, slice(domain.first, domain.inner + 1)
    circular = mesh.axis[domain.inner]
    faces = np.r_[domain.cone_w, mesh.axis[columns][:-1] + 0.5 * mesh.step, circular]
    within = np.r_[0, np.cumsum(np.maximum(arriving[columns], 0))]
    u = arrival_u(domain.hole)
    w = u + np.log(np.maximum(1 - ECCENTRICITIES**2, 1e-300))
    of_u, of_w = decay_rates(domain.hole, 1.0, u, np.maximum(w, faces[0]))
    w = np.clip(w + (circular - u) * of_w / of_u, faces[0], faces[-1])
    shares = np.maximum(-np.diff(PchipInterpolator(faces, within)(w)), 0)
    return shares / shares.sum()
