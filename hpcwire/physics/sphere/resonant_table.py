"""Resonant relaxation in the potential of the hole and its stars, from sums at a few orbits.

The sums take orbits as Keplerian, with a as an orbit's size and j = L / L_circular. They are
tapered where the stars weigh nearly as much as the hole, since orbits there precess nearly as fast
as they go round. See docs/rates.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import CubicSpline, PchipInterpolator, cumulative_trapezoid
from hpcwire.numerics.power_law_spline import TINY, PowerLawSpline
from hpcwire.physics.nucleus.components import BlackHole, Cusp, Family, Nucleus
from hpcwire.physics.nucleus.disruption import relativistic_L
from hpcwire.physics.nucleus.equilibrium import Equilibrium, influence_radius
from hpcwire.physics.nucleus.loss_cone import capture_radius
from hpcwire.physics.nucleus.profiles.enclosed import EnclosedMass
from hpcwire.physics.sphere.mesh import INNER_EDGE, w_from_j
from hpcwire.physics.sphere.radial_orbits import radial_scattering
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.steady import steady_rates
from hpcwire.physics.sphere.table import ResonantNodes, ResonantRows

# The taper is exp(-(M(<a) / (TAPER M_bh))^2). At that mass a circular orbit in a Bahcall-Wolf cusp
# precesses at a sixth of its orbital frequency. No theory fixes it, hence the factors to try.
TAPER, TAPER_FACTORS = 0.5, (1 / 3, 3.0)
WIDEST_TAPER = 1.5  # the limit of a job's
LAST_MASS = 4.0  # M(<a) / M_bh at the last row, where the widest of those tapers leaves 1e-3
# Of the stars that resonate, over the last row's a. Those beyond add 0.2 % or less to D where the
# taper halves it, and 1e-5 where it matters most.
BATH_REACH = 10.0
ROWS, NODES, TOLERANCE = 15, 21, 0.01  # they give a rate to about 0.5 %
STEP, ALONG_ORBIT = 0.2, 18  # in ln a, and nodes in time, for the number of stars and their D
# These only place the rows.
LEFT_OUT = 1e-5  # the share of the two-body rate that may come from beyond the last
LEAST_RANGE = 30  # of the last over the first
EQUAL_MASS = 0.02  # M(<a) / M_bh at which resonant and two-body relaxation are about equally fast
SPARSEST = 0.15  # their least density in ln a, over the greatest


@dataclass(frozen=True)
class ResonantTable(ResonantRows):
    """The rows of a `ResonantPlan`, interpolated and tapered."""

    taper: float = TAPER

    def diffusion(self, a: Array, j: Array) -> Array:
        """D = <(dj)^2> / (2 dt) per kyr at a[row], in mpc, and j[row, node]; 0 beyond the rows."""
        a = np.ravel(a)
        j, found = np.broadcast_to(j, (len(a), j.shape[-1])), np.zeros((len(a), j.shape[-1]))
        if (within := (a >= self.a[0]) & (a <= self.a[-1])).any():
            a, j = a[within], j[within]
            mass = self.nucleus.stellar_mass_within(a) / self.nucleus.black_hole.mass
            scale = np.exp(self._log_scattering(np.log(a)) - (mass / self.taper) ** 2)
            ratio = 1 / self.two_body_fraction(a, w_from_j(j)) - 1
            found[within] = scale[:, None] * (1 - j**2) * ratio
        return found

    def tapered(self, factor: float) -> Self:
        """The same, with the taper at this many times the mass."""
        return replace(self, taper=factor * self.taper)

    @cached_property
    def _log_scattering(self) -> CubicSpline:
        scales = [row.two_body[0] / (1 - row.j[0] ** 2) for row in self.rows]
        return CubicSpline(np.log(self.a), np.log(scales))


@dataclass(frozen=True, eq=False)
class ResonantPlan:
    """The sums that a `ResonantTable` needs, as one independent task for each a."""

    total: ResonantSum
    a: Array  # in mpc
    scattering: Array  # the two-body D of radial orbits there, to which the tolerance is relative
    nodes: int  # in j

    @classmethod
    def of(
        cls,
        nucleus: Nucleus,
        rows: int = ROWS,
        nodes: int = NODES,
        tolerance: float = TOLERANCE,
        l_max: int | None = None,
    ) -> Self:
        """For the steady rates of a nucleus, whose `a_max` is not used. It raises `NoIsotropicDF`.

        Here a is the radius of the circular orbit of a star's energy.
        """
        equilibrium = Equilibrium.of(nucleus)
        a, potential = _rows_near_flux(equilibrium, rows), equilibrium.potential
        least = 2 * capture_radius(nucleus.black_hole)
        every = np.exp(np.arange(np.log(least), np.log(BATH_REACH * a[-1]) + STEP, STEP))
        r, L2 = potential.radius_at(potential.circular_E(every)), potential.circular_L(every) ** 2
        K, period = radial_scattering(equilibrium, r, ALONG_ORBIT)
        dE = 0.5 * potential.circular_speed_squared(every) * (1 + potential.mass_slope(every))
        df = sum(family.star_mass * equilibrium.df(family, r) for family in nucleus.families)
        squared_masses = PowerLawSpline(every, 4 * np.pi**2 * period * L2 * df * dE)
        scattering = PowerLawSpline(every, K / (4 * period * L2))(a)
        total = ResonantSum(_reaching(nucleus, a[-1]), l_max, tolerance, squared_masses)
        return cls(total, a, scattering, nodes)

    @classmethod
    def tabulated(
        cls,
        hole: BlackHole,
        r: Array,
        enclosed_mass: Array,
        a: Array,
        squared_masses: Array,
        scattering: Array,
        rows: int = ROWS,
        nodes: int = NODES,
        tolerance: float = TOLERANCE,
        l_max: int | None = None,
    ) -> Self:
        """For a cusp that is known only in tables, as one that evolves is, taken as isotropic.

        Parameters
        ----------
        hole
            The black hole.
        r, enclosed_mass
            Rising radii in mpc, and the mass of all the stars within each.
        a, squared_masses
            Rising sizes of orbits in mpc, and the sum over families of m^2 dN / d ln a at each.
            There are no stars beyond the sizes at which that is positive.
        scattering
            The two-body <(dj)^2> / (2 dt) of radial orbits at each a, per kyr. A rough one will do,
            since it only sets where resonant relaxation is negligible.
        rows, nodes, tolerance, l_max
            The number of sums each way, evenly spaced in ln a, and the settings of each.
        """
        profile, known = EnclosedMass(r, enclosed_mass), (squared_masses > 0) & (scattering > 0)
        stars = Family(float(enclosed_mass[-1]), float(r[-1]), profile.inner_slope, profile=profile)
        nucleus, a = Nucleus(hole, Cusp((stars,), float(a[-1]))), a[known]
        first = max(a[0], INNER_EDGE * capture_radius(hole))
        last = min(a[-1], max(influence_radius(nucleus, LAST_MASS), LEAST_RANGE * first))
        own, logs = np.geomspace(first, last, rows), np.log(a)
        bath = PchipInterpolator(logs, np.log(squared_masses[known]), extrapolate=False)
        total = ResonantSum(_reaching(nucleus, last), l_max, tolerance, partial(_from_logs, bath))
        floor = PchipInterpolator(logs, np.log(scattering[known]))(np.log(own))
        return cls(total, own, np.exp(floor), nodes)

    def compile(self) -> None:
        """Compile the kernels."""
        self.total.compile()

    def row(self, index: int, check: Callable[[], None] = lambda: None) -> ResonantNodes:
        """Make the sums at one a. `check` is called before each, and may raise to stop them."""
        a, scattering = float(self.a[index]), float(self.scattering[index])
        return ResonantNodes.at(self.total, a, self.nodes, check, scattering)

    def table(self, rows: Sequence[ResonantNodes]) -> ResonantTable:
        """The table of every `row`, in order."""
        return ResonantTable(self.total.nucleus, self.a, tuple(rows))


def other_tapers(taper: float) -> list[float]:
    """The narrower and the wider one that show a rate's sensitivity, to two digits."""
    return [float(f"{min(factor * taper, WIDEST_TAPER):.2g}") for factor in TAPER_FACTORS]


