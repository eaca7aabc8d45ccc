"""A run of annuli: wires averaged over their apsidal precession, for vector resonant relaxation.

An annulus keeps its a and e, so its moments are a fixed radial profile times P_l(0) Y_lm of its
normal (Kocsis & Tremaine 2015). A part's profiles are close to sums of a few shapes, which turns
both the moments and the torques into matrix products.
"""

from collections.abc import Iterator

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire.spatial.external import external_energy
from hpcwire.physics.nwire.spatial.harmonics import evaluate, torques
from hpcwire.physics.nwire.spatial.mesh import radial_profiles
from hpcwire.physics.nwire.spatial.part import SpatialPart
from hpcwire.physics.nwire.spatial.state import eccentricities
from hpcwire.physics.nwire.spatial.tables import SpatialTables
from hpcwire.physics.nwire.wire_set import WireSet

ANNULI_IN_PART = 2048  # more would span a wider range of a, and need more shapes
# The energy of the profiles that the shapes may leave out, over that of the last multipole. The
# torques then err by under a third of what the later multipoles would add.
LEFT_OUT = 0.1
CACHED = 2**15  # values of the harmonics that are made at once, so that they stay in the cache


class AnnulusPart(SpatialPart):
    """Annuli, of which only the direction of j moves."""

    def __init__(self, tables: SpatialTables, wires: WireSet) -> None:
        super().__init__(tables, wires)
        profiles = radial_profiles(tables.mesh, self.a, eccentricities(self.points))
        self._weights, self._shapes = _compressed(tables, profiles, self.a)

    def amplitudes(self, points: Array) -> Array:
        """As `SpatialPart.amplitudes`."""
        sums = np.zeros((self._tables.harmonics.width, len(self._shapes)))
        for some, values in self._harmonics(points):
            sums += values @ (self._weights[some] * self.mass[some, None])
        return self._shapes.T @ (sums.T * self._tables.ring_factors)

    def mutual_rates(self, field: Array, points: Array) -> Array:
        """dj/dtau as [3, annulus]. An annulus exerts no torque on itself."""
        by_shape = np.ascontiguousarray((self._shapes @ field * self._tables.ring_factors).T)
        rates = np.empty((3, len(self.I)))
        for some, values in self._harmonics(points):
            terms = by_shape @ self._weights[some].T
            torques(self._tables.harmonics, terms, values, some.start, rates)
        return rates * self._inverse_I

    def local_energy(self) -> float:
        """Lense-Thirring's alone, as the rest is constant. So is its own, which stays in."""
        spin = self._tables.external._replace(schwarzschild=0.0, cusp=np.zeros((0, 0)))
        return external_energy(spin, self.I, self.mass, self.points) if spin.lense_thirring else 0.0

    def _harmonics(self, points: Array) -> Iterator[tuple[slice, Array]]:
        """Y[column, annulus] of some annuli at a time, each time in the same array."""
        harmonics = self._tables.harmonics
        batch = 16 * max(CACHED // (16 * harmonics.width), 4) + 8  # rows a power of 2 apart collide
        values = np.empty((harmonics.width, batch))
        for start in range(0, len(self.I), batch):
            if len(self.I) - start < batch:
                values = np.empty((harmonics.width, len(self.I) - start))
            evaluate(harmonics, points, start, values)
            yield slice(start, start + batch), values


def _compressed(tables: SpatialTables, profiles: Array, a: Array) -> tuple[Array, Array]:
    """weights[annulus, shape] and shapes[shape, spline], whose product is nearly the profiles.

    The shapes are the principal components, as measured by the energy of all the multipoles.
    """
    scale = np.sqrt(a)[:, None]  # so that inner and outer annuli count alike
    scaled, (strengths, axes) = scale * profiles, tables.radial_modes
    seen = scaled @ (axes * strengths)
    squares, components = np.linalg.eigh(seen.T @ seen)
    last = -np.sum(scaled @ tables.couplings[-1] * scaled)
    kept = squares.cumsum() > max(LEFT_OUT * last, 1e-12 * squares.sum())
    weights = seen @ (components[:, kept] / np.sqrt(squares[kept]))
    return weights / scale, weights.T @ scaled
