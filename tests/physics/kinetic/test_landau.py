from dataclasses import replace

import numpy as np
import pytest
import reference
from support import TWO_POPULATIONS, tiny

import hpcwire
from hpcwire.physics.kinetic.relaxation import observables, split_in_two
from hpcwire.physics.kinetic.resonance import Bath, actions_from_mesh
from hpcwire.stages.common.model import Model


def terms_on(grid, model, bath=None):
    L, I = (actions.ravel() for actions in grid.actions())
    couplings = replace(model.couplings(48), bath=bath or model.bath)
    return couplings.coefficients(L, I, model.precession(L, I)).reshape(2, *grid.shape)


def test_exact_couplings_meet_the_reference(paper):
    rows = np.vstack([reference.DISC[:, :5], reference.TEST])
    found = hpcwire.coefficients(hpcwire.Job(), rows[:, 0], rows[:, 1])
    assert np.abs(found.drift - rows[:, 3]).max() < 3e-3 * reference.PEAKS[0]
    assert np.abs(found.diffusion - rows[:, 4]).max() < 3e-3 * reference.PEAKS[1]
    terms = np.array([found.drift, found.diffusion])[:, :8]
    flux = observables(paper.system, rows[:8, 0], rows[:8, 1], terms)[2]
    assert np.abs(flux - reference.DISC[:, 5]).max() < 3e-3 * reference.PEAKS[2]


def test_an_isotropic_df_has_no_drift():
    job = tiny(
        disc__function=lambda L, I: np.exp(-(((I - 85000) / 8000) ** 2)), disc__normalise=True
    )
    found = hpcwire.coefficients(job, [80000, 84000, -4000], [84000, 90000, 75000])
    assert (found.diffusion > 0).all()
    assert np.abs(found.drift / found.diffusion).max() < 1e-12  # 3e-4 for the paper's disc


def test_the_flux_vanishes_where_dlnF_dL_is_a_function_of_omega():
    """Omega is held at the paper's while the DF is replaced by one that fits it."""
    model = Model(tiny())
    grid, (x, y) = model.grid, np.indices(model.bath.omega.shape).reshape(2, -1)

    def log_slope(omega):
        return 3e-4 + 4e-3 * omega**2

    fields = model.bath.fields.copy()
    fields[:, 2] = -fields[:, 3] * log_slope(model.bath.omega[x, y])
    friction, diffusion = terms_on(grid, model, Bath(grid.domain, model.bath.omega, fields))
    spreading = diffusion * log_slope(model.precession(*grid.actions()))
    assert np.abs(friction + spreading).max() < 1e-4 * spreading.max()


def test_total_angular_momentum_is_conserved():
    model = Model(tiny(disc__softening=20, table__harmonics=4))
    (x, x_weights), (y, y_weights) = map(np.polynomial.legendre.leggauss, (32, 10))
    L, Jr = actions_from_mesh(model.system.domain, *np.meshgrid(0.5 + x / 2, 0.5 + y / 2))
    weights, L, I = (
        (np.outer(y_weights, x_weights) * L * Jr**0.5).ravel(),
        L.ravel(),
        (L + Jr).ravel(),
    )
    terms = model.couplings(48).coefficients(L, I, model.precession(L, I))
    flux = observables(model.system, L, I, terms)[2]
    assert abs(weights @ flux) < 3e-3 * weights @ np.abs(flux)


def test_segregation_follows_the_papers_closed_form():
    model = Model(tiny(disc__softening=20, table__harmonics=4, grid__n=24))
    grid, terms = model.grid, terms_on(model.grid, model)
    system, (L, I) = model.system, grid.actions()
    light, heavy = split_in_two(system.populations[0], grid, terms)
    integral = (grid.volumes * terms[1] * system.domain.slope(system.df, L, I)).sum()
    expected = 0.25 * (1 - 10) * integral / (grid.volumes * light.df).sum()
    assert expected < 0
    assert light.mean_L_rate == pytest.approx(expected, rel=5e-3)
    assert heavy.mean_L_rate == pytest.approx(-expected, rel=0.02)


def test_coefficients_scale_with_the_star_masses():
    wires = [80000, -3000], [84000, 75000]
    base = hpcwire.coefficients(tiny(), *wires)
    heavier = hpcwire.coefficients(tiny(disc__populations=[{"star_mass": 7}]), *wires, star_mass=7)
    mixed = hpcwire.coefficients(tiny(disc__populations=TWO_POPULATIONS), *wires, star_mass=10)
    assert heavier.drift == pytest.approx(7 * base.drift, rel=1e-6)
    assert heavier.diffusion == pytest.approx(7 * base.diffusion, rel=1e-6)
    assert mixed.drift == pytest.approx(10 * base.drift, rel=1e-6)
    assert mixed.diffusion == pytest.approx(5.5 * base.diffusion, rel=1e-6)
