"""The induced amplitudes, against a direct solve with the whole matrix."""

import numpy as np
import pytest

from hpcwire.physics.disc.response.amplitudes import induced_amplitudes, triangles_at
from hpcwire.physics.disc.response.matrix import ResponseMatrix, packed

RANK, NODES = 60, 21


@pytest.mark.parametrize("strength", [0, 1e-3, 3], ids=["none", "weak", "too strong to iterate"])
def test_they_solve_the_dielectric_equation(strength):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2 * NODES, RANK, RANK))
    spectrum = (strength * packed(noise @ noise.swapaxes(1, 2)) / RANK).astype(np.float32)
    whole = ResponseMatrix(np.sort(rng.random((2, NODES))), spectrum, RANK)
    omega, psi = rng.uniform(0.2, 0.8, 5), rng.standard_normal((5, RANK)).astype(np.float32)
    for response in whole, *whole.coarser():
        weights, own = response.weights(omega)[0], psi[:, : response.rank]
        expected = own - np.linalg.solve(response.dielectric(weights), own[..., None])[..., 0]
        found = induced_amplitudes(triangles_at(response, weights), own)
        assert np.abs(found - expected).max() <= 1e-3 * np.abs(expected).max()
