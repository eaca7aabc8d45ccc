"""The steady rates of disruptions and plunges, with resonant relaxation and general relativity.

They are those of `steady_rates`, with a `RelativisticCone` and the diffusion of a `ResonantTable`.
Rates are per kyr. See docs/rates.md.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import CubicSpline
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.disruption import SHARE_ERROR, RelativisticCone, relativistic_L
from hpcwire.physics.sphere.resonant_table import ResonantTable
from hpcwire.physics.sphere.steady import SteadyRate, steady_rates
from hpcwire.physics.sphere.table import OF_CHANGE, ResonantNodes

# The q at which the depths are found, and between which they are splined to 1e-4. Beyond these the
# cone is quite empty, or quite full.
LOG_Q = np.linspace(np.log(1e-10), np.log(30), 70)


@dataclass(frozen=True, eq=False)
class TotalRate:
    """The captures of one family's stars. The errors are numerical, and those of any table."""

    steady: SteadyRate  # by radius; its own error is the whole `error`
    cone: RelativisticCone
    disrupted: float
    disrupted_error: float
    swallowed: float
    swallowed_error: float

    @property
    def rate(self) -> float:
        """The stars disrupted or swallowed."""
        return self.steady.rate

    @property
    def error(self) -> float:
        """That of the `rate`."""
        return self.steady.error

    def deeper_than(self, beta: Array) -> Array:
        """The rate of disruptions deeper than each beta = tidal radius / pericentre >= 1."""
        own = self.steady
        shares = CubicSpline(LOG_Q, self.cone.deeper_than(beta, np.exp(LOG_Q)))
        found = shares(np.log(np.clip(own.q, *np.exp(LOG_Q[[0, -1]]))))
        return np.asarray((own.weights * own.per_log_r) @ np.maximum(found, 0))


def total_rates(
    nucleus: Nucleus, table: ResonantTable | None = None, *, refined: bool = True
) -> tuple[TotalRate, ...]:
    """Those of each of the cusp's families. It raises `NoIsotropicDF`.

    With no table, two-body relaxation acts alone. A table serves any Coulomb logarithm. Unless
    `refined`, the errors are not found, which is several times quicker.
    """
    hole = nucleus.black_hole
    solve = partial(steady_rates, nucleus, partial(relativistic_L, hole))
    cones = [RelativisticCone.of(hole, family) for family in nucleus.families]
    found = solve(table.diffusion if table else None, refined=refined)
    errors = np.zeros((len(cones), 3))
    if table and refined:
        changes = ResonantNodes.plus_error, ResonantNodes.thinned
        tables = table, *map(table.changed, changes), table.thinned_in_a()
        variants = zip(*(solve(each.diffusion, refined=False) for each in tables), strict=True)
        errors = np.array(list(map(_errors_from_sums, cones, variants)))
    return tuple(map(_split, cones, found, errors))


def _parts(cone: RelativisticCone, steady: SteadyRate) -> Array:
    """What each node adds to the rate: [all, disrupted or swallowed, node]."""
    share = cone.disrupted(np.maximum(steady.q, 1e-300))
    return steady.weights * steady.per_log_r * np.array([np.ones_like(share), share, 1 - share])


def _errors_from_sums(cone: RelativisticCone, variants: tuple[SteadyRate, ...]) -> Array:
    """Of the three `_parts`: from the error of D, and from its interpolation in a and in j.

    Changes at different radii may cancel by chance, so the interpolation's are added in size.
    """
    base, raised, *halves = (_parts(cone, each) for each in variants)
    return np.abs(raised - base).sum(axis=1) + OF_CHANGE * np.abs(halves - base).sum(axis=(0, 2))


def _split(cone: RelativisticCone, steady: SteadyRate, from_sums: Array) -> TotalRate:
    parts = _parts(cone, steady).sum(axis=1)
    shares = parts / max(parts[0], 1e-300)
    rates, errors = steady.rate * shares, from_sums + steady.error * shares
    errors[1:] += SHARE_ERROR * rates[0] * (rates[1] > 0)
    _, disrupted, swallowed = np.column_stack([rates, errors]).tolist()
    return TotalRate(replace(steady, error=float(errors[0])), cone, *disrupted, *swallowed)
