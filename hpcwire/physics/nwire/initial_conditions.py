"""The wires at the start: drawn from a disc, at random or quietly, or given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.distributions import DF, Domain
from hpcwire.physics.nwire.wire_set import WireSet

CELLS = (512, 256)  # in ln L and sqrt(I - L). A DF is drawn from as if it were even in each.
PERTURBATION = 1e-6  # a quiet start's mean e: far above round-off, and far below saturation
GOLDEN = (np.sqrt(5) - 1) / 2
TEST = -1  # the population of test wires

GivenStars = tuple[Array, Array, Array, Array | None, Array]  # L, I, mass, g if known, population


class DFSampler:
    """Draws actions from a DF, by inverting its cumulative mass in L and then in I - L.

    A call maps points of the unit square to abs(L) and I, so that uniform points follow the DF.
    """

    def __init__(self, df: DF, domain: Domain) -> None:
        self._domain = domain
        x, y = np.meshgrid(*((np.arange(n) + 0.5) / n for n in CELLS), indexing="ij")
        L, I = self._actions(x, y)
        mass = np.maximum(df(L, I), 0) * L * y
        mass += 1e-14 * mass.max()  # so that the sums rise everywhere
        along_L, along_Jr = mass.sum(axis=1).cumsum(), mass.cumsum(axis=1)
        self._along_L = np.append(0, along_L / along_L[-1])
        # Row after row, each from its own index to the next.
        self._along_Jr = np.append(0, along_Jr / along_Jr[:, -1:] + np.arange(CELLS[0])[:, None])

    def __call__(self, first: Array, second: Array) -> tuple[Array, Array]:
        x = np.interp(first, self._along_L, np.arange(CELLS[0] + 1.0))
        row = np.minimum(np.floor(x), CELLS[0] - 1)
        y = np.interp(row + second, self._along_Jr, np.arange(float(len(self._along_Jr))))
        return self._actions(x / CELLS[0], np.clip(y / CELLS[1] - row, 0, 1))

    def _actions(self, x: Array, y: Array) -> tuple[Array, Array]:
        L = self._domain.L_min * (self._domain.L_max / self._domain.L_min) ** x
        return L, L + self._domain.Jr_max * y**2


@dataclass(frozen=True)
class InitialConditions:
    """The wires of each realisation, which depend on these values and on its number alone.

    `wires` of them share the disc's mass, with masses in the ratios of the populations' stars. If
    `copies` > 1 the start is quiet: the orbits lie on a lattice, and each is repeated at that many
    even apsides. Any `stars` take their place. Test wires are massless, and are drawn like the rest
    unless they have an orbit (docs/nwire.md, "Setting up a run").
    """

    disc: Disc
    wires: int
    seed: int
    copies: int = 1
    stars: GivenStars | None = None
    test_wires: int = 0
    test_orbit: tuple[float, float] | None = None  # a in mpc, and L / I
    apsidal_spread: float | None = None  # as `random_apsides` takes it
    eccentricity: float | None = None  # of every wire that is drawn, in place of the DF's

    def __len__(self) -> int:
        return (len(self.stars[0]) if self.stars else int(self._counts.sum())) + self.test_wires

    @property
    def is_fixed(self) -> bool:
        """Whether every realisation has the same massive wires."""
        return self.stars is not None and self.stars[3] is not None

    @property
    def a_range(self) -> tuple[float, float]:
        """The least and the greatest semi-major axis of any realisation, in mpc."""
        domain, GM = self.disc.domain, self.disc.GM
        I = [self.stars[1].min(), self.stars[1].max()] if self.stars else []
        if not self.stars or (self.test_wires and not self.test_orbit):
            I += [domain.L_min, domain.L_max + domain.Jr_max]
        if self.test_orbit:
            I += [np.sqrt(GM * self.test_orbit[0])]
        return min(I) ** 2 / GM, max(I) ** 2 / GM

    def draw(self, realisation: int) -> WireSet:
        """The wires of this realisation at tau = 0, with its test wires, in the order of I."""
        return self._draw(realisation) if realisation else self._first

    @cached_property
    def _first(self) -> WireSet:
        """It is kept, as the mesh and the step are chosen on it too."""
        return self._draw(0)

    def _draw(self, realisation: int) -> WireSet:
        random = np.random.default_rng([self.seed, realisation])
        if self.stars:
            L, I, mass, g, population = self.stars
            g = random_apsides(random, len(I), self.apsidal_spread) if g is None else g
            groups = [WireSet.of(L, I, g, mass / mass.sum(), population)]
        else:
            groups = self._populations(self._counts, self.copies, random)
        if self.test_orbit:
            I = np.full(self.test_wires, np.sqrt(self.disc.GM * self.test_orbit[0]))
            g = random.uniform(0, 2 * np.pi, len(I))
            groups += [WireSet.of(self.test_orbit[1] * I, I, g, 0.0, TEST)]
        elif self.test_wires:
            counts = random.multinomial(self.test_wires, self._masses / self._masses.sum())
            drawn = self._populations(counts, 1, random)
            groups += [WireSet.of(each.L, each.I, each.g, 0.0, TEST) for each in drawn]
        return WireSet.joined(groups)

    def _populations(
        self, counts: Array, copies: int, random: np.random.Generator
    ) -> list[WireSet]:
        groups = []
        for index, count in enumerate(counts.tolist()):
            orbits, population = count // copies, self.disc.populations[index]
            first, second, phase = random.random((3, orbits))
            first.sort()  # which makes the look-ups and the sort in I twice as fast
            if copies > 1:  # a lattice, so that the DF is as smooth as it can be
                first = (np.arange(orbits) + random.random()) / orbits
                second = (np.arange(orbits) * GOLDEN + second[0]) % 1
            L, I = np.repeat(self._samplers[id(population.shape)](first, second), copies, axis=1)
            g = 2 * np.pi * (phase[:, None] + np.arange(copies) / copies).ravel()
            if self.apsidal_spread is not None:
                g = random_apsides(random, len(I), self.apsidal_spread)
            if self.eccentricity is not None:
                L = I * np.sqrt(1 - self.eccentricity**2)
            mass = self._masses[index] / max(count, 1)
            group = WireSet.of(population.sense * L, I, g, mass, index)
            groups.append(_perturbed(group) if copies > 1 else group)
        return groups

    @cached_property
    def _masses(self) -> Array:
        """Of each population in the domain, over the disc's."""
        return np.array([self.disc.domain.integrate(each.df) for each in self.disc.populations])

    @cached_property
    def _counts(self) -> Array:
        """Of each population's wires."""
        stars = self._masses / [each.star_mass for each in self.disc.populations]
        edges = np.rint(np.append(0, stars.cumsum()) / stars.sum() * (self.wires // self.copies))
        return self.copies * np.maximum(np.diff(edges), 1).astype(int)

    @cached_property
    def _samplers(self) -> dict[int, DFSampler]:
        shapes = {id(each.shape): each.shape for each in self.disc.populations}
        return {key: DFSampler(shape, self.disc.domain) for key, shape in shapes.items()}


def random_apsides(random: np.random.Generator, count: int, spread: float | None) -> Array:
    """Longitudes of pericentre: even, or else normal about the x axis with this rms, in radians."""
    return (
        random.uniform(0, 2 * np.pi, count) if spread is None else random.normal(0, spread, count)
    )


def quiet_copies(harmonics: int) -> int:
    """A quiet start's copies of each orbit: over twice the highest k, so that none is aliased."""
    return 2 * harmonics + 2


def _perturbed(wires: WireSet) -> WireSet:
    """With each eccentricity vector moved by about PERTURBATION along x, by turning its sphere."""
    x, y, j = wires.points
    sin, cos = np.copysign(PERTURBATION, j), np.sqrt(1 - PERTURBATION**2)
    return wires._replace(points=np.array([cos * x + sin * j, y, cos * j - sin * x]))
