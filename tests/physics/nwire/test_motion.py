from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import GM
from wires import SPACED, against_rebound, drawn, soft, system_of, velocities

from hpcwire.physics.nwire.initial_conditions import PERTURBATION
from hpcwire.physics.nwire.integration import WireIntegrator
from hpcwire.physics.nwire.planar.part import Part
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.physics.nwire.planar.time_step import foreseen_step, longest_step
from hpcwire.physics.nwire.wire_set import WireSet


def lopsided(j, relativity=True):
    """Sixty wires with aligned apsides, and after them some light ones that they pull about."""
    _, start, tables = drawn(soft(nwire__wires=60, black_hole__relativity=relativity), 0.08)
    I = np.full(len(j), np.sqrt(GM * 420))
    light = WireSet.of(np.array(j) * I, I, np.linspace(1, 5, len(j)), 1e-5, 0)
    return tables, WireSet.joined([WireSet.of(start.L, start.I, 0 * start.I, start.mass, 0), light])


def evolved(tables, start, step, tau):
    system = system_of(tables, start)
    for n in range(round(tau / step)):
        system.advance(n * step, step)
    return system


def precisely(tables, start, tau):
    def slope(_, points):
        return velocities(system_of(tables, start._replace(points=points.reshape(3, -1)))).ravel()

    path = solve_ivp(slope, (0, tau), start.points.ravel(), "DOP853", rtol=1e-9, atol=1e-10).y
    return path.reshape(3, len(start.I), -1)


def test_a_wires_point_has_its_eccentricity_vector():
    wire = WireSet.of(np.array([-4.0]), np.array([5.0]), np.pi / 6, 1.0, 0)
    assert wire.points.ravel() == pytest.approx([0.3 * np.sqrt(3), 0.3, -0.8])


def test_the_steps_converge_quickly_through_circular_and_radial_orbits():
    tables, start = lopsided([1.0, -1.0, 0.02, 0.01, -0.01, 0.0], relativity=False)
    path = precisely(tables, start, 12)
    assert (path[2].min(axis=1) * path[2].max(axis=1) < 0).any()
    errors = [
        np.linalg.norm(evolved(tables, start, h, 12).parts[0].points - path[..., -1])
        for h in (1.5, 0.75)
    ]
    assert errors[0] < 2e-4
    assert errors[1] < errors[0] / 8  # not 16, as the splines' force has only one derivative


def test_fast_wires_take_their_own_steps(monkeypatch):
    tables, start = lopsided([0.007, -0.008, 0.03, -0.03, 0.04])
    steps, finish = [], Part.finish
    monkeypatch.setattr(Part, "finish", lambda part: steps.append(1) or finish(part))
    system, exact = evolved(tables, start, 1.5, 6), precisely(tables, start, 6)[..., -1]
    assert np.abs(system_of(tables, start).precession()[0]).max() > 2
    assert len(steps) == 4
    errors = np.sort(np.abs(system.parts[0].points - exact).max(axis=0))
    assert errors[-2] < 5e-4
    assert errors[-1] < 2e-3  # the fastest, whose apsis turns many times and magnifies any error
    assert start.mass * start.I @ system.parts[0].points[2] == pytest.approx(
        start.mass @ start.L, rel=1e-11
    )


def test_a_plunged_wire_stops_and_its_energy_is_booked():
    tables, start = lopsided([0.001, 0.5])
    start.mass[start.mass < 1e-4] = 1e-3
    before, system = system_of(tables, start).energy(), evolved(tables, start, 0.5, 0.5)
    (part,), inside = system.parts, np.abs(start.L) < tables.plunge_L
    assert part.plunged.tolist() == inside.tolist()
    left = part.points[:, inside].copy()
    system.advance(0.5, 0.5)
    assert (part.points[:, inside] == left).all()
    assert abs(system.energy() + system.plunged_energy - before) < 1e-3 * abs(system.plunged_energy)


def test_a_step_that_is_too_long_is_halved():
    tables, start = lopsided([0.5, 0.02])
    long = evolved(tables, start, 200, 200).parts[0].points
    assert np.abs((long**2).sum(axis=0) - 1).max() < 1e-6
    assert start.mass * start.I @ long[2] == pytest.approx(start.mass @ start.L, rel=1e-9)


def test_circular_wires_stay_so():
    _, start, tables = drawn(soft(nwire__wires=300), 0.16)
    circles = WireSet.of(start.I, start.I, start.g, start.mass, 0)
    assert np.abs(evolved(tables, circles, 2.0, 40).parts[0].points[:2]).max() < 1e-7


