import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcwire.potential.ring import ring_harmonics

radii = st.floats(-3, 3).map(lambda power: 10**power)


@pytest.mark.parametrize("harmonics", [0, 1, 64, 256])
@given(R1=radii, R2=st.one_of(radii, st.none()), offset=st.floats(0, 0.3))
def test_matches_a_fourier_transform(harmonics, R1, R2, offset):
    R2 = R2 or R1 * (1 + offset)
    phi = 2 * np.pi * np.arange(2**16) / 2**16
    potential = ((R1 - R2) ** 2 + 4 * R1 * R2 * np.sin(phi / 2) ** 2 + 1) ** -0.5
    expected = np.fft.rfft(potential).real[: harmonics + 1] / len(phi)
    u = np.empty((harmonics + 1, 1))
    ring_harmonics(np.array([R1]), np.array([R2]), 1.0, u)
    assert np.abs(u[:, 0] - expected).max() < 2e-11 * expected[0]
