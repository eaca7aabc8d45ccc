"""The sum of a slowly converging series, from a few of its terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import CubicSpline
from hpcwire.numerics.quadrature import gauss_rule

TAIL_TERMS = 64  # times the last sampled k; what lies beyond is added as an integral
SINGLE_TERMS, TAIL_NODES = 64, 32  # of the tail, and Gauss' for the rest of it: good to 1e-9


@dataclass(frozen=True)
class SampledSeries:
    """For terms t_k, from k = 1, such that k^2 t_k is smooth in ln k and in the end does not grow.

    The first terms are all sampled, and later ones ever more thinly, up to `reach`. Beyond that
    they are taken to fall as exp(-rate k) / k^2, until `stop` if there is one.
    """

    samples: int
    reach: int
    stop: int | None = None

    @cached_property
    def orders(self) -> tuple[int, ...]:
        """The sampled k."""
        last, orders = min(self.reach, self.stop or self.reach), [1]
        while orders[-1] < last:
            ratio = (last / orders[-1]) ** (1 / (self.samples - len(orders)))
            orders.append(max(orders[-1] + 1, round(orders[-1] * ratio)))
        return tuple(orders)

    def weights(self, terms: Array, least_rate: float = 0) -> Array:
        """Those that turn the samples into the sum, with the tail of these positive `terms`."""
        if (last := self.orders[-1]) == self.stop:
            return self.between
        # Single terms are noisy, so the tail starts from means over the last two octaves.
        k, means = self._octaves
        (earlier, later), middles = means @ (k**2 * terms), means @ k
        if not later > 0:
            return self.between
        rate = max(np.log(max(earlier / later, 1)) / (middles[1] - middles[0]), least_rate)
        beyond, weights = self._tail_rule
        tail = weights @ np.exp(-np.minimum(rate * (beyond - last / 2), 600))
        level = means[1] @ np.exp(-np.clip(rate * (k - last / 2), 0, 600))
        return self.between + means[1] * k**2 * (tail / level)

    @cached_property
    def _octaves(self) -> tuple[Array, Array]:
        """The sampled k, and the weights [octave, k] of means over the last two octaves."""
        k, last = np.array(self.orders, float), self.orders[-1]
        within = np.array([(k > last / 4) & (k <= last / 2), k > last / 2])
        return k, within / within.sum(axis=1, keepdims=True)

    @cached_property
    def _tail_rule(self) -> tuple[Array, Array]:
        """The k and the weights that sum a smooth function over k^2, beyond the last sample."""
        end = self.stop or TAIL_TERMS * self.orders[-1]
        single = np.arange(self.orders[-1] + 1.0, min(self.orders[-1] + SINGLE_TERMS, end) + 1)
        (x, weights), span = gauss_rule(TAIL_NODES), np.log((end + 0.5) / (single[-1] + 0.5))
        k = (single[-1] + 0.5) * np.exp(0.5 * span * (1 + x))
        # Euler and Maclaurin's correction to the integral, from the slopes at its two ends.
        ends, signs = np.array([single[-1], single[-1] + 1, end, end + 1]), np.array([-1, 1, 1, -1])
        at_ends = signs / (24 * ends**2)
        at_ends[2] += 0 if self.stop else 1 / end  # and all that lies beyond
        return np.r_[single, k, ends], np.r_[single**-2, 0.5 * span * weights / k, at_ends]

    @cached_property
    def between(self) -> Array:
        """The weights of the sum up to the last sample."""
        k, every = np.array(self.orders, float), np.arange(1, self.orders[-1] + 1)
        if len(k) == len(every):
            return np.ones(len(k))
        return every**-2.0 @ CubicSpline(np.log(k), np.diag(k**2))(np.log(every))
