"""Growing modes, against independent values and the theory of cold discs."""

import numpy as np
import pytest
from reference import SOFT, SOFT_MODES
from support import job_with, laplace_lagrange_rings

import hpcwire
from hpcwire.physics.disc.response.matrix import ResponseMatrix
from hpcwire.physics.disc.response.modes import fastest_growth
from hpcwire.physics.disc.response.resolution import Resolution


def speeds(settings, harmonic=1):
    modes = hpcwire.find_modes(job_with(settings), harmonic)
    return modes.pattern_speed + 1j * modes.growth_rate / harmonic, modes


def test_one_function_with_a_maxwellian_has_the_jeans_mode():
    """With S = dF/dw, M(p) = int F dw / (w - p)^2. So p = i (1 - 3 sigma^2 / 2) if F is narrow."""
    sigma = 0.1
    w = sigma * np.linspace(-6, 6, 301)
    S = -w / sigma**2 * np.exp(-0.5 * (w / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
    attracting, repelling = (ResponseMatrix(w[None], sign * S[:, None], 1) for sign in (1, -1))
    k, rate = fastest_growth((1, 3), [repelling, attracting])
    assert (k, rate) == (3, pytest.approx(3 * (1 - 1.5 * sigma**2), rel=1e-3))
    assert fastest_growth((1,), [repelling]) is None


@pytest.mark.parametrize(
    "share", [pytest.param(s, marks=[pytest.mark.slow] * (s != 0.02)) for s in SOFT_MODES]
)
def test_the_soft_disc_has_one_mode(share):
    (p,), modes = speeds(SOFT | {"disc.retrograde_fraction": share})
    assert abs(p - SOFT_MODES[share]) < 0.003 * abs(p)
    assert modes.growth_rate_error[0] < 1e-3 * abs(p)


@pytest.mark.slow
@pytest.mark.parametrize("harmonic", [1, 2, 3, 4])
def test_the_paper_s_disc_is_stable(harmonic):
    found, modes = speeds({}, harmonic)
    assert found.shape == (0,)
    assert modes.surface_density.shape == (0, len(modes.radius))


@pytest.mark.slow
def test_a_mirror_image_has_the_mirrored_mode_and_the_error_is_true():
    (p,), modes = speeds(SOFT | {"disc.retrograde_fraction": 0.1})
    (mirrored,), _ = speeds(SOFT | {"disc.retrograde_fraction": 0.9})
    (finer,), _ = speeds(SOFT | {"disc.retrograde_fraction": 0.1, "modes.tolerance": 3e-4})
    assert abs(mirrored + p.conjugate()) < 1e-5 * abs(p)
    assert abs(finer - p) < modes.growth_rate_error[0]


def test_the_error_is_true_where_half_the_lines_agree_by_chance():
    """The slower mode is 8e-4 off with 33 lines, and only 3e-4 with 17. These are with 161."""
    disc = {"model": "power_law", "inner_radius": 247, "outer_radius": 607, "slope": 1.08}
    disc |= {"mass": 10800, "dispersion": 0.15, "softening": 11.3, "retrograde_fraction": 0.431}
    settings = {f"disc.{key}": value for key, value in disc.items()} | {"cusp.mass": 8930}
    found, modes = speeds(settings | {"modes.tolerance": 0.03})
    true = np.abs(found - [0.006925 + 0.042418j, 0.006109 + 0.025197j])
    assert np.all((true < modes.growth_rate_error) & (modes.growth_rate_error < 3 * true))


@pytest.mark.slow
def test_the_error_of_the_rings_is_found_in_a_cold_disc_with_little_softening(monkeypatch):
    monkeypatch.setattr("hpcwire.physics.disc.response.modes.ERROR_SHARE", 0)  # of all the others
    cold = {"disc.dispersion": 0.04, "disc.softening": 0.4, "disc.retrograde_fraction": 0.2}
    found, modes = speeds(cold | {"modes.tolerance": 0.03})
    monkeypatch.setattr(Resolution, "rings", 4 * len(modes.radius))
    finer, _ = speeds(cold | {"modes.tolerance": 0.03})
    assert 1 / 3 < abs(found[0] - finer[0]) / modes.growth_rate_error[0] < 1


@pytest.mark.slow
def test_a_cold_disc_has_the_modes_of_laplace_lagrange_rings():
    cold = {"disc.dispersion": 0.003, "disc.softening": 60, "black_hole.relativity": False}
    cold |= {"grid.radial_extent": 4, "grid.action_extent": 20, "disc.retrograde_fraction": 0.3}
    found, modes = speeds(cold | {"modes.tolerance": 2e-4})
    a, matrix = laplace_lagrange_rings(60, 0.3)
    values, vectors = np.linalg.eig(matrix)
    growing = np.argsort(-values.imag)[:2]  # slower ones would need more rings
    assert found[: len(growing)] == pytest.approx(values[growing], rel=2e-3)

    # By that mean of g cos f, rings with mass times e of m(a) give Sigma = m / a - dm / da.
    m = np.exp(-0.5 * ((a - 400) / 60) ** 2) * ([0.7, 0.3] @ vectors[:, growing[0]].reshape(2, -1))
    expected = m / a - np.gradient(m, a)
    ours = np.interp(a, modes.radius, modes.surface_density[0])
    assert abs(np.vdot(expected, ours)) > 0.99 * np.linalg.norm(expected) * np.linalg.norm(ours)
