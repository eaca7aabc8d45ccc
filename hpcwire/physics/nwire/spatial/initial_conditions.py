"""The wires at the start, in three dimensions: a disc, a catalogue's orbits, and a grainy cusp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.elements import dot, normals_from_angles
from hpcwire.physics.nucleus.given_orbits import GivenOrbits
from hpcwire.physics.nwire.initial_conditions import TEST, InitialConditions, random_apsides
from hpcwire.physics.nwire.spatial.state import PHASE, E, J
from hpcwire.physics.nwire.spatial.tables import Orbits, WireModel
from hpcwire.physics.nwire.wire_set import WireSet

CUSP = -2  # the population of a cusp's wires
# An annulus turns as 1 / j, so the few with less would set the step of all. They start at this j.
LEAST_ANNULUS_J = 0.1
A_NODES, E_NODES = 512, 48  # of the means over a cusp's orbits


@dataclass(frozen=True)
class CuspWires:
    """Wires that make an isotropic cusp grainy between two semi-major axes, in mpc.

    Relaxation goes as the sum of the squared masses. So the wires, all of one mass, are drawn as
    that sum is spread in a, and have the same sum as the stars. The cusp's mean field stays smooth.
    """

    nucleus: Nucleus
    count: int
    inner: float
    outer: float

    @property
    def mass(self) -> float:
        """Of each wire, in solar masses."""
        return float(np.sqrt(self._cells[1].sum() / self.count))

    def draw(self, count: int, random: np.random.Generator, cone_j: float) -> tuple[Array, Array]:
        """a and j of so many, with j^2 even outside the loss cone, whose j at 1 mpc is given."""
        log_a, squares = self._cells
        a = np.exp(
            np.interp(random.random(count) * squares.sum(), np.r_[0, squares.cumsum()], log_a)
        )
        least = np.minimum(cone_j**2 / a, 0.5)
        return a, np.sqrt(least + (1 - least) * random.random(count))

    def expected(self, unit: float) -> Orbits:
        """A lattice that has the wires' mean density, with masses in this many solar masses."""
        log_a, squares = self._cells
        e = np.sqrt((np.arange(E_NODES) + 0.5) / E_NODES)
        a, e = np.meshgrid(np.exp(0.5 * (log_a[1:] + log_a[:-1])), e, indexing="ij")
        mass = np.repeat(squares / (self.mass * unit * E_NODES), E_NODES)
        return a.ravel(), e.ravel(), mass

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """Their edges in ln a, and the sum of the stars' squared masses in each."""
        log_a, step = np.linspace(np.log(self.inner), np.log(self.outer), A_NODES + 1, retstep=True)
        a = np.exp(log_a[:-1] + 0.5 * step)
        families = self.nucleus.families
        return log_a, step * np.sum([f.star_mass**2 * f.stars_per_log_a(a) for f in families], 0)


