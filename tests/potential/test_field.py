import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcwire.potential.field import field_harmonics
from hpcwire.potential.radial import radial_harmonics
from hpcwire.potential.wires import Wires


def one(a, e):
    return Wires(np.array([float(a)]), np.array([float(e)]))


@pytest.mark.parametrize(("pair", "expected"), [p for p in reference.PAIRS if p[0][1] > 0])
def test_meets_the_reference(pair, expected):
    a1, e1, a2, e2, softening = pair
    harmonics = tuple(reference.HARMONICS[1:])
    [u] = field_harmonics(a1, e1, one(a2, e2), softening=softening, harmonics=harmonics, points=512)
    assert np.abs(u - expected[1:]).max() < 1e-5 * abs(expected[0])


@settings(max_examples=25)
@given(st.floats(0.3, 3), st.floats(1e-3, 1), st.floats(0, 0.97), st.floats(-3.5, -1))
def test_agrees_with_the_radial_method_at_every_k(ratio, e1, e2, log_softening):
    options = {"softening": 10**log_softening}
    expected = radial_harmonics(one(ratio, e1), one(1, e2), harmonics=96, tolerance=1e-5, **options)
    [u] = field_harmonics(
        ratio, e1, one(1, e2), harmonics=tuple(range(1, 97)), points=640, **options
    )
    assert np.abs(u - expected[1:, 0, 0]).max() < 1e-4 * abs(expected[0, 0, 0])


def test_with_no_softening_a_narrow_wire_on_itself_has_the_analytic_harmonics():
    """The kernel is then -ln(distance) / (pi a), and its expansion in cosines is 1 / k."""
    k = np.array([1, 2, 5, 20])
    [u] = field_harmonics(3, 1e-3, one(3, 1e-3), softening=1e-12, harmonics=tuple(k), points=160)
    assert u == pytest.approx(-1 / (2 * np.pi * 3 * k), rel=2e-3)
