"""The two-body coefficients of a cusp's Keplerian orbits, interpolated for the solvers' meshes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import BSpline, CubicSpline, make_interp_spline
from hpcwire.physics.nucleus.components import Family, Nucleus
from hpcwire.physics.nucleus.loss_cone import capture_radius, loss_cone_j
from hpcwire.physics.nucleus.two_body import TwoBodyCoefficients, two_body
from hpcwire.physics.sphere.mesh import j_from_w, w_from_j

POWER_LAW_NODES = 200  # in j; cheap, since one a serves for all
A_STEP, J_NODES = 0.3, 24  # for other profiles: good to 1e-4, or to 5e-3 at a sharp break
ROUNDEST_W = -0.01  # their last node in j, since at j = 1 most terms vanish
RADIAL_J = 0.1  # below it D_yj and D_jj are found from the `_remainders`


@dataclass(frozen=True)
class TwoBodyTable:
    """It holds from the cone of a plunge up to j = 1, for a up to `largest`, in mpc."""

    nucleus: Nucleus
    largest: float

    def __call__(self, a: Array, j: Array) -> TwoBodyCoefficients:
        """The coefficients at a[row] and j[row, node], per kyr."""
        w = w_from_j(j)
        terms = sum(spline(w) * a[:, None] ** (1.5 - slope) for slope, spline in self._power_laws)
        if any(family.profile for family in self.nucleus.families):
            terms = terms + self._of_profiles(a, j, w)
        *own, with_y, with_L = np.asarray(terms)
        found, is_radial = TwoBodyCoefficients(*own), j < RADIAL_J
        D_yj = np.where(is_radial, 0.5 * j * (with_y - found.D_yy), found.D_yj)
        D_jj = np.where(is_radial, with_L - j * D_yj - 0.25 * j**2 * found.D_yy, found.D_jj)
        return found._replace(D_yj=D_yj, D_jj=D_jj)

    def _exact(self, families: list[Family], a: Array, j: Array) -> TwoBodyCoefficients:
        return two_body(self.nucleus.black_hole, families, a, j, self.nucleus.coulomb_log)

    @property
    def _least_w(self) -> float:
        return float(w_from_j(loss_cone_j(self.nucleus.black_hole, self.largest)))

    @cached_property
    def _power_laws(self) -> list[tuple[float, CubicSpline]]:
        """The slope and the terms at a = 1 of each such family. They scale as a power of a."""
        w = np.linspace(self._least_w, 0, POWER_LAW_NODES)
        j, families = j_from_w(w), [f for f in self.nucleus.families if not f.profile]
        exact = ((f.slope, self._exact([f], np.ones(1), j)) for f in families)
        return [(slope, CubicSpline(w, [*t, *_remainders(t, j)], axis=1)) for slope, t in exact]

    @cached_property
    def _profiles(self) -> tuple[BSpline, Array]:
        """A spline in ln a of the coefficients of splines in w, and the knots of those.

        What is interpolated is the logarithm of the positive terms, and the ratio of the others to
        them, once their factors of j and e^2 are taken out.
        """
        least = 2 * capture_radius(self.nucleus.black_hole)
        count = max(int(np.log(self.largest / least) / A_STEP), 4) + 2
        a = np.geomspace(least, self.largest, count)
        w = np.linspace(min(self._least_w, -1), ROUNDEST_W, J_NODES)
        j = j_from_w(w)
        own = self._exact([f for f in self.nucleus.families if f.profile], a[:, None], j)
        e2 = 1 - j**2
        positive = np.maximum([own.D_fixed_a / e2, own.D_jj / e2, own.D_yy, own.A_y], 1e-300)
        ratios = np.array([own.D_yj, own.A_j]) / (j * e2 * positive[2:])
        remainders = np.log(np.maximum(_remainders(own, j), 1e-300))
        in_w = make_interp_spline(w, np.r_[np.log(positive), ratios, remainders].T, k=5)
        return make_interp_spline(np.log(a), in_w.c.swapaxes(0, 1), k=5), in_w.t

    def _of_profiles(self, a: Array, j: Array, w: Array) -> Array:
        in_a, knots = self._profiles
        rows = zip(in_a(np.log(a)), np.broadcast_to(w, (len(a), w.shape[-1])), strict=True)
        values = np.array([BSpline.construct_fast(knots, c, 5)(nodes) for c, nodes in rows])
        values, e2 = np.moveaxis(values, -1, 0), 1 - j**2
        fixed_a, D_jj, D_yy, A_y = np.exp(values[:4])
        D_yj, A_j = values[4] * D_yy * j * e2, values[5] * A_y * j * e2
        return np.array([fixed_a * e2, D_jj * e2, D_yj, D_yy, A_j, A_y, *np.exp(values[6:])])


def _remainders(terms: TwoBodyCoefficients, j: Array) -> tuple[Array, Array]:
    """The diffusion of ln L^2 together with ln a, and that of L over the circular one.

    In a steep cusp the kicks at pericentre change a and j greatly, and L hardly at all. These two
    are then far smaller than the terms that make them up, whose interpolation would swamp them.
    """
    with_y = terms.D_yy + 2 * terms.D_yj / j
    return with_y, terms.D_jj + j * terms.D_yj + 0.25 * j**2 * terms.D_yy


# The tables that estimate a rate's error differ in their resonant part alone.
shared_table = lru_cache(maxsize=4)(TwoBodyTable)
