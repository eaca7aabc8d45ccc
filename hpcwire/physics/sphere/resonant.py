"""Resonant relaxation of j in an isotropic cusp (Bar-Or & Fouvry 2018), to a tolerance.

Each band of orders is summed at two finenesses, and their difference is its error. The band with
the largest error is then refined, or another is added if the tail beyond the last has it. The
equation is in docs/sphere.md, "Coefficients".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.sphere.bath import CuspBath
from hpcwire.physics.sphere.orders import (
    BANDS,
    DEGREES,
    SECTORS,
    BandTerms,
    band_limits,
    band_terms,
)
from hpcwire.potential.multipoles import OrbitPotential, summed_squares

# From one level to the next every count grows by this, so a second-order error falls by more than
# half, and what is left is under the last change.
GROWTH = 1.5
FIRST_BANDS = 4  # m <= 16, which is where the terms begin to fall steadily
LAST_LEVEL = np.array([9, 9, 8, 7, 6, 5, 4, 3, 3])  # of each band; it bounds the time of one sum
LEAST_E = 0.01  # single precision loses K below this, where D is in proportion to e^2
SLOWEST_FALL = 0.6  # of one octave over the one before; terms like l^-2 give 0.5
TAIL_ERROR = 0.3  # the least error of the extrapolated tail, as a fraction of it
FUTILE = 0.2  # refinement stops once it could remove no more than this fraction of the error
SHARED = 0.4  # sectors with this fraction of the largest error are refined in the same call


class ResonantDiffusion(NamedTuple):
    """The scalar resonant relaxation of one orbit."""

    value: float  # D = <(dj)^2> / (2 dt), per kyr
    error: float
    last_order: int  # beyond it the sum is extrapolated, or stops at l_max


@dataclass(frozen=True)
class ResonantSum:
    """The sum over a cusp's resonances, for Keplerian orbits and without collective effects."""

    nucleus: Nucleus
    l_max: int | None  # the last multipole; None to sum them all
    tolerance: float
    # The sum over families of m^2 dN / d ln a, if it is not that of isotropic Keplerian orbits.
    squared_masses: Callable[[Array], Array] | None = None

    @cached_property
    def bath(self) -> CuspBath:
        """The orbits with which a test orbit may resonate."""
        return CuspBath.of(self.nucleus, self.squared_masses)

    def compile(self) -> None:
        """Compile the kernels, by the coarsest sum at one orbit."""
        self.at(self.nucleus.a_max, 0.9, np.inf)

    def at(self, a: float, j: float, floor: float = 0.0) -> ResonantDiffusion:
        """D of the orbit with this a, in mpc, and j.

        Its error is at most the tolerance times (D + floor), if that can be reached.
        """
        e2 = max(1 - j**2, LEAST_E**2)
        scale = 2 * np.pi * G / (self.nucleus.black_hole.mass * a**3) * (1 - j**2) / e2
        j = np.sqrt(1 - e2) if e2 == LEAST_E**2 else j
        nu = float(ExternalPrecession(self.nucleus).spherical(np.array(a), np.array(j)))
        bands = max(self.l_max - 1, 1).bit_length() if self.l_max else FIRST_BANDS
        levels = np.zeros((BANDS, SECTORS), int)
        sums, errors = np.zeros((2, BANDS, SECTORS))

        def refine(band: int, sectors: Array) -> None:
            level = levels[band, sectors].max() + 1
            finer = scale * self._band(a, j, nu, band, level, sectors)
            if level == 1:
                sums[band] = scale * self._band(a, j, nu, band, 0, sectors)
            # Two sums may agree by chance, so some of the error before is kept.
            change = np.maximum(np.abs(finer - sums[band]), errors[band] / GROWTH**4)
            levels[band, sectors] = level
            sums[band, sectors], errors[band, sectors] = finer[sectors], change[sectors]

        # The first band is the cheapest, and may hold nearly all, so two sums are too few for it.
        for band in 0, *range(bands):
            refine(band, np.arange(SECTORS))
        while True:
            tail, tail_error = (0.0, 0.0) if self.l_max else _tail(sums[:bands].sum(axis=1))
            value = max(sums.sum() + tail, 0.0)
            error = errors.sum() + tail_error  # sectors share their nodes, and so err alike
            reducible = errors * (levels < LAST_LEVEL[:, None])
            tail_error *= bands < BANDS
            is_futile = reducible.sum() + tail_error <= FUTILE * error
            if is_futile or error <= self.tolerance * (value + floor):
                return ResonantDiffusion(value, error, band_limits(bands - 1, self.l_max)[1])
            if tail_error > reducible.max():
                bands += 1
                refine(bands - 1, np.arange(SECTORS))
            else:
                band, sector = divmod(int(reducible.argmax()), SECTORS)
                large = reducible[band] > SHARED * reducible.max()
                refine(band, np.flatnonzero(large & (levels[band] == levels[band, sector])))

    def _band(self, a: float, j: float, nu: float, band: int, level: int, sectors: Array) -> Array:
        """A band's sum in each sector, or 0 in those not asked for."""
        terms, anomalies, cells, nodes = _sampling(band, level, tuple(sectors.tolist()), self.l_max)
        source = OrbitPotential.of(j, DEGREES, band_limits(band, self.l_max)[0], cells)
        lines = self.bath.lines(nu * terms.n / terms.other_n, a, gauss_rule(nodes))
        squares = summed_squares(source, lines, terms.n, terms.other_n, anomalies, 7.0 + level)
        sums = np.einsum("pl,pl->p", terms.weights, squares)
        return np.bincount(terms.sector, sums, minlength=SECTORS)


@lru_cache(maxsize=64)
def _sampling(
    band: int, level: int, sectors: tuple[int, ...], l_max: int | None
) -> tuple[BandTerms, Array, int, int]:
    """The terms, the anomalies for each, the test orbit's cells, and the nodes along a line.

    The counts give each source of error a like share, at twelve orbits across the barrier.
    In the higher bands that is mostly the sampling, so their orbits are resolved less.
    """
    fineness, last = GROWTH**level, band_limits(band, l_max)[1]
    detail = fineness if band < 2 else 0.7 * np.sqrt(fineness)
    m_samples = round(2 * GROWTH ** (level + (level > 0) / 2))  # all m <= 16, from level 1
    terms = band_terms(band, m_samples, round(4 * fineness), l_max)
    chosen = np.isin(terms.sector, sectors)
    terms = BandTerms(*(column[chosen] for column in terms))
    anomalies = 4 * np.ceil(detail * (20 + 0.7 * (terms.n + np.abs(terms.other_n))) / 4).astype(int)
    return terms, anomalies, 2 * round(detail * (64 + 1.5 * last)), round(12 * fineness)


def _tail(bands: Array) -> tuple[float, float]:
    """What lies beyond these octaves, as a geometric series, and the error of that."""
    if bands[-1] <= 0:
        return 0.0, 0.0
    earlier, before, last = (max(band, 1e-300) for band in bands[-3:])

    def series(ratio: float) -> float:
        ratio = min(ratio, SLOWEST_FALL)
        return last * ratio / (1 - ratio)

    tail = series(last / before)
    rising = last * (last > SLOWEST_FALL * before)
    return tail, max(abs(tail - series(before / earlier)), TAIL_ERROR * tail) + rising
