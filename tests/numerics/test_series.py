import numpy as np
import pytest
from scipy.special import spence

from hpcwire.numerics.series import SampledSeries


def total(series, term):
    terms = term(np.array(series.orders, float))
    return terms @ series.weights(terms)


@pytest.mark.parametrize("rate", [0, 1e-3, 1e-2, 0.1, 3])
def test_the_tail_is_summed(rate):
    found = total(SampledSeries(32, 128), lambda k: np.exp(-rate * k) / k**2)
    assert found == pytest.approx(spence(1 - np.exp(-rate)), rel=2e-5)


@pytest.mark.parametrize("stop", [1, 8, 32, 100, 128, 700])
def test_a_sum_stops_where_it_is_told_to(stop):
    series, every = SampledSeries(32, 128, stop), np.arange(1, stop + 1)
    assert len(series.orders) == min(stop, 32)
    assert total(series, lambda k: 1 / k**2) == pytest.approx((1 / every**2).sum(), rel=1e-9)