def _reaching(nucleus: Nucleus, last_row: float) -> Nucleus:
    """With its edge so far out that it does not matter."""
    return replace(nucleus, cusp=Cusp(nucleus.families, BATH_REACH * last_row))


def _from_logs(logs: PchipInterpolator, a: Array) -> Array:
    return np.nan_to_num(np.exp(logs(np.log(a))))


def _rows_near_flux(equilibrium: Equilibrium, count: int) -> Array:
    """Values of a that crowd where resonant relaxation is likely to change the rates most."""
    nucleus, potential = equilibrium.nucleus, equilibrium.potential
    hole = nucleus.black_hole
    rates = steady_rates(nucleus, partial(relativistic_L, hole), refined=False)
    inner = min(each.r[0] for each in rates)
    outer = max(each.radius_within(1 - LEFT_OUT) for each in rates)
    first, last = potential.circular_radius(potential.psi(np.array([inner, outer])))
    last = max(min(last, influence_radius(nucleus, LAST_MASS)), LEAST_RANGE * first)
    x = np.linspace(np.log(0.99 * first), np.log(last), 400)
    r = potential.radius_at(potential.circular_E(np.exp(x)))
    flux = sum(each.per_log_r_at(np.maximum(r, each.r[0])) / max(each.rate, TINY) for each in rates)
    gain = EQUAL_MASS * hole.mass / np.maximum(nucleus.stellar_mass_within(np.exp(x)), TINY)
    change = flux * (gain / (1 + gain) if hole.relativity else gain) + TINY
    # Interpolation errs as about the cube of the step, and no range is left without rows.
    within = cumulative_trapezoid((change / change.max()) ** (1 / 3) + SPARSEST, x, initial=0)
    return np.exp(np.interp(np.linspace(0, within[-1], count), within, x))