def wandering(tables, start, step, steps, adaptive=False):
    """The largest changes of the energy, over its varying part, and of the angular momentum."""
    wires = WireIntegrator(partial(PlanarSystem, tables, mass=start.mass.sum()), start.parts(), [])
    system, found = wires.system, []
    circular = system_of(tables, WireSet.of(start.I, start.I, start.g, start.mass, 0)).energy()
    advance = wires.advance_adaptively if adaptive else wires.advance
    for _ in range(steps):
        L = start.mass * start.I @ system.parts[0].points[2]
        found.append([system.energy() + system.plunged_energy - circular, L])
        advance(0.0, step)
    return np.ptp(found, axis=0) / [abs(found[0][0]), start.mass @ start.I]


def test_the_energy_does_not_drift():
    _, start, tables = drawn(soft(nwire__wires=300), 0.08)
    assert wandering(tables, start, 2.0, 300)[0] < 2e-6


def test_a_wild_disc_gets_steps_that_keep_its_energy():
    """Its wires are aligned and go both ways round, so they soon pull each other through L = 0."""
    job = soft(nwire__wires=200, disc__retrograde_fraction=0.5, black_hole__relativity=False)
    _, start, tables = drawn(job, 0.08)
    start = WireSet.of(start.L, start.I, 0 * start.I, start.mass, 0)
    assert wandering(tables, start, 2.0, 10)[0] > 1e-3
    assert wandering(tables, start, 2.0, 10, adaptive=True)[0] < 1e-5


def test_fast_wires_keep_the_energy_between_them(monkeypatch):
    tables, start = lopsided([0.007, -0.008, 0.01, -0.012, 0.03, -0.03, 0.04])
    start.mass[start.mass < 1e-4] = 3e-3
    energy, L = wandering(tables, start, 0.5, 100)
    assert energy < 1e-5
    assert L < 1e-10
    monkeypatch.setattr(Part, "shift_j", lambda *_: None)
    assert wandering(tables, start, 0.5, 100)[0] > 1e-4


def test_a_step_is_undone_with_its_plunges():
    tables, start = lopsided([0.001, 0.5])
    system = system_of(tables, start)
    state, energy = system.state(), system.energy()
    system.advance(0.0, 0.5)
    assert system.plunged_energy
    system.restore(*state)
    assert (system.energy(), system.plunged_energy) == (energy, 0)


def test_the_order_of_the_parts_does_not_change_a_bit():
    _, start, tables = drawn(soft(nwire__wires=40000), 0.16)
    one, other = system_of(tables, start), system_of(tables, start)
    other.parts.reverse()
    for each in one, other:
        each.advance(0.0, 1.0)
    assert len(one.parts) == 4
    assert all(
        (a.points == b.points).all() for a, b in zip(one.parts, other.parts[::-1], strict=True)
    )
    assert one.energy() == other.energy()


def test_sources_precess_in_the_mean_field():
    """As quiet wires do by themselves. Their harmonics cancel, so one copy of each is compared."""
    _, start, tables = drawn(soft(nwire__wires=600, nwire__start="quiet"), 0.08)
    one = np.abs(start.g - 0.5) < np.pi / 6

    def of_one_copy(points):
        return system_of(tables, start._replace(mass=start.mass * one, points=points))

    found = of_one_copy(start.points).precessed_amplitudes(
        system_of(tables, start).precession(), 10
    )
    expected = of_one_copy(evolved(tables, start, 1.0, 10).parts[0].points).amplitudes()[1]
    assert np.abs(found[1] - expected).max() < 0.01 * np.abs(expected).max()


def test_a_quiet_start_has_only_its_seed():
    _, start, _ = drawn(
        soft(nwire__wires=600, nwire__start="quiet", disc__retrograde_fraction=0.5), 0.16
    )
    assert start.points[:2] @ start.mass == pytest.approx([PERTURBATION, 0], abs=0.1 * PERTURBATION)


def test_the_step_resolves_the_precession_of_most_wires():
    """Nine tenths turn by under 0.35 rad, in the smooth disc's field too, and some nearly so."""
    scenario, start, tables = drawn(soft(nwire__wires=4000), 0.08)
    omega = np.abs(scenario.theory.precession(start.L, start.I))
    for step in longest_step(scenario.disc, start, tables), foreseen_step(scenario.theory, 2):
        assert 0.25 < step * np.quantile(omega, 0.9) < 0.36


@pytest.mark.slow
def test_three_bodies_follow_rebound():
    wires, bodies = against_rebound(SPACED, [0.99, 0.995, 0.985], [0.0, 2.0, 4.5], 5e-5)
    assert (np.abs(wires - wires[0]).max(axis=0) > np.abs(wires[0])).all()
    assert (np.abs(wires - bodies).max(axis=0) < 0.01 * np.abs(bodies).max(axis=0)).all()
