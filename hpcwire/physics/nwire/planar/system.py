"""The equations of motion of N wires in a plane.

Wires whose external precession is fast take substeps within a step; see `kernels.substep`.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.workspace import Workspace
from hpcwire.physics.nwire.collocation import FAST_ANGLE, at_ends
from hpcwire.physics.nwire.planar.part import Part
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.system import Combine, StepControl, WireSystem
from hpcwire.physics.nwire.wire_set import WireSet

# Fast wires whose squared masses add up to less than this miss under 5e-8 of the energy in a step.
LEAST_SQUARED_MASS = 2.5e-9
MOST_TURN = 2.0**16  # radians in a step: a bound, for the exact sums
MOST_SHIFT = 0.01  # of j. More would be needed only if all wires turned alike, and is not given.


class PlanarSystem(WireSystem[Part]):
    """`mass` is that of all parts, wherever they are.

    The amplitudes are the sums over all wires of mass times psi_k times cos(k g) or sin(k g), in
    mpc / kyr, as [k, cosine or sine, factor].
    """

    # A hundred precession periods take some 3000 steps, whose errors then add up to 3e-6. The order
    # was measured in a saturated instability.
    control = StepControl(5e-8, 3, (1, 2, 4, 8, 16), 4)

    def __init__(
        self,
        tables: HamiltonianTables,
        parts: Iterable[WireSet],
        mass: float,
        combine: Combine = lambda array: array,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        workspace, shape = Workspace(), (tables.psi.shape[1], 2, tables.psi.shape[3])
        own = [Part(tables, wires, workspace) for wires in parts]
        super().__init__(own, shape, 4 * mass * tables.largest_factor, combine, check)
        self.tables, self._mass, self._fast_within = tables, mass, cache(tables.fast_within)

    @staticmethod
    def longest_sum(tables: HamiltonianTables) -> int:
        """The most numbers that `combine` is given."""
        return 4 * tables.psi.shape[1] * tables.psi.shape[3]

    @staticmethod
    def compile(tables: HamiltonianTables) -> None:
        """Compile the kernels, by a step of one wire that is made to take substeps."""
        I = np.sqrt(tables.GM * tables.mesh.a[:1])
        part = Part(tables, WireSet.of(0.8 * I, I, 0.0, 0.0, 0), Workspace())
        amplitudes = np.array([part.amplitudes(part.points)] * 2)
        part.begin(np.ones(tables.mesh.cells))
        part.iterate(amplitudes, 1e-9, lambda: None)
        part.local_energy()

    def precessed_amplitudes(self, omega: list[Array], tau: float) -> Array:
        """The amplitudes if each part's wires only precess, at these rates, for this time.

        With the rates of `precession` this is the field of a disc that has no collective effects,
        as the Landau equation assumes (FPC18, section 2.3).
        """
        pairs = zip(self.parts, omega, strict=True)
        turned = ((p.points[0] + 1j * p.points[1]) * np.exp(1j * tau * w) for p, w in pairs)
        return self._amplitudes_at(np.array([each.real, each.imag]) for each in turned)

    def energy(self) -> float:
        """As `WireSystem.energy`."""
        bound = 4 * self._mass * self.tables.largest_local_energy
        local = self._sum((part.local_energy() for part in self.parts), bound)
        return float(local - 0.5 * np.sum(self.amplitudes() ** 2))

    def circular_energy(self) -> float:
        """The energy of the same wires on prograde circles, with any that have plunged."""
        circles = (WireSet.of(part.I, part.I, 0.0, part.mass, 0) for part in self.parts)
        return PlanarSystem(self.tables, circles, self._mass, self._combine, self._check).energy()

    def precession(self) -> list[Array]:
        """dg/dtau of each part's wires, in radians per tau, in the axisymmetric field alone."""
        amplitudes = self.amplitudes()
        return [part.velocities(amplitudes)[3].copy() for part in self.parts]

    def rates(self, with_precession: bool) -> tuple[list[Array], list[Array]]:
        """Each part's sum of mass times d(e cos g, e sin g) / dtau, and its `precession`."""
        amplitudes = self.amplitudes()
        velocities = [(p.mass * p.velocities(amplitudes)[:2]).sum(axis=1) for p in self.parts]
        return velocities, self.precession() if with_precession else []

    def _begin(self, step: float, imposed: list[Array]) -> Array:
        self._start = self.amplitudes()
        for part in self.parts:
            part.begin(self._fast_within(FAST_ANGLE / step))
        return sum(imposed, 2 * self._start)[None] / 2

    def _finish(self, step: float, imposed: list[Array]) -> None:
        plunged = [part.finish() for part in self.parts]
        fast = self._sum((part.fast_squared_mass for part in self.parts), 4 * self._mass**2)
        if fast > LEAST_SQUARED_MASS:
            # The wires moved in a field that is a straight line in time, from which fast ones make
            # the true field stray. This is the work that the difference would have done on them.
            line = at_ends(self._stage_amplitudes(imposed))
            before, after = np.array([self._start, self.amplitudes()]) - line
            wanted = self.energy() + 0.5 * (np.sum(after**2) - np.sum(before**2))
            for _ in range(2):  # what one shift misses always has the same sign, and would add up
                self._add_energy(wanted - self.energy(), step)
        self._remove(plunged)

    def _add_energy(self, energy: float, step: float) -> None:
        """Add energy by moving L between wires whose apsides turn at different rates."""
        amplitudes, shares, terms = self.amplitudes(), [], []
        for part in self.parts:
            turns = np.clip(step * part.apsidal_rates(amplitudes) / MOST_TURN, -1, 1)
            shares.append(share := turns / (np.abs(turns) + 1 / MOST_TURN))
            terms.append((part.L_per_shift * [share**0, share, turns, share * turns]).sum(axis=1))
        bound = self._mass * np.sqrt(2 * self.tables.GM * self.tables.mesh.a[-1])
        total, shared, turned, both = self._sum(terms, bound, (4,))
        mean = shared / (total or 1)
        if abs(energy) < MOST_SHIFT * (gain := (both - mean * turned) * MOST_TURN / step):
            for part, share in zip(self.parts, shares, strict=True):
                part.shift_j(energy / gain * (share - mean))
            self._amplitudes = None
