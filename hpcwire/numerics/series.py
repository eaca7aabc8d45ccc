"""The sum of a slowly converging series, from a few of its terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import CubicSpline

TAIL_TERMS = 64  # times the last sampled k; what lies beyond is added as an integral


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
        k, last = np.array(self.orders, float), self.orders[-1]
        if last == self.stop:
            return self.between
        # Single terms are noisy, so the tail starts from means over the last two octaves.
        octaves = (k > last / 4) & (k <= last / 2), k > last / 2
        earlier, later = ((k**2 * terms)[octave].mean() for octave in octaves)
        middles = [k[octave].mean() for octave in octaves]
        if not later > 0:
            return self.between
        rate = max(np.log(max(earlier / later, 1)) / (middles[1] - middles[0]), least_rate)
        beyond = np.arange(last + 1, (self.stop or TAIL_TERMS * last) + 1)
        decay = np.exp(-np.minimum(rate * (beyond - last / 2), 600))
        tail = decay @ beyond**-2.0 + (0 if self.stop else decay[-1] / beyond[-1])
        level = np.exp(-np.minimum(rate * (k[octaves[1]] - last / 2), 600)).sum()
        return self.between + octaves[1] * k**2 * tail / level

    @cached_property
    def between(self) -> Array:
        """The weights of the sum up to the last sample."""
        k, every = np.array(self.orders, float), np.arange(1, self.orders[-1] + 1)
        if len(k) == len(every):
            return np.ones(len(k))
        return every**-2.0 @ CubicSpline(np.log(k), np.diag(k**2))(np.log(every))
