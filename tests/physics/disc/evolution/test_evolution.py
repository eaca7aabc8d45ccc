"""The evolution's scheme, on a softened disc so that tables of several sizes are cheap."""

from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from reference import SOFT, SOFT_MODES
from scipy.special import xlogy
from support import TWO_POPULATIONS, job_with, tiny

from hpcwire.numerics.workspace import Workspace
from hpcwire.physics.disc.evolution.equation import LandauEquation
from hpcwire.physics.disc.evolution.faces import (
    TABLE_WIDTH,
    couplings_from_table,
    face_values,
    resonance_widths,
)
from hpcwire.physics.disc.evolution.mean_field import MeanField
from hpcwire.physics.disc.evolution.on_grid import GridMethod
from hpcwire.physics.disc.evolution.particles import ParticleMethod
from hpcwire.physics.disc.evolution.resonances import resonances
from hpcwire.physics.disc.evolution.response import GridResponse
from hpcwire.physics.disc.kinetic.interpolated import coefficients_from_table
from hpcwire.physics.disc.kinetic.relaxation import interior, response
from hpcwire.physics.nucleus.constants import G
from hpcwire.potential.tiles import radial_tile
from hpcwire.scenario.objects import disc_scenario


@cache
def couplings(n):
    scenario = disc_scenario(tiny(grid__n=n))
    wires = scenario.disc.wires(*(a.ravel() for a in scenario.grid.actions(covering=True)))
    _, table = radial_tile(
        wires, wires, softening=8, harmonics=8, tolerance=1e-5, workspace=Workspace()
    )
    return scenario.disc.GM**2 * table.reshape(scenario.grid.covering_shape * 2)


class InMemory:
    def __init__(self, grid):
        self.faces = couplings_from_table(couplings(grid.n), grid)

    def build(self, omega, widths, dressing=None):
        self.integrate = resonances(self.faces, 0, omega, widths).dot


def equation_for(n, **settings):
    scenario = disc_scenario(tiny(grid__n=n, **settings))
    equation = LandauEquation(
        MeanField(scenario.disc, scenario.grid, scenario.theory.precession), InMemory(scenario.grid)
    )
    equation.update_resonances(equation.field.initial)
    return scenario, equation


def evolved(method, tau):
    states = [method.start()]
    while states[-1].tau < tau:
        states.append(method.step(states[-1], tau))
    return [state.F for state in states]


def test_the_first_step_converges_to_the_landau_stage():
    errors = []
    for n in 15, 30, 60:
        scenario, equation = equation_for(n)
        grid = scenario.grid
        rows = couplings(n)[:, : grid.shape[1]].reshape(*grid.shape, -1)
        omega = scenario.theory.precession(*grid.actions())
        terms = np.stack(
            [
                coefficients_from_table(scenario.theory.bath, grid, l, omega[l], rows[l])
                for l in range(n + 1)
            ],
            axis=1,
        )
        expected = interior(response(scenario.disc.populations[0], grid, terms).rate)
        before, after = evolved(GridMethod(equation, 1e-4), 1e-3)
        errors.append(
            np.abs(interior((after - before)[0] / 1e-3) - expected).sum() / np.abs(expected).sum()
        )
    assert errors[2] < 0.7 * errors[1] < 0.49 * errors[0]
    assert errors[2] < 0.1


def stationary_flux(n, log_slope):
    """The flux of a DF built to have this dlnF/dL(Omega), over its diffusive part."""
    scenario, equation = equation_for(n)
    step, F = scenario.grid.step, equation.field.initial.copy()
    for j in range(1, F.shape[2]):
        F[0, :-1, j] = F[0, 1:, j - 1] * np.exp(-step * log_slope(equation.omega[0, :, j - 1]))
    value, slope = face_values(F, scenario.grid)
    _, diffusion, flux = equation.coefficients(value, slope)
    return np.abs(flux).max() / np.abs(diffusion * slope).max()


def test_a_df_whose_log_slope_is_a_function_of_omega_stands_still():
    errors = [
        stationary_flux(n, lambda omega: 2e-4 + 1e-4 * np.sin(12 * omega)) for n in (15, 30, 60)
    ]
    assert errors[2] < 0.5 * errors[1] < 0.25 * errors[0]
    assert errors[2] < 5e-3
    assert stationary_flux(15, lambda omega: 2e-4 - 5e-4 * omega) < 1e-12  # Boltzmann's


def without_beta(n):
    """The energy's leak with the plain symmetric flux, and how much beta changes that flux."""
    scenario, equation = equation_for(n)
    value, slope = face_values(equation.field.initial, scenario.grid)
    flux = equation.coefficients(value, slope)[2].ravel()
    plain_w = InMemory(scenario.grid)
    plain_w.build(equation.omega, resonance_widths(equation.omega[0], TABLE_WIDTH))
    value, slope = value.ravel(), slope.ravel()
    A, D = scenario.grid.step**2 * plain_w.integrate(np.array([-slope, value]))
    plain = (A * value + D * slope) / scenario.disc.mass
    work = equation.omega.ravel() * plain
    return abs(work.sum()) / np.abs(work).sum(), np.abs(flux - plain).max() / np.abs(plain).max()


