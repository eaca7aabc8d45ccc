"""The rates of wires and annuli in three dimensions, against closed forms and other methods."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre
from spatial_wires import (
    NEWTONIAN,
    REFERENCE_DE,
    REFERENCE_DJ,
    REFERENCE_STARS,
    Orbits,
    cluster,
    inclination_instability,
    isotropic_annuli,
    laplace_lagrange,
    relative,
)
from support import GM

import hpcwire
from hpcwire.physics.nucleus.components import BlackHole, Companion, Cusp, Family, Nucleus
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.nwire.spatial.accuracy import ReferenceSum, choose_resolution
from hpcwire.physics.nwire.spatial.direct import direct_rates
from hpcwire.physics.nwire.spatial.harmonics import Harmonics
from hpcwire.physics.nwire.spatial.system import SpatialSystem


def test_the_harmonics_add_up_to_legendres_polynomials():
    harmonics, vectors = Harmonics.of(range(121)), np.random.default_rng(0).normal(size=(3, 6))
    vectors[:, 0] = 0, 0, 1
    values, units = harmonics.at(vectors), vectors / np.linalg.norm(vectors, axis=0)
    for l in 0, 1, 2, 7, 120:
        own = values[harmonics.degree(l)]
        assert own.T @ own == pytest.approx(eval_legendre(l, units.T @ units), abs=1e-11)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
def test_wire_rates_meet_the_reference_to_the_tolerance(tolerance):
    job = hpcwire.Job(disc={"softening": 40}, nwire={"tolerance": tolerance})
    found = hpcwire.wire_rates(job, REFERENCE_STARS)
    errors = relative(found.dj, REFERENCE_DJ), relative(found.de, REFERENCE_DE)
    assert tolerance / 5 < max(errors) < tolerance
    assert (found.dj_error, found.de_error) == pytest.approx(errors, rel=0.05)


def test_the_direct_sum_meets_the_reference():
    wires, stars = Orbits(REFERENCE_STARS, 2, 40.0).start, REFERENCE_STARS
    sources = stars["a"], wires.points, GM / 4e6 * stars["mass"], np.full(24, 40.0)
    found = direct_rates(sources[:2], sources, 25.0, np.arange(24)) / wires.I
    assert relative(found.T, np.hstack([REFERENCE_DJ, REFERENCE_DE])) < 3e-9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": None}, "needs each star's mass"),
        ({"argument": None}, "inclination, node and argument"),
        ({"e": np.r_[1.2, REFERENCE_STARS["e"][1:]]}, "must be a bound star"),
        ({"mass": np.zeros(24)}, "have no mass"),
    ],
)
def test_wire_rates_refuse_what_they_would_have_to_guess(change, message):
    stars = {
        name: column for name, column in (REFERENCE_STARS | change).items() if column is not None
    }
    with pytest.raises(hpcwire.InputError, match=f"^stars: .*{message}"):
        hpcwire.wire_rates(hpcwire.Job(), stars)


@pytest.mark.parametrize("seed", range(3))
def test_the_rates_are_hamiltonian_and_turn_with_the_frame(seed):
    """With a circle and a radial orbit, at a softening that the mesh does not resolve."""
    stars = cluster(12, seed)
    stars["e"][:2] = 0, 1
    wires = Orbits(stars, 9, 2.0)
    rates, start, system = wires.rates(), wires.start, wires.system
    assert np.abs(rates[:3] @ (start.mass * start.I)).max() < 1e-13 * np.abs(rates * start.I).max()
    assert np.abs((start.points[:6] * rates).sum(axis=0)).max() < 1e-6 * np.abs(rates).max()

    def energy(points):
        return SpatialSystem.of(wires.tables, start._replace(points=points)).energy()

    # Turning one wire about an axis changes the energy by minus its torque along that axis.
    turn, points = Rotation.from_rotvec([0, 1e-5, 0]), [start.points.copy() for _ in range(2)]
    for own, inverse in zip(points, (False, True), strict=True):
        own[:6, 5] = turn.apply(own[:6, 5].reshape(2, 3).copy(), inverse).ravel()
    torque = start.mass[5] * start.I[5] * rates[1, 5] / wires.model.tau_per_kyr
    assert (energy(points[1]) - energy(points[0])) / 2e-5 == pytest.approx(torque, rel=1e-5)
    motion = np.pad(rates, ((0, 1), (0, 0))) * 1e-5 / np.abs(rates).max()
    motion[:, 0] = 0  # a circle's e has no slope
    change = energy(start.points + motion) - energy(start.points - motion)
    assert abs(change) < 1e-10 * abs(system.energy())

    matrix = np.kron(np.eye(2), Rotation.random(random_state=seed).as_matrix())
    turned = start._replace(points=np.vstack([matrix @ start.points[:6], start.points[6:]]))
    found = SpatialSystem.of(wires.tables, turned).mutual_rates()[0] * wires.model.tau_per_kyr
    assert relative(found[:, 1:], matrix @ rates[:, 1:]) < 1e-3  # the circle's nodes do not turn


def test_a_wire_does_not_feel_itself():
    for e in 0.0, 0.3, 0.97:
        wire = Orbits(
            {"a": 100, "e": e, "inclination": 1, "node": 2, "argument": 3, "mass": 4e3}, 17, 1.0
        )
        assert np.abs(wire.rates()).max() < 1e-8 * np.sqrt(GM / 100**3) * 1e-3
        assert abs(wire.system.energy()) < 1e-13 * GM / 100


def test_two_rings_have_laplace_and_lagranges_frequencies():
    """A circle's apsis feels a cubic spline's second derivative, which errs as the spacing^2."""
    for l_max in 30, 76:
        found, error = laplace_lagrange(l_max), 2 * (1.5 / l_max) ** 2
        assert found[:2] == pytest.approx([2.363651e-4, 5.561187e-5], rel=error)
        assert found[2] == pytest.approx(-2.919769e-4, rel=4e-5)


@pytest.mark.slow
def test_an_eccentric_ring_has_the_inclination_instability():
    assert inclination_instability(100)[0] == pytest.approx(0.79788, rel=0.01)


def test_an_eccentric_inclined_companion_pulls_as_a_heavy_wire_does():
    orbit = {"e": 0.6, "inclination": 0.9, "node": 2.0, "argument": 4.0}
    companion = Companion(4e4, 2500, *orbit.values())
    stars = cluster(3) | {"mass": np.full(3, 1e-6)}
    alone = Orbits(stars, 24, 1.0, Nucleus(NEWTONIAN.black_hole, companion=companion))
    among = {
        name: np.append(stars[name], value)
        for name, value in (orbit | {"a": 2500, "mass": 4e4}).items()
    }
    assert relative(alone.rates(), Orbits(among, 24, 1.0).rates()[:, :3]) < 1e-3
    assert choose_resolution(alone.model, alone.start, 1e-3).error < 1e-3


def test_the_cusp_and_relativity_turn_an_apsis_as_they_do_in_the_plane():
    nucleus = Nucleus(BlackHole(4e6), Cusp((Family(1e6, 1000, 1.75),), 1000))
    stars = cluster(20) | {"a": np.geomspace(1, 300, 20), "mass": 1e-12}
    expected = ExternalPrecession(nucleus).spherical(stars["a"], np.sqrt(1 - stars["e"] ** 2))
    found = Orbits(stars, 2, 1.0, nucleus).precession()[0]
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-5)


def test_nested_annuli_have_the_quadrupoles_coupling():
    stars = {"a": np.array([10.0, 1000]), "e": np.array([0.6, 0.5]), "inclination": [0.7, 0]}
    annuli = Orbits(stars | {"node": 0, "argument": 0, "mass": 100}, 16, 1e-3, annuli=True)
    J = GM / 4e6 * 100 * 10**2 * (1 + 1.5 * 0.36) / (4 * 1000**3 * 0.75**1.5)
    expected = -3 * J * np.cos(0.7) * np.sin(0.7) / annuli.start.I[0]
    assert annuli.rates()[:, 0] == pytest.approx([expected, 0, 0], abs=2e-3 * abs(expected))


def test_an_annulus_is_a_wire_averaged_over_its_apsis():
    stars, turns = cluster(5), 2 * np.pi * np.arange(14) / 14
    copies = {name: np.repeat(column, 14) for name, column in stars.items()}
    wires = Orbits(copies | {"argument": np.tile(turns, 5), "mass": copies["mass"] / 14}, 12, 60.0)
    annuli = Orbits(stars, 12, 60.0, annuli=True)
    assert relative(annuli.rates(), wires.rates()[:3].reshape(3, 5, 14).mean(axis=2)) < 0.01


def test_isotropic_annuli_turn_as_their_couplings_predict():
    stars, found = cluster(60), []
    stars["e"] *= 0.9
    for seed in range(60):
        planes = {name: cluster(60, seed + 1)[name] for name in ("inclination", "node")}
        annuli = Orbits(stars | planes, 10, 30.0, annuli=True)
        found.append(annuli.precession()[1] ** 2)
    ratios = np.mean(found / isotropic_annuli(annuli, stars, 10, 30.0), axis=1)
    assert ratios.mean() == pytest.approx(1, abs=3 * ratios.std() / np.sqrt(60))
    assert ratios.std() / np.sqrt(60) < 0.05


@pytest.mark.parametrize("annuli", [False, True])
def test_a_samples_error_is_that_of_all_the_wires(annuli):
    stars = cluster(300, 4)
    stars["e"] *= 0.99
    coarse, fine = (Orbits(stars, l_max, 40.0, annuli=annuli) for l_max in (8, 40))
    stated = ReferenceSum(coarse.model, coarse.start, 8).errors(8).torque_error
    assert stated / 1.8 < relative(coarse.rates()[:3], fine.rates()[:3]) < stated
