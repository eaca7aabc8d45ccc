"""The cusp's coefficients at every orbit, from resonant ones at a few.

Two-body terms are exact. What is interpolated is their fraction of the diffusion in j: it is smooth
but for a step at the Schwarzschild barrier, and the capture rate depends on its integral.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import PchipInterpolator
from hpcwire.physics.nucleus.components import Family, Nucleus
from hpcwire.physics.nucleus.loss_cone import fullness, loss_cone_j
from hpcwire.physics.nucleus.two_body import TwoBodyCoefficients, two_body
from hpcwire.physics.sphere.mesh import j_from_w, j_mesh, w_from_j
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.two_body_table import shared_table

LAST_J = 0.999  # of the nodes: at 1 both coefficients vanish
BARRIER, LEAST_PEAK = 0.2, 0.05  # of the peak of D_RR / D_NR; and the least peak that counts
STEEP = 6  # its power of j at a barrier. Where relativity rules every orbit, that is about 4
SAMPLES, MEAN_CELLS = 1025, 128  # in j; cheap, and so far finer than the nodes
# The interpolation's error, over its change with half of the nodes. That is 1/3 at second order,
# but the Schwarzschild barrier is too steep for coarse tables to reach that order.
OF_CHANGE = 0.5


def even_in_w(nucleus: Nucleus, a: float, count: int) -> Array:
    """So many w from the cone of a plunge to `LAST_J`, at this a in mpc."""
    first, last = w_from_j(np.array([loss_cone_j(nucleus.black_hole, a), LAST_J]))
    return np.linspace(first, last, count)


class ResonantNodes(NamedTuple):
    """D = <(dj)^2> / (2 dt) per kyr at a few j and one a, from the cone of a plunge up."""

    j: Array
    resonant: Array
    error: Array
    last_order: Array
    two_body: Array  # at fixed a

    @classmethod
    def at(
        cls,
        total: ResonantSum,
        a: float,
        count: int,
        check: Callable[[], None] = lambda: None,
        scattering: float | None = None,
    ) -> Self:
        """Make the resonant sum at `count` orbits with this a, in mpc.

        Half are even in w. Each of the rest goes where the two-body fraction is most curved.
        `check` is called before each sum. The two-body D is that of Keplerian orbits, or else
        `scattering` times 1 - j^2.
        """
        w = even_in_w(total.nucleus, a, count // 2 + 1)
        return cls.bisected(
            total, a, w, count, lambda row: row.bends(row.fraction), check, scattering
        )

    @classmethod
    def bisected(
        cls,
        total: ResonantSum,
        a: float,
        first_w: Array,
        count: int,
        need: Callable[[Self], Array],
        check: Callable[[], None],
        scattering: float | None = None,
    ) -> Self:
        """As `at`, but begin at these w, and then halve the intervals that have the most `need`."""
        nucleus, hole = total.nucleus, total.nucleus.black_hole

        def two_body_D(j: Array) -> Array:
            if scattering is not None:
                return scattering * (1 - j**2)
            return two_body(hole, nucleus.families, np.array(a), j, nucleus.coulomb_log).D_fixed_a

        def node(w: float) -> tuple[float, ...]:
            check()
            j = j_from_w(np.array(w))
            floor = float(two_body_D(j))
            return float(j), *total.at(a, float(j), floor), floor

        nodes = [node(w) for w in first_w]
        while len(nodes) < count:
            row = cls(*np.transpose(nodes))
            w, worst = w_from_j(row.j), int(np.argmax(need(row)))
            nodes.insert(worst + 1, node(0.5 * (w[worst] + w[worst + 1])))
        return cls(*np.transpose(nodes))

    @property
    def fraction(self) -> Array:
        """D_NR / (D_NR + D_RR) at the nodes."""
        return self.two_body / (self.two_body + self.resonant)

    def bends(self, values: Array) -> Array:
        """The change of the values' slope at the ends of each interval, times its width^2.5."""
        widths = np.diff(w_from_j(self.j))
        bends = np.pad(np.abs(np.diff(np.diff(values) / widths)), 1, "edge")
        return np.asarray((bends[1:] + bends[:-1]) * widths**2.5)

    def two_body_fraction(self, j: Array) -> Array:
        """D_NR / (D_NR + D_RR) at any j. It is monotonic between nodes, and constant beyond."""
        w = w_from_j(self.j)
        return PchipInterpolator(w, self.fraction)(np.clip(w_from_j(j), w[0], w[-1]))

    def barrier(self) -> float:
        """The Schwarzschild barrier: the least j at which D_RR / D_NR has a fifth of its peak.

        0 if it does not fall steeply there, or if it never matters.
        """
        ratio = np.maximum(self.resonant / self.two_body, 1e-300)
        level = BARRIER * ratio.max()
        above = int(np.argmax(ratio >= level))
        if above == 0 or ratio.max() < LEAST_PEAK:
            return 0.0
        step = slice(above - 1, above + 1)
        x, y = np.log(self.j[step]), np.log(ratio[step])
        return float(np.exp(np.interp(np.log(level), y, x)) * (y[1] - y[0] > STEEP * (x[1] - x[0])))

    def thinned(self) -> Self:
        """Every other node and the last, to estimate the error of interpolation."""
        return type(self)(*(np.r_[column[:-1:2], column[-1]] for column in self))

    def plus_error(self) -> Self:
        """The same with the resonant diffusion raised by its error, to propagate that."""
        return self._replace(resonant=self.resonant + self.error)