def test_the_term_that_holds_the_energy_vanishes_with_the_resonance_width():
    """It makes sum Omega flux zero whatever the scheme's faults, so it must not be hiding one."""
    leaks, changes = np.transpose([without_beta(n) for n in (15, 30, 60)])
    assert (leaks[1:] < leaks[:-1] / 3).all()
    assert (changes[1:] < changes[:-1] / 2).all()
    assert leaks[-1] < 1e-3


@pytest.mark.parametrize("heavy", [1, 10, 100])
def test_every_step_keeps_the_conservation_laws(heavy):
    populations = [TWO_POPULATIONS[0], TWO_POPULATIONS[1] | {"star_mass": heavy}]
    scenario, equation = equation_for(15, disc__populations=populations)
    history = evolved(GridMethod(equation, 1e-4), 20000 / heavy)
    lines = np.add(*np.indices(scenario.grid.shape)).ravel()
    masses = np.array(
        [[np.bincount(lines, (f * scenario.grid.volumes).ravel()) for f in F] for F in history]
    )
    found = [equation.field.diagnose(F) for F in history]
    assert np.abs(masses / masses[0] - 1).max() < 1e-12
    assert found[-1].angular_momentum == pytest.approx(found[0].angular_momentum, rel=1e-12)
    assert found[-1].energy == pytest.approx(found[0].energy, rel=2e-4)
    assert (np.diff([d.entropy for d in found]) > 0).all()
    assert np.min(history) >= 0


def test_the_error_in_time_follows_the_tolerance():
    _, equation = equation_for(15)
    loose, tight, best = (evolved(GridMethod(equation, t), 1000)[-1] for t in (1e-3, 1e-5, 1e-8))
    errors = [np.abs(F - best).max() / best.max() for F in (loose, tight)]
    assert errors[1] < 0.2 * errors[0]
    assert errors[1] < 2e-4


def test_the_mean_eccentricity_is_that_of_the_df():
    scenario, equation = equation_for(30)
    disc, domain = scenario.disc, scenario.disc.domain
    weighted = domain.integrate(lambda L, I: disc.df(L, I) * disc.wires(L, I).e)
    found = equation.field.diagnose(equation.field.initial).mean_eccentricity[0]
    assert found == pytest.approx(weighted / domain.integrate(disc.df), rel=0.01)


def test_omega_follows_the_df():
    """The mean field of a changed DF equals that of a disc that starts as that DF."""
    _, equation = equation_for(30)
    grid = {f"grid__{name.lower()}": value for name, value in vars(equation.grid.domain).items()}
    _, other = equation_for(30, disc__width=50, disc__dispersion=0.19, **grid)
    followed = equation.field.omega(other.field.initial)
    assert np.abs(followed - other.omega).max() < 0.05 * np.abs(equation.omega - other.omega).max()


def test_particles_segregate_as_the_grid_does():
    _, equation = equation_for(30, disc__populations=TWO_POPULATIONS)
    methods = (
        GridMethod(equation, 1e-4),
        ParticleMethod(equation, 30000, 0, lambda ms: [m() for m in ms]),
    )
    changes = []
    for history in (evolved(method, 100) for method in methods):
        start, end = map(equation.field.diagnose, (history[0], history[-1]))
        assert end.mass == pytest.approx(start.mass, rel=1e-12)
        changes.append(end.mean_L - start.mean_L)
    assert changes[1] == pytest.approx(changes[0], rel=0.05)
    assert changes[0][0] < 0 < changes[0][1]


def test_the_energy_and_entropy_are_those_of_the_df():
    """From the table's U_0 between all pairs, and from a quadrature of F ln F."""
    scenario, equation = equation_for(30, black_hole__relativity=False)
    disc, grid = scenario.disc, scenario.grid
    found, wires = (
        equation.field.diagnose(equation.field.initial),
        disc.wires(*map(np.ravel, grid.actions())),
    )
    u0, _ = radial_tile(
        wires, wires, softening=8, harmonics=1, tolerance=1e-4, workspace=Workspace()
    )
    masses = 4 * np.pi**2 * disc.mass * (grid.volumes * equation.field.initial).ravel()
    assert found.energy == pytest.approx(0.5 * G * masses @ u0 @ masses, rel=0.02)
    entropy = -disc.mass * disc.domain.integrate(lambda L, I: xlogy(*[disc.df(L, I)] * 2))
    assert found.entropy == pytest.approx(entropy, rel=0.02)


def test_the_response_on_the_grid_has_the_soft_disc_s_mode():
    scenario = disc_scenario(job_with(SOFT | {"disc.retrograde_fraction": 0.5, "grid.n": 60}))
    field = MeanField(scenario.disc, scenario.grid, scenario.theory.precession)
    equation = LandauEquation(field, Mock(), GridResponse(field, 1))
    k, rate = equation.fastest_growth(field.initial)
    assert (k, rate) == (1, pytest.approx(SOFT_MODES[0.5].imag, rel=0.05))


def test_omega_at_the_faces_is_the_precession():
    """Its sign moves no resonance, so nothing else would show it."""
    scenario, equation = equation_for(15)
    L, I = (actions[:-1, 1:] for actions in scenario.grid.actions())
    expected = scenario.theory.precession(L + 0.5 * scenario.grid.step, I)
    assert np.abs(equation.omega - expected).max() < 0.01 * np.abs(expected).max()
