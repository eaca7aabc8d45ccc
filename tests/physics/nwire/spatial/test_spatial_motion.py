"""Wires and annuli in time, in three dimensions."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from spatial_wires import (
    NEWTONIAN,
    REFERENCE_STARS,
    Orbits,
    against_rebound,
    cluster,
    inclined_bodies,
    kozai_lidov,
    relative,
)
from support import GM
from wires import drawn, soft, system_of

from hpcwire.physics.nucleus.components import BlackHole, Companion, Cusp, Family, Nucleus
from hpcwire.physics.nucleus.constants import C
from hpcwire.physics.nwire.collocation import TURN
from hpcwire.physics.nwire.spatial import wires as wire_parts
from hpcwire.physics.nwire.spatial.collocation import next_history, predicted_rates
from hpcwire.physics.nwire.spatial.losses import is_lost
from hpcwire.physics.nwire.spatial.measures import DiscFrame, coherence_time
from hpcwire.physics.nwire.spatial.time_step import longest_step

IN_A_CUSP = Nucleus(NEWTONIAN.black_hole, Cusp((Family(1e6, 1000, 1.75),), 1000))


def test_kozai_lidov_cycles_reach_their_greatest_eccentricity_on_time():
    e, time = kozai_lidov()
    assert e == pytest.approx(0.76379, abs=5e-5)
    assert time == pytest.approx(3.8538, rel=1e-4)


@pytest.mark.parametrize("annuli", [False, True])
def test_a_tilted_spin_turns_the_orbit_as_lense_and_thirring_say(annuli):
    hole = BlackHole(4e6, False, 1.0, spin_inclination=0.8, spin_node=2.0)
    star = {"a": 1, "e": 0.6, "inclination": 0.4, "node": 1, "argument": 2, "mass": 1}
    orbit = Orbits(star, 2, 0.1, Nucleus(hole), annuli=annuli)
    rate, j, e = 2 * GM**2 / (C * 0.8) ** 3, orbit.j[:, 0], orbit.e[:, 0]
    assert rate == pytest.approx(0.0438827, rel=1e-6)
    nodal = Rotation.from_rotvec(rate * 50 * hole.spin_axis)
    apsidal = Rotation.from_rotvec(-3 * rate * 50 * (hole.spin_axis @ j) * j / 0.64)
    orbit.advance(50, steps=60)
    assert orbit.j[:, 0] == pytest.approx(nodal.apply(j), abs=1e-7)
    if not annuli:
        assert orbit.e[:, 0] == pytest.approx((nodal * apsidal).apply(e), abs=1e-6)


@pytest.mark.parametrize("annuli", [False, True])
def test_the_steps_keep_the_angular_momentum_the_energy_and_each_orbit(annuli):
    orbits = Orbits(REFERENCE_STARS, 8, 40.0, annuli=annuli)
    orbits.advance(5 / np.median(np.abs(orbits.precession()[int(annuli)])))
    momentum, energy = orbits.errors()
    assert momentum < 1e-13
    assert 0 < energy < 1e-5
    assert relative(orbits.j, orbits.start.points[:3]) > 0.5
    assert (orbits.j**2 + orbits.e**2).sum(axis=0) == pytest.approx(1, abs=1e-6)


def test_the_step_resolves_a_thin_discs_vertical_frequency():
    """Two nearly coplanar rings hardly move, but oscillate at Laplace and Lagrange's frequency."""
    stars = {"a": [100, 200], "e": 0, "inclination": [1e-4, 0], "node": 0, "argument": 0}
    rings = Orbits(stars | {"mass": 1000}, 16, 0.1)
    step = longest_step(rings.tables, rings.start, lambda: None) / rings.model.tau_per_kyr
    assert step * 2.919769e-4 == pytest.approx(TURN, rel=0.25)


def test_the_history_foretells_a_cubic_whatever_the_steps():
    cubic, history, now = np.polynomial.Polynomial([1, -2, 0.5, 0.3]), np.zeros((4, 1, 1)), 0.0
    times = 0.5 + np.array([-1, 1]) / np.sqrt(12)
    for step in 0.2, 0.2, 0.1, 0.4:
        history = next_history(history, cubic(now + step * times)[:, None, None], step)
        now += step
    assert predicted_rates(history, 0.3).ravel() == pytest.approx(cubic(now + 0.3 * times))


@pytest.mark.slow
def test_a_flat_start_stays_flat_and_follows_the_planar_wires():
    job = soft(
        nwire__wires=12, nwire__harmonics=16, disc__softening=80, black_hole__relativity=False
    )
    scenario, start, tables = drawn(job, 0.04)
    planar, (x, y, _) = system_of(tables, start), start.points
    stars = {"a": start.I**2 / GM, "e": np.hypot(x, y), "inclination": 0, "node": 0}
    spatial = Orbits(stars | {"argument": start.g, "mass": 4000 * start.mass}, 30, 80.0)
    for _ in range(20):
        planar.advance(0.0, 4.0)
    spatial.advance(80 / scenario.disc.tau_per_kyr, steps=20)
    assert not spatial.j[:2].any()
    assert not spatial.e[2].any()
    assert relative(planar.parts[0].points[:2], np.array([x, y])) > 0.5
    assert relative(spatial.e[:2], planar.parts[0].points[:2]) < 0.01