@dataclass(frozen=True)
class SpatialStart:
    """The wires of each realisation, which depend on these values and on its number alone.

    A disc's are drawn as in the plane, or are given. Any that has no plane of its own is tilted
    about a random line of nodes, by an angle from Rayleigh's distribution with this rms
    `inclination`, in radians. Test wires go with the disc, or if there is none with the cusp.
    """

    model: WireModel
    seed: int
    disc: InitialConditions | None = None
    given: GivenOrbits | None = None
    cusp: CuspWires | None = None
    inclination: float = 0.0
    apsidal_spread: float | None = None
    test_wires: int = 0
    test_orbit: tuple[float, float] | None = (
        None  # a in mpc, and j, which is negative if retrograde
    )

    def __len__(self) -> int:
        return self.disc_wires + self.test_wires + (self.cusp.count if self.cusp else 0)

    @property
    def disc_wires(self) -> int:
        """How many are the disc's or the catalogue's."""
        if self.disc:
            return len(self.disc) - self.disc.test_wires
        return len(self.given.a) if self.given else 0

    @property
    def is_fixed(self) -> bool:
        """Whether every realisation has the same orbits."""
        if self.cusp or not (given := self.given):
            return False
        is_flat = np.isnan(given.inclination) & (not self.inclination)
        return bool(((np.isfinite(given.normals[0]) | is_flat) & given.has_apsis).all())

    def star_masses(self, wires: WireSet) -> Array:
        """For each of a draw's disc wires, the mass of the stars that it stands for, in Msun."""
        if self.given:
            return self.given.star_mass[self._given_order]
        masses = np.array([p.star_mass for p in self.disc.disc.populations] if self.disc else [])
        return masses[wires.population[wires.population >= 0]]

    def rows(self, wires: WireSet) -> Array:
        """For each of a draw's wires, its row in the catalogue, counted from 0; or else -1."""
        rows = np.full(len(wires.I), -1)
        if self.given:
            rows[wires.population >= 0] = self.given.row[self._given_order]
        return rows

    def draw(self, realisation: int) -> WireSet:
        """The wires of this realisation at tau = 0, in the order of I."""
        random, groups = np.random.default_rng([self.seed, realisation, 3]), []
        if self.disc:
            flat = self.disc.draw(realisation)
            normals = self._tilted(np.full(len(flat.I), np.nan), flat.points[2] < 0, random)
            orbits = flat.I**2 / self.model.GM, np.hypot(*flat.points[:2])
            axes = normals, in_planes(normals, flat.g)
            groups.append(self._wires(*orbits, *axes, flat.mass, flat.population, random))
        if self.given:
            groups.append(self._given_wires(self.given, random))
        if self.cusp:
            mass = self.cusp.mass / self.model.mass
            groups.append(self._cusp_wires(self.cusp, self.cusp.count, mass, CUSP, random))
        if self.test_wires and not self.disc:
            groups.append(self._test_wires(random))
        return WireSet.joined(groups)

    @property
    def _given_order(self) -> Array:
        assert self.given
        return np.argsort(np.sqrt(self.model.GM * self.given.a), kind="stable")

    def _given_wires(self, given: GivenOrbits, random: np.random.Generator) -> WireSet:
        drawn = self._tilted(given.inclination, given.retrograde, random)
        normals = np.where(np.isfinite(given.normals[0]), given.normals, drawn)
        apsis = random_apsides(random, len(given.a), self.apsidal_spread)
        drawn = in_planes(normals, np.where(np.isfinite(given.apsis), given.apsis, apsis))
        sizes = np.sqrt(dot(given.pericentres, given.pericentres))
        pericentres = np.where(sizes > 0, given.pericentres / np.where(sizes > 0, sizes, 1), drawn)
        mass = given.mass / self.model.mass
        return self._wires(given.a, given.e, normals, pericentres, mass, given.population, random)

    def _test_wires(self, random: np.random.Generator) -> WireSet:
        if not self.test_orbit:
            assert self.cusp
            return self._cusp_wires(self.cusp, self.test_wires, 0.0, TEST, random)
        a, j = (np.full(self.test_wires, each) for each in self.test_orbit)
        normals = self._tilted(np.nan * a, j < 0, random) if self.given else _isotropic(a, random)
        pericentres = in_planes(normals, random_apsides(random, len(a), None))
        return self._wires(a, np.sqrt(1 - j**2), normals, pericentres, 0.0, TEST, random)

    def _cusp_wires(
        self, cusp: CuspWires, count: int, mass: float, population: int, random: np.random.Generator
    ) -> WireSet:
        a, j = cusp.draw(count, random, self.model.cone_L / np.sqrt(self.model.GM))
        normals = _isotropic(a, random)
        pericentres = in_planes(normals, random_apsides(random, count, None))
        return self._wires(a, np.sqrt(1 - j**2), normals, pericentres, mass, population, random)

    def _tilted(self, inclination: Array, retrograde: Array, random: np.random.Generator) -> Array:
        """Normals with random nodes, at these inclinations, or where they are NaN at the disc's."""
        drawn = np.minimum(random.rayleigh(self.inclination / np.sqrt(2), len(inclination)), np.pi)
        tilt, node = np.where(np.isnan(inclination), drawn, inclination), random.random(len(drawn))
        return normals_from_angles(tilt, 2 * np.pi * node) * np.where(retrograde, -1, 1)

    def _wires(
        self,
        a: Array,
        e: Array,
        normals: Array,
        pericentres: Array,
        mass: Array | float,
        population: Array | int,
        random: np.random.Generator,
    ) -> WireSet:
        e = np.minimum(e, np.sqrt(1 - LEAST_ANNULUS_J**2) if self.model.annuli else 1)
        points, each = np.empty((PHASE + 1, len(a))), np.ones(len(a), np.int16)
        points[J:E], points[E:PHASE] = np.sqrt((1 - e) * (1 + e)) * normals, e * pericentres
        points[PHASE] = random.random(len(a))
        I, population = np.sqrt(self.model.GM * a), (population * each).astype(np.int16)
        return WireSet(I, mass * each, population, points, each < 0)


def _isotropic(a: Array, random: np.random.Generator) -> Array:
    cosine, turn = random.uniform(-1, 1, (2, len(a)))
    return normals_from_angles(np.arccos(cosine), np.pi * turn)


def in_planes(normals: Array, longitudes: Array) -> Array:
    """The unit vectors at these longitudes in the plane z = 0, tilted with it into each orbit's."""
    flat = np.array([np.cos(longitudes), np.sin(longitudes), 0 * longitudes])
    halfway = normals + np.array([[0], [0], [1]]) * np.copysign(1, normals[2])
    return flat - dot(flat, normals) / (1 + np.abs(normals[2])) * halfway
