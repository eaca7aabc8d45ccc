"""The logarithm that vectorises, against numpy's."""

import numpy as np

from hpcwire.numerics.compiled import compiled
from hpcwire.numerics.elementary import exp, log


@compiled
def both(x):
    return [(exp(each), log(abs(each))) for each in x]


def test_they_are_good_to_twelve_digits():
    x = np.outer([-1, 1], np.geomspace(1e-300, 700, 20000)).ravel()
    exps, logs = np.transpose(both(x))
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose(logs, np.log(np.abs(x)), rtol=0, atol=1e-12)
