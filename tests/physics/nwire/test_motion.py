import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import GM
from wires import SPACED, against_rebound, drawn, ensemble_of, soft, velocities

from hpcwire.physics.nwire import measures
from hpcwire.physics.nwire.ensemble import Sources
from hpcwire.physics.nwire.pace import Pace
from hpcwire.physics.nwire.part import Part
from hpcwire.physics.nwire.starts import SEED, Start


def lopsided(j, relativity=True):
    """Sixty wires with aligned apsides, and after them some light ones that they pull about."""
    _, start, tables = drawn(soft(nwire__wires=60, black_hole__relativity=relativity), 0.08)
    I = np.full(len(j), np.sqrt(GM * 420))
    light = Start.of(np.array(j) * I, I, np.linspace(1, 5, len(j)), 1e-5, 0)
    return tables, Start.joined([Start.of(start.L, start.I, 0 * start.I, start.mass, 0), light])


def evolved(tables, start, step, tau):
    ensemble = ensemble_of(tables, start)
    for n in range(round(tau / step)):
        ensemble.advance(n * step, step)
    return ensemble


def precisely(tables, start, tau):
    def slope(_, points):
        return velocities(ensemble_of(tables, start._replace(points=points.reshape(3, -1)))).ravel()

    path = solve_ivp(slope, (0, tau), start.points.ravel(), "DOP853", rtol=1e-9, atol=1e-10).y
    return path.reshape(3, len(start.I), -1)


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
    ensemble, exact = evolved(tables, start, 1.5, 6), precisely(tables, start, 6)[..., -1]
    assert np.abs(ensemble_of(tables, start).precession()[0]).max() > 2
    assert len(steps) == 4
    errors = np.sort(np.abs(ensemble.parts[0].points - exact).max(axis=0))
    assert errors[-2] < 5e-4
    assert errors[-1] < 2e-3  # the fastest, whose apsis turns many times and magnifies any error
    assert start.mass * start.I @ ensemble.parts[0].points[2] == pytest.approx(
        start.mass @ start.L, rel=1e-11
    )


def test_a_plunged_wire_stops_and_its_energy_is_booked():
    tables, start = lopsided([0.001, 0.5])
    start.mass[start.mass < 1e-4] = 1e-3
    before, ensemble = ensemble_of(tables, start).energy(), evolved(tables, start, 0.5, 0.5)
    (part,), inside = ensemble.parts, np.abs(start.L) < tables.plunge_L
    assert part.plunged.tolist() == inside.tolist()
    left = part.points[:, inside].copy()
    ensemble.advance(0.5, 0.5)
    assert (part.points[:, inside] == left).all()
    assert abs(ensemble.energy() + ensemble.carried_energy - before) < 1e-3 * abs(
        ensemble.carried_energy
    )


def test_a_step_that_is_too_long_is_halved():
    tables, start = lopsided([0.5, 0.02])
    long = evolved(tables, start, 200, 200).parts[0].points
    assert np.abs((long**2).sum(axis=0) - 1).max() < 1e-6
    assert start.mass * start.I @ long[2] == pytest.approx(start.mass @ start.L, rel=1e-9)


def test_circular_wires_stay_so():
    _, start, tables = drawn(soft(nwire__wires=300), 0.16)
    circles = Start.of(start.I, start.I, start.g, start.mass, 0)
    assert np.abs(evolved(tables, circles, 2.0, 40).parts[0].points[:2]).max() < 1e-7


def wandering(tables, start, step, steps, paced=False):
    """The largest changes of the energy, over its varying part, and of the angular momentum."""
    ensemble, found = ensemble_of(tables, start), []
    circular = ensemble_of(tables, Start.of(start.I, start.I, start.g, start.mass, 0)).energy()
    mover = Pace(ensemble, circular, 0) if paced else ensemble
    for _ in range(steps):
        L = start.mass * start.I @ ensemble.parts[0].points[2]
        found.append([ensemble.energy() + ensemble.carried_energy - circular, L])
        mover.advance(0.0, step)
    return np.ptp(found, axis=0) / [abs(found[0][0]), start.mass @ start.I]


