"""All that the Hamiltonian of wires or annuli in three dimensions is read from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.bsplines import interpolating
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.components import Companion, Nucleus
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nwire.spatial.external import ExternalField
from hpcwire.physics.nwire.spatial.harmonics import Harmonics
from hpcwire.physics.nwire.spatial.mesh import RadialMesh, plummer_multipoles, radial_profiles
from hpcwire.physics.nwire.spatial.own_field import own_couplings
from hpcwire.potential.perturbers import RING_SOFTENING

COMPANION_NODES = 1024  # they sum l <= 128 to round-off, up to an e of 0.9

Orbits = tuple[Array, Array, Array]  # a in mpc, e, and mass in the model's unit


@dataclass(frozen=True)
class WireModel:
    """What the wires move in, and how. It is the same at any resolution."""

    nucleus: Nucleus
    mass: float  # in solar masses: the unit of the wires' masses, which also sets tau
    softening: float  # mpc
    a_range: tuple[float, float]  # of all wires, in mpc
    annuli: bool = False
    cone_L: float = 0.0  # mpc^2 / kyr: a star with less at its pericentre is lost
    # The expected orbits of wires whose mean field the smooth cusp has, and so must not add again.
    counted: Orbits | None = None

    @property
    def GM(self) -> float:
        """G M_bh, in mpc^3 / kyr^2."""
        return self.nucleus.black_hole.GM

    @property
    def tau_per_kyr(self) -> float:
        """The rate of the slow time, tau = 2 pi (mass / M_bh) t."""
        return 2 * np.pi * self.mass / self.nucleus.black_hole.mass

    @property
    def strength(self) -> float:
        """G times the unit of mass, in mpc^3 / kyr per tau."""
        return G * self.mass / self.tau_per_kyr

    def degrees(self, l_max: int) -> range:
        """The l that act. An annulus has no odd ones, and its l = 0 exerts no torque."""
        return range(2, l_max + 1, 2) if self.annuli else range(l_max + 1)

    def table_bytes(self, l_max: int) -> int:
        """The memory that its `SpatialTables` would take."""
        splines = RadialMesh.of(self.a_range, self.softening, l_max).splines
        return 8 * splines**2 * len(self.degrees(l_max)) * (1 if self.annuli else 2)


@dataclass(frozen=True)
class SpatialTables:
    """Moments and fields are [spline, column]. Potentials are in mpc^2 / kyr per tau."""

    model: WireModel
    mesh: RadialMesh
    harmonics: Harmonics
    couplings: Array  # [l, spline, spline]: the potential of a unit moment
    own_couplings: Array  # the same between a wire and itself; empty for annuli
    fixed_field: Array  # a companion's, less the mean of the wires that the smooth cusp counts
    external: ExternalField

    @classmethod
    def of(cls, model: WireModel, l_max: int) -> Self:
        """With the multipoles up to `l_max`, and a mesh to match."""
        mesh, degrees = RadialMesh.of(model.a_range, model.softening, l_max), model.degrees(l_max)
        harmonics = Harmonics.of(degrees)
        couplings = -model.strength * mesh.couplings(model.softening, degrees)
        own = np.zeros(0) if model.annuli else own_couplings(harmonics, couplings)
        fixed = np.zeros((mesh.splines, harmonics.width))
        if companion := model.nucleus.companion:
            strength = model.strength * companion.mass / model.mass
            fixed -= strength * _companion_multipoles(companion, mesh, harmonics, degrees)
        if model.counted and not model.annuli:
            a, e, mass = model.counted
            fixed[:, 0] -= couplings[0] @ (mass @ radial_profiles(mesh, a, e))
        external = ExternalField.of(model.nucleus, model.tau_per_kyr, model.a_range)
        return cls(model, mesh, harmonics, couplings, own, fixed, external)

    @property
    def degrees(self) -> range:
        """The l of the `couplings`."""
        return self.model.degrees(self.harmonics.l_max)

    def field_of(self, moments: Array) -> Array:
        """The potential of these moments alone, which may have more axes in front."""
        field = np.empty_like(moments)
        for l, coupling in zip(self.degrees, self.couplings, strict=True):
            columns = self.harmonics.degree(l)
            field[..., columns] = coupling @ moments[..., columns]
        return field

    @cached_property
    def ring_factors(self) -> Array:
        """P_l(0) for each column: the mean of Y_lm round a circle, over its value at the pole."""
        on_equator = self.harmonics.at(np.array([[1.0], [0], [0]]))[:, 0]
        first = [on_equator[self.harmonics.degree(l).start] for l in self.degrees]
        return np.repeat(first, 2 * (np.array(self.degrees) + 1))

    @cached_property
    def radial_modes(self) -> tuple[Array, Array]:
        """The roots of the eigenvalues of minus the couplings' sum, and its eigenvectors."""
        strengths, axes = np.linalg.eigh(-self.couplings.sum(axis=0))
        return np.sqrt(np.maximum(strengths, 0)), axes

    @cached_property
    def largest_coupling(self) -> float:
        """A bound on the energy of two unit masses, for the exact sums."""
        return float(np.abs(self.couplings).max(axis=(1, 2)).sum())


def _companion_multipoles(
    companion: Companion, mesh: RadialMesh, harmonics: Harmonics, degrees: range
) -> Array:
    """Those of 1 / distance to the companion, averaged round its orbit, in 1 / mpc."""
    (j, _), X, e = companion.vectors, companion.pericentre, companion.eccentricity
    anomalies = 2 * np.pi * (np.arange(COMPANION_NODES) + 0.5) / COMPANION_NODES
    places = np.outer(X, np.cos(anomalies) - e) + np.outer(np.cross(j, X), np.sin(anomalies))
    radii, a = 1 - e * np.cos(anomalies), companion.semi_major_axis
    weighted = (harmonics.at(places) * radii / COMPANION_NODES).T
    kernels = plummer_multipoles(mesh.radii, a * radii, RING_SOFTENING * a, degrees)
    values = [g @ weighted[:, harmonics.degree(l)] for l, g in zip(degrees, kernels, strict=True)]
    return interpolating(mesh.cells) @ np.hstack(values)