@pytest.mark.slow
def test_inclined_bodies_follow_rebound():
    ours, theirs = against_rebound(inclined_bodies(1e-4), snapshots=4, turns=0.25)
    assert relative(ours[-1, 3:], ours[0, 3:]) > 0.5
    assert relative(ours[:, :2], theirs[:, :2]) < 0.01
    assert relative(ours[:, 3:], theirs[:, 3:]) < 0.01


@pytest.mark.slow
def test_annuli_follow_wires_whose_apsides_turn_quickly():
    """What averaging leaves out goes as the planes' rate over the apsides', and so as the mass."""
    stars = cluster(4, 1) | {"a": [100, 140, 200, 280], "e": np.array([0.7, 0.2, 0.5, 0.3])}

    def difference(mass):
        wires, annuli = (
            Orbits(stars | {"mass": mass}, 6, 60.0, IN_A_CUSP, annuli=each)
            for each in (False, True)
        )
        time, start = 0.3 / annuli.precession()[1].max(), wires.j
        steps = int(time * np.abs(wires.precession()[0]).max() / 0.6)
        return relative(wires.advance(time, steps).j - start, annuli.advance(time).j - start)

    assert 3 * difference(100) < difference(400) < 0.25


@pytest.mark.slow
def test_a_fast_wire_takes_substeps_to_where_short_steps_take_it(monkeypatch):
    """Relativity turns the first by several radians in a step, and the second once it is radial."""
    stars = cluster(6, 2) | {"a": [4, 100, 150, 200, 250, 300]}
    stars["e"][:2] = 0.9, 0.9993
    follow, calls = wire_parts.follow, []
    short, long = (Orbits(stars, 6, 30.0, Nucleus(BlackHole(4e6))) for _ in range(2))
    short.advance(600, steps=1000)
    monkeypatch.setattr(wire_parts, "follow", lambda *a: calls.append(a[4][0]) or follow(*a))
    long.advance(600, steps=10)
    assert set(np.round(calls)) == {4, 100}
    assert np.abs(long.j - short.j).max() < 1e-4
    assert np.abs(long.e - short.e).max() < 1e-2
    momentum, energy = Orbits(stars, 6, 30.0, Nucleus(BlackHole(4e6))).advance(600).errors()
    assert momentum < 1e-9
    assert energy < 1e-6


def test_a_star_is_lost_with_the_chance_that_it_passes_pericentre_in_the_cone():
    """j goes straight past the origin, at 0.6 of the cone's radius."""
    path, phases = ((-0.3, 0.006, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 0.0)), np.arange(1000) / 1000
    for orbits in 0.5, 10.0, 40.0, 1000.0:
        lost = np.mean([is_lost(path, phase, orbits, 0.01) for phase in phases])
        assert lost == pytest.approx(min(0.016 * orbits, 1), abs=0.002)
    assert not any(is_lost(path, phase, 1000.0, 0.0059) for phase in phases)


def test_stars_that_cross_the_cone_within_an_orbit_are_mostly_spared():
    """A companion takes a polar orbit through j = 0, at a rate that is known."""
    nucleus, count = Nucleus(NEWTONIAN.black_hole, companion=Companion(4e6, 150)), 400
    stars = {"a": np.full(count, 10.0), "e": 0.99, "inclination": np.pi / 2, "node": 0}
    stars |= {"argument": np.pi / 4, "mass": 1e-9}
    cone = 0.0004
    orbits = Orbits(stars, 2, 1.0, nucleus, cone_L=cone * np.sqrt(GM * 10))
    falling = 15 / 8 * np.sqrt(GM / 10**3) * (10 / 150) ** 3
    chance = 2 * cone / falling / (2 * np.pi * np.sqrt(10**3 / GM))
    orbits.advance(0.25 / falling, steps=4)
    assert 0.2 < chance < 0.5
    assert orbits.lost.mean() == pytest.approx(
        chance, abs=3 * np.sqrt(chance * (1 - chance) / count)
    )


def test_a_warped_discs_shape_is_measured():
    stars = cluster(3000, inclination=0.1)
    start = Orbits(stars, 2, 1.0, annuli=True).start
    turns = Rotation.from_rotvec(np.outer(np.repeat([-1, 0, 0, 0, 0, 1], 500), [0.6, 0, 0]))
    warped = start._replace(
        points=np.vstack([turns.apply(start.points[:3].T.copy()).T, start.points[3:]])
    )
    shape = DiscFrame.of(start).shape(warped)
    assert shape["thickness"] == pytest.approx(0.1, rel=0.03)
    assert np.arccos(shape["normal"][0] @ shape["normal"][-1]) == pytest.approx(1.2, abs=0.02)
    assert shape["share"] == pytest.approx(2 / 3, abs=0.02)


def test_planes_begin_to_decorrelate_on_their_coherence_time():
    stars = cluster(200)
    stars["e"] = np.full(200, 0.5)
    annuli = Orbits(stars, 8, 30.0, annuli=True)
    time, start = coherence_time(annuli.precession()[1], np.ones(200)), annuli.j
    cosine = (annuli.advance(0.03 * time).j * start).sum(axis=0) / 0.75
    assert 1 - np.mean(1.5 * cosine**2 - 0.5) == pytest.approx(3 * 0.03**2, rel=0.02)
