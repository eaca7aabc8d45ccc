"""The triple sum over l, n and n' of resonant relaxation, from a sample of its terms.

It is cut into bands of m = max(n, abs(n')), an octave each. Within a band the terms are smooth in
m and in k = min(n, abs(n')), for each parity and each of the four ways to make (n, n') of them.
They are smooth in l too, once the weights w_ln are taken out.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lanes import LANES
from hpcwire.numerics.lazy_scipy import gammaln, make_interp_spline
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.numerics.series import SampledSeries

BANDS, SECTORS = 9, 4  # so m <= 512; the sectors are the four ways to make (n, n')
DEGREES = np.array(SampledSeries(LANES, 2048).orders)  # the l at which K is found
LAST_DEGREE = 16  # times m. Terms fall as l^-5, so this leaves out 1e-5


class BandTerms(NamedTuple):
    """A band's sum is that of weights[pair, degree] times the integral of B K^2 / abs(dnu/dj)."""

    n: Array
    other_n: Array
    weights: Array
    sector: Array  # 0 to 3: which of n and n' is the larger, and the sign of n'


def band_limits(band: int, l_max: int | None) -> tuple[int, int]:
    """The first and last m of a band, which is at most `l_max`. The first band has 1 and 2."""
    last = 2 ** (band + 1)
    return last // 2 + 1 if band else 1, min(last, l_max or last)


@lru_cache(maxsize=256)
def band_terms(band: int, m_samples: int, k_samples: int, l_max: int | None) -> BandTerms:
    """The pairs (n, n') that stand for a band, with about so many m of each parity and k for each.

    The weights have every factor of the sum in docs/sphere.md, "Coefficients", that does not depend
    on the orbits. With no `l_max` they include every l that matters.
    """
    first, last = band_limits(band, l_max)
    pairs = []
    for parity in range(min(2, last - first + 1)):
        for m, m_weight in _sample_m(np.arange(first + parity, last + 1, 2), m_samples):
            pairs += [(m, m, m_weight), (m, -m, m_weight)]
            for k, k_weight in _sample_k(m, k_samples):
                ways = (m, k), (m, -k), (k, m), (k, -m)
                pairs += [(*way, m_weight * k_weight) for way in ways]
    n, other_n, factors = map(np.array, zip(*sorted(pairs), strict=True))
    weights = [_degree_weights(*pair, l_max) for pair in zip(n, np.abs(other_n), strict=True)]
    sector = 2 * (n < np.abs(other_n)) + (other_n < 0)
    return BandTerms(n, other_n, (factors * n**2 / np.abs(other_n))[:, None] * weights, sector)


def _sample_m(every: Array, count: int) -> list[tuple[int, float]]:
    """Near Gauss' nodes in ln m, for terms that fall about as m^-2.5."""
    low, high = np.log(max(every[0] - 1, 0.5)), np.log(every[-1] + 1)
    wanted = low + 0.5 * (high - low) * (1 + gauss_rule(count)[0])
    return _interpolating(every, np.log(every), wanted, every**-2.5)


def _sample_k(m: int, count: int) -> list[tuple[int, float]]:
    """Crowded toward both 0 and m."""
    every = np.arange(2 - m % 2, m, 2)
    if not len(every):
        return []
    rest = 1.25 * m - every
    x = np.log(every / rest)
    return _interpolating(every, x, np.linspace(x[0], x[-1], count), 1 / every + 1 / rest)


def _interpolating(every: Array, x: Array, wanted: Array, trend: Array) -> list[tuple[int, float]]:
    """The members nearest to `wanted`, weighted to sum terms that are `trend` times a spline."""
    if len(every) <= len(wanted):
        return [(int(member), 1.0) for member in every]
    order = np.arange(len(wanted))
    nearest = np.abs(x - wanted[:, None]).argmin(axis=1)
    chosen = order + np.minimum(np.maximum.accumulate(nearest - order), len(x) - len(order))
    spline = make_interp_spline(x[chosen], np.diag(1 / trend[chosen]), k=min(3, len(order) - 1))
    return list(zip(every[chosen].tolist(), trend @ spline(x), strict=True))


def _degree_weights(n: int, other_n: int, l_max: int | None) -> Array:
    m = max(n, other_n)
    last = LAST_DEGREE * (m + 2)
    l = np.arange(m, min(l_max or last, last) + 1, 2)
    return (_w(l, n) * _w(l, other_n) / (2 * l + 1)) @ _from_degrees()[m : l[-1] + 1 : 2]


def _w(l: Array, n: int) -> Array:
    """4^-l binom(l + n, (l + n) / 2) binom(l - n, (l - n) / 2), for l in steps of 2."""
    above, below = (l[0] + n) // 2, (l[0] - n) // 2
    return _central()[above : above + len(l)] * _central()[below : below + len(l)]


@cache
def _central() -> Array:
    k = np.arange(LAST_DEGREE * (2**BANDS + 2))
    return np.exp(gammaln(k + 0.5) - gammaln(k + 1)) / np.sqrt(np.pi)


@cache
def _from_degrees() -> Array:
    """[l, lane]: interpolates K^2, as cubics in ln l through l^2 K^2 at the four nearest lanes."""
    rate, known = np.arange(LAST_DEGREE * (2**BANDS + 2) + 1) + 0.5, DEGREES + 0.5
    x, nodes = np.log(np.minimum(rate, known[-1])), np.log(known)
    lanes = np.clip(np.searchsorted(nodes, x) - 2, 0, LANES - 4)[:, None] + np.arange(4)
    matrix = np.zeros((len(rate), LANES))
    for i, lane in enumerate(lanes.T):
        rest = nodes[np.delete(lanes, i, axis=1)]
        basis = np.prod((x[:, None] - rest) / (nodes[lane, None] - rest), axis=1)
        matrix[np.arange(len(rate)), lane] = basis * (known[lane] / rate) ** 2
    return matrix