@dataclass(frozen=True)
class ResonantRows:
    """A cusp's resonant nodes at several a."""

    nucleus: Nucleus
    a: Array  # in mpc, and rising
    rows: tuple[ResonantNodes, ...] = ()  # one at each a, or none to leave out resonant relaxation

    def thinned(self) -> Self:
        """Every other node in a and in j, to estimate the error of interpolation."""
        return self.thinned_in_a().changed(ResonantNodes.thinned)

    def thinned_in_a(self) -> Self:
        """Every other row, and the last."""
        kept = [*range(0, len(self.a) - 1, 2), -1]
        rows = tuple(self.rows[index] for index in kept if self.rows)
        return replace(self, a=self.a[kept], rows=rows)

    def changed(self, change: Callable[[ResonantNodes], ResonantNodes]) -> Self:
        """The same table with this change to the nodes at each a."""
        return replace(self, rows=tuple(map(change, self.rows)))

    def two_body_fraction(self, a: Array, w: Array) -> Array:
        """D_NR / (D_NR + D_RR) at a[row] and w[row, node].

        Rows are interpolated at the same fraction of the way in w from the cone to j = 1.
        """
        places = np.linspace(1, 0, SAMPLES)
        own = [row.two_body_fraction(j_from_w(w_from_j(row.j[0]) * places)) for row in self.rows]
        fractions = PchipInterpolator(np.log(self.a), own)(np.log(a)) if len(own) > 1 else own
        rows = zip(w, w_from_j(loss_cone_j(self.nucleus.black_hole, a)), fractions, strict=True)
        return np.array([np.interp(nodes, cone * places, each) for nodes, cone, each in rows])


@dataclass(frozen=True)
class DiffusionTable(ResonantRows):
    """Interpolates the resonant and two-body coefficients of a cusp's Keplerian orbits, per kyr."""

    def coefficients(self, a: Array, j: Array) -> TwoBodyCoefficients:
        """Those at a[row] and j[row, node], with resonant relaxation added to both D of j."""
        found = shared_table(self.nucleus, float(self.a[-1]))(a, j)
        if not self.rows:
            return found
        resonant = found.D_fixed_a * (1 / self.two_body_fraction(a, w_from_j(j)) - 1)
        return found._replace(D_fixed_a=found.D_fixed_a + resonant, D_jj=found.D_jj + resonant)

    def parts(self, j: Array) -> tuple[Array, TwoBodyCoefficients]:
        """The resonant D, which is 0 in a plunge's cone, and the two-body terms, as [own a, j]."""
        hole, a = self.nucleus.black_hole, self.a[:, None]
        exact = two_body(hole, self.nucleus.families, a, j, self.nucleus.coulomb_log)
        fractions = np.array([row.two_body_fraction(j) for row in self.rows])
        return exact.D_fixed_a * (1 / fractions - 1) * (j >= loss_cone_j(hole, a)), exact

    def relaxation_times(self) -> tuple[Array, Array]:
        """The times in kyr for j to become thermal, and for <(d ln a)^2> to reach 1, at each a.

        Both use isotropic means. The first is that in which the first Legendre mode of the DF would
        decay, if D were in proportion to 1 - j^2.
        """
        cone = loss_cone_j(self.nucleus.black_hole, self.a)
        j = j_mesh(cone, MEAN_CELLS)
        terms = self.coefficients(self.a, j)
        means = np.trapezoid([1 - j**2, terms.D_fixed_a, terms.D_yy], j**2) / (1 - cone**2)
        return means[0] / (8 * means[1]), 1 / (2 * means[2])

    def fullness(self, family: Family) -> Array:
        """Cohn & Kulsrud's q of a family's loss cone, at each a."""
        hole, a = self.nucleus.black_hole, self.a
        cone = loss_cone_j(hole, a, family)
        return fullness(cone, self.coefficients(a, cone[:, None]).D_fixed_a[:, 0], hole.period(a))
