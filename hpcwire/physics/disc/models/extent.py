"""How far a DF's mass reaches. Bounds are rounded, so that they are the same on every machine."""

from dataclasses import replace

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import brentq
from hpcwire.physics.disc.models.distributions import DF, Domain


def domain_holding(share: float, df: DF, whole: Domain) -> Domain:
    """A domain that holds this share of the DF's mass in `whole`.

    A quarter of the rest lies beyond each end in L, and half beyond Jr_max.
    """
    L, _, mass = _cells(df, whole)
    if not (wanted := share * whole.integrate(df)) > 0:
        return whole
    edges, below = np.geomspace(whole.L_min, whole.L_max, len(L) + 1), _cumulative(mass.sum(axis=1))
    ends = np.interp([(1 - share) / 4, 1 - (1 - share) / 4], below, edges)
    low, high = np.round(ends, 3 - int(np.floor(np.log10(min(np.ptp(ends), ends[0])))))
    domain = Domain(max(float(low), whole.L_min), min(float(high), whole.L_max), whole.Jr_max)

    def excess(Jr_max: float) -> float:
        return replace(domain, Jr_max=Jr_max).integrate(df) - wanted

    if excess(whole.Jr_max) <= 0:
        return domain
    return replace(domain, Jr_max=float(f"{brentq(excess, 0, whole.Jr_max, rtol=1e-7):.4g}"))


def eccentric_reach(share: float, df: DF, domain: Domain) -> float:
    """The ln(I / L) under which this share of the domain's mass lies."""
    L, Jr, mass = (array.ravel() for array in _cells(df, domain))
    order = np.argsort(Jr / L)
    reach = np.interp(share, _cumulative(mass[order])[1:], np.log1p(Jr / L)[order])
    return float(f"{reach:.2g}")


def _cells(df: DF, domain: Domain) -> tuple[Array, Array, Array]:
    """L, Jr and a number in proportion to the mass, for cells even in ln L and Jr^(1/3)."""
    x, y = np.meshgrid((np.arange(500) + 0.5) / 500, (np.arange(100) + 0.5) / 100, indexing="ij")
    L, Jr = domain.L_min * (domain.L_max / domain.L_min) ** x, domain.Jr_max * y**3
    return L, Jr, df(L, L + Jr) * L * y**2


def _cumulative(mass: Array) -> Array:
    return np.r_[0, np.cumsum(mass)] / mass.sum()