def test_the_energy_does_not_drift():
    _, start, tables = drawn(soft(nwire__wires=300), 0.08)
    assert wandering(tables, start, 2.0, 300)[0] < 2e-6


def test_a_wild_disc_gets_steps_that_keep_its_energy():
    """Its wires are aligned and go both ways round, so they soon pull each other through L = 0."""
    job = soft(nwire__wires=200, disc__retrograde_fraction=0.5, black_hole__relativity=False)
    _, start, tables = drawn(job, 0.08)
    start = Start.of(start.L, start.I, 0 * start.I, start.mass, 0)
    assert wandering(tables, start, 2.0, 10)[0] > 1e-3
    assert wandering(tables, start, 2.0, 10, paced=True)[0] < 1e-5


def test_fast_wires_keep_the_energy_between_them(monkeypatch):
    tables, start = lopsided([0.007, -0.008, 0.01, -0.012, 0.03, -0.03, 0.04])
    start.mass[start.mass < 1e-4] = 3e-3
    energy, L = wandering(tables, start, 0.5, 100)
    assert energy < 1e-5
    assert L < 1e-10
    monkeypatch.setattr(Part, "push", lambda *_: None)
    assert wandering(tables, start, 0.5, 100)[0] > 1e-4


def test_a_step_is_undone_with_its_plunges():
    tables, start = lopsided([0.001, 0.5])
    ensemble = ensemble_of(tables, start)
    undo, energy = ensemble.bookmark(), ensemble.energy()
    ensemble.advance(0.0, 0.5)
    assert ensemble.carried_energy
    undo()
    assert (ensemble.energy(), ensemble.carried_energy) == (energy, 0)


def test_the_order_of_the_parts_does_not_change_a_bit():
    _, start, tables = drawn(soft(nwire__wires=40000), 0.16)
    one, other = ensemble_of(tables, start), ensemble_of(tables, start)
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
        return ensemble_of(tables, start._replace(mass=start.mass * one, points=points))

    sources = Sources(ensemble_of(tables, start))
    sources.ensemble = of_one_copy(start.points)
    expected = of_one_copy(evolved(tables, start, 1.0, 10).parts[0].points).amplitudes()[1]
    assert np.abs(sources.amplitudes(10)[1] - expected).max() < 0.01 * np.abs(expected).max()


def test_a_quiet_start_has_only_its_seed():
    _, start, _ = drawn(
        soft(nwire__wires=600, nwire__start="quiet", disc__retrograde_fraction=0.5), 0.16
    )
    assert start.points[:2] @ start.mass == pytest.approx([SEED, 0], abs=0.1 * SEED)


def test_a_random_walk_gives_its_diffusion():
    L = np.random.default_rng(0).normal(0, np.sqrt(2 * 7), (13, 20000)).cumsum(axis=0) + 1e5
    assert measures.squared_changes(L, 1 / 20000) == pytest.approx(14 * np.arange(13), rel=0.03)
    assert [measures.diffusion_lags(n) for n in (2, 3, 13, 25)] == [(0, 1), (0, 1), (2, 6), (4, 12)]


def test_a_mode_is_measured_however_far_it_turns_between_snapshots():
    rate, tau = 0.05 + 0.4j, np.arange(12) * 30.0
    vector = np.array([1e-6 * np.exp(rate * tau) / np.hypot(1, 1e-5 * np.exp(0.05 * tau))])
    assert measures.growth(vector, rate * vector, 1e-6, 0.3).rate == pytest.approx(rate)
    assert measures.growth(vector[:, :2], rate * vector[:, :2], 1e-6, 0.3) is None


@pytest.mark.slow
def test_three_bodies_follow_rebound():
    wires, bodies = against_rebound(SPACED, [0.99, 0.995, 0.985], [0.0, 2.0, 4.5], 5e-5)
    assert (np.abs(wires - wires[0]).max(axis=0) > np.abs(wires[0])).all()
    assert (np.abs(wires - bodies).max(axis=0) < 0.01 * np.abs(bodies).max(axis=0)).all()
