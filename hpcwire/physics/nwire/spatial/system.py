"""The equations of motion of N wires or annuli in three dimensions."""

from collections.abc import Callable, Iterable

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.components import BlackHole, Nucleus
from hpcwire.physics.nwire.spatial.annuli import ANNULI_IN_PART, AnnulusPart
from hpcwire.physics.nwire.spatial.external import largest_energy
from hpcwire.physics.nwire.spatial.mesh import radial_profiles
from hpcwire.physics.nwire.spatial.part import SpatialPart
from hpcwire.physics.nwire.spatial.state import PHASE, E, J
from hpcwire.physics.nwire.spatial.tables import SpatialTables, WireModel
from hpcwire.physics.nwire.spatial.wires import WIRES_IN_PART, WirePart
from hpcwire.physics.nwire.system import Combine, StepControl, WireSystem
from hpcwire.physics.nwire.wire_set import WireSet

APSIDAL, PLANE = 0, 1  # the rows of a wire's precession


def part_size(*, annuli: bool) -> int:
    """The most wires in a part."""
    return ANNULI_IN_PART if annuli else WIRES_IN_PART


class SpatialSystem(WireSystem[SpatialPart]):
    """`mass` is that of all parts, wherever they are.

    The amplitudes are the multipole moments: the sums over wires of mass times the mean of
    B_p(r) Y_lm along each, as [spline, column].
    """

    # A hundred precession periods take some 3000 steps, whose errors then add up to under 1e-5.
    # They fall steeply with the length of the pieces, so those are counted finely.
    control = StepControl(2e-7, 5, (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24), 8)

    def __init__(
        self,
        tables: SpatialTables,
        parts: Iterable[WireSet],
        mass: float,
        combine: Combine = lambda array: array,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        kind = AnnulusPart if tables.model.annuli else WirePart
        own: list[SpatialPart] = [kind(tables, wires) for wires in parts]
        super().__init__(own, tables.fixed_field.shape, 8 * mass, combine, check)
        self.tables, self._mass = tables, mass

    @classmethod
    def of(
        cls, tables: SpatialTables, wires: WireSet, check: Callable[[], None] = lambda: None
    ) -> "SpatialSystem":
        """All these wires, in one process."""
        parts = wires.parts(part_size(annuli=tables.model.annuli))
        return cls(tables, parts, float(wires.mass.sum()), check=check)

    @staticmethod
    def longest_sum(tables: SpatialTables) -> int:
        """The most numbers that `combine` is given."""
        return 2 * tables.fixed_field.size

    @staticmethod
    def compile(tables: SpatialTables) -> None:
        """Compile the kernels that any run needs, by a step of one wire."""
        hole = BlackHole(1e6, relativity=False)
        model = WireModel(Nucleus(hole), 1.0, 1.0, (1.0, 1.0), tables.model.annuli)
        points = np.array([[0, 0, 0.8, 0.6, 0, 0, 0]], float).T
        one = np.ones(1)
        wire = WireSet(np.sqrt(hole.GM) * one, one, np.zeros(1, np.int16), points, one < 0)
        system = SpatialSystem.of(SpatialTables.of(model, 2), wire)
        system.advance(0.0, 1e-4)
        system.energy()
        system.rates(with_precession=True)

    def energy(self) -> float:
        """As `WireSystem.energy`. For annuli it is the energy of all that is not spherical."""
        bound = (
            4 * self._mass * (self._largest_external + self._mass * self.tables.largest_coupling)
        )
        local = self._sum((part.local_energy() for part in self._each()), bound)
        moments = self.amplitudes()
        field = 0.5 * self.tables.field_of(moments) + self.tables.fixed_field
        return float(local + np.sum(moments * field))

    def circular_energy(self) -> float:
        """That of the same wires on circles, averaged over all planes. For annuli it is 0."""
        if self.tables.model.annuli:
            return 0.0
        tables, shells, own = self.tables, [], []
        for part in self.parts:
            profiles = part.mass[:, None] * radial_profiles(tables.mesh, part.a, 0 * part.a)
            shells.append(profiles.sum(axis=0))
            own.append(0.5 * np.sum(profiles @ tables.couplings[0] * profiles))
        moments = self._sum(shells, self._bound, (tables.mesh.splines,))
        field = 0.5 * tables.couplings[0] @ moments + tables.fixed_field[:, 0]
        return float(moments @ field - self._sum(own, self._mass**2 * tables.largest_coupling))

    def mutual_rates(self) -> list[Array]:
        """Each part's [row, wire] per tau, by the other wires and a companion."""
        field = self._fields(self.amplitudes())
        return [part.mutual_rates(field, part.points) for part in self._each()]

    def rates(self, with_precession: bool) -> tuple[list[Array], list[Array]]:
        """Each part's sum of mass times de/dtau over a disc's wires, and its wires' precession.

        That is [APSIDAL or PLANE, wire], in radians per tau: the apsis's within the plane, and the
        speed at which the other wires and a companion turn the normal.
        """
        velocities, precession = [], []
        for part, mutual in zip(self.parts, self.mutual_rates(), strict=True):
            j, e, turning = part.points[J:E], part.points[E:PHASE], part.external_turning()
            de = np.cross(turning, e, axis=0) + (mutual[E:] if part.rows > E else 0)
            velocities.append(de @ (part.mass * (part.population >= 0)))
            size = np.linalg.norm(j, axis=0) + 1e-300
            apsidal = (turning * j).sum(axis=0) / size
            if part.rows > E:
                ahead = np.cross(j, e, axis=0) / (size * ((e * e).sum(axis=0) + 1e-300))
                apsidal += (ahead * mutual[E:]).sum(axis=0)
            plane = np.linalg.norm(np.cross(j / size, mutual[J:E], axis=0), axis=0) / size
            precession.append(np.array([apsidal, plane]))
        return velocities, precession if with_precession else []

    @property
    def _largest_external(self) -> float:
        return largest_energy(self.tables.external)

    def _fields(self, amplitudes: Array) -> Array:
        return self.tables.field_of(amplitudes) + self.tables.fixed_field

    def _begin(self, step: float, imposed: list[Array]) -> Array:
        for part in self.parts:
            part.begin(step)
        return self._stage_amplitudes(imposed)
