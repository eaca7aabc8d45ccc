import numpy as np
import pytest
import reference
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hpcwire import pair_harmonics
from hpcwire.potential.gauss import wire_force

eccentricities = st.sampled_from([0, 1e-8, 0.999]) | st.floats(0, 0.999)
softenings = st.sampled_from([1e-3, 1e-2, 1])
coordinates = st.just(0.0) | st.floats(-3, 3)


def assert_matches_quadrature(x, y, e, softening):
    eta = 2 * np.pi * np.arange(2**16) / 2**16
    dx, dy = np.cos(eta) - e - x, np.sqrt(1 - e**2) * np.sin(eta) - y
    weights = (1 - e * np.cos(eta)) * (dx**2 + dy**2 + softening**2) ** -1.5 / len(eta)
    expected = np.array([weights @ dx, weights @ dy])
    # Where the force vanishes, the error is held against that of a point mass nearby.
    scale = max(np.hypot(*expected), 1 / (1 + x**2 + y**2))
    assert np.hypot(*(wire_force(x, y, 1.0, e, softening) - expected)) < 1e-9 * scale


@settings(max_examples=300)
@given(coordinates, coordinates, eccentricities, softenings)
@example(0.0, 0.0, 0.0, 1e-3)
@example(-0.5, 0.0, 0.5, 1e-3)
def test_force_anywhere(x, y, e, softening):
    assert_matches_quadrature(x, y, e, softening)


@settings(max_examples=300)
@given(st.sampled_from([0, np.pi / 2, np.pi]) | st.floats(0, 6.3), eccentricities, softenings)
def test_force_on_the_wire(eta, e, softening):
    assert_matches_quadrature(np.cos(eta) - e, np.sqrt(1 - e**2) * np.sin(eta), e, softening)


@pytest.mark.parametrize("row", [0, 4, 7, 9])
def test_harmonics_meet_the_reference(row):
    pair, expected = reference.PAIRS[row]
    u = pair_harmonics(*pair, method="gauss")
    assert np.abs(u[reference.HARMONICS] - expected).max() < 1e-5 * abs(expected[0])


def test_aliasing_is_the_sum_of_the_higher_harmonics():
    pair = 400, 0.3, 400, 0.3, 8
    true = pair_harmonics(*pair, harmonics=1024, tolerance=1e-10)
    folded = np.zeros(32)
    np.add.at(folded, np.arange(-1024, 1025) % 32, np.r_[true[:0:-1], true])
    coarse = pair_harmonics(*pair, harmonics=16, method="gauss", gauss_angles=32)
    assert np.abs(coarse - folded[:17]).max() < 1e-9 * abs(true[0])
    assert np.abs(coarse - true[:17]).max() > 1e-3 * abs(true[0])
    fine = pair_harmonics(*pair, harmonics=16, tolerance=1e-9, method="gauss")
    assert np.abs(fine - true[:17]).max() < 1e-9 * abs(true[0])
