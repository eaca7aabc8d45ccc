"""The nwire stage in three dimensions: its starts, answers, refusals and restarts."""

import subprocess
from copy import deepcopy

import numpy as np
import psutil
import pytest
from spatial_wires import CUSP, REFERENCE_STARS, cluster, cusp_against_sphere
from support import (
    GM,
    TWO_POPULATIONS,
    assert_identical,
    blocks_done,
    cli,
    command,
    job_file,
    job_with,
    wait_for,
)
from wires import soft

import hpcwire
from hpcwire.errors import InputError
from hpcwire.physics.nwire.spatial.system import SpatialSystem
from hpcwire.physics.nwire.spatial.tables import SpatialTables
from hpcwire.report.catalogue import catalogue
from hpcwire.report.rendering import journal_style, render
from hpcwire.scenario.objects import scenario_of
from hpcwire.stages.nwire.inputs import initial_conditions
from hpcwire.stages.nwire.spatial.start import spatial_start
from hpcwire.stages.nwire.stage import NwireStage

SMALL = {
    "stages": ["nwire"],
    "disc": {"softening": 100, "inclination": 0.2},
    "nwire": {"geometry": "3d", "l_max": 6, "wires": 40, "tau": 8, "snapshots": 3},
}
GRAINY = {"cusp": {"mass": 1e6, "star_mass": 10}, "nwire__cusp_wires": 60, "nwire__theory": False}


def small(base=SMALL, **settings):
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    return job_with(deepcopy(base)).replace(keys)


def given(stars, **settings):
    keys = {"nwire__start": "catalogue", "nwire__wires": None, "disc__inclination": None}
    return small(disc__catalogue=stars, **keys | settings)


def start_of(job):
    return spatial_start(scenario_of(job))


def test_a_disc_has_its_inclination_and_by_default_a_wire_for_each_star():
    job = small(nwire__wires=None, disc__populations=TWO_POPULATIONS, disc__retrograde_fraction=0.2)
    start = start_of(job)
    wires = start.draw(0)
    j, e = wires.points[:3], wires.points[3:6]
    assert wires.mass * 4000 == pytest.approx(start.star_masses(wires), rel=0.02)
    assert np.mean(j[2] < 0) == pytest.approx(0.2, abs=0.01)
    tilts = np.arccos(np.abs(j[2]) / np.linalg.norm(j, axis=0))
    assert np.sqrt(np.mean(tilts**2)) == pytest.approx(0.2, rel=0.05)
    assert np.abs([(j * e).sum(axis=0), (j * j + e * e).sum(axis=0) - 1]).max() < 1e-14


def test_an_eccentric_disc_starts_aligned_in_the_plane_too():
    aligned = {"disc__apsidal_spread": "20 deg", "nwire__eccentricity": 0.7, "nwire__wires": 4000}
    planar = initial_conditions(scenario_of(soft(**aligned))).draw(0).points[:2]
    spatial = start_of(small(disc__inclination=0.05, **aligned)).draw(0).points[3:5]
    for vectors in planar, spatial:
        expected = 0.7 * np.exp(-0.5 * np.radians(20) ** 2), 0
        assert vectors.mean(axis=1) == pytest.approx(expected, abs=0.012)


def test_a_cusps_wires_are_as_grainy_as_its_stars_and_add_no_mean_field():
    start = start_of(small(CUSP, nwire__cusp_wires=20000))
    wires, family = start.draw(0), start.model.nucleus.families[0]
    stars = np.diff(family.stars_per_log_a(np.array([15.0, 80, 200]))) / 1.25
    squares = (start.model.mass * wires.mass) ** 2
    assert np.bincount(wires.I**2 > GM * 80, squares) == pytest.approx(4 * stars, rel=0.05)
    tables = SpatialTables.of(start.model, 2)
    system = SpatialSystem.of(tables, wires)
    monopole = tables.field_of(system.amplitudes())[:, 0]
    assert -tables.fixed_field[:, 0] == pytest.approx(monopole, rel=0.02)


def test_a_catalogue_of_a_few_stars_keeps_its_orbits_and_its_rows(compute, tmp_path):
    stars = {name: column[:5] for name, column in REFERENCE_STARS.items()}
    stars["mass"] = stars["mass"] * [1, 0, 1, 1, 1]
    results = compute(job := given(stars, stages=[]), tmp_path)
    assert results.stages == ("nwire",)
    nwire, rows = results.nwire, results.nwire.row[0]
    assert nwire.mass[0] == pytest.approx(stars["mass"][rows])
    assert nwire.j_vector[0, 0, :, 2] == pytest.approx(
        (np.sqrt(1 - stars["e"] ** 2) * np.cos(stars["inclination"]))[rows]
    )
    short = compute(job.replace({"nwire.tau": 1e-4}), tmp_path / "short").nwire
    rates = np.diff(short.e_vector[0, ::2], axis=0)[0] / (1000 * short.time_myr[-1])
    newtonian = hpcwire.wire_rates(job, stars).de[rows]
    assert np.abs(rates - newtonian).max() < 0.5 * np.abs(newtonian).max()
    assert nwire.quantity("omega").to("rad / Myr").value == pytest.approx(
        nwire.omega * nwire.tau_per_myr
    )


def test_a_catalogue_that_has_changed_is_not_taken_for_the_one_that_was_run(compute, tmp_path):
    (path := tmp_path / "stars.csv").write_text("a,e,mass\n100,0.1,5\n200,0.3,5\n")
    job = compute(given(path, nwire__tau=1e-3), tmp_path / "out").job
    path.write_text("a,e,mass\n100,0.2,5\n200,0.3,5\n")
    with pytest.raises(InputError, match="changed"):
        scenario_of(job)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nwire__start": "quiet"}, "nwire.start"),
        ({"nwire__harmonics": 4}, "nwire.harmonics: is for"),
        ({"nwire__geometry": "annuli", "nwire__tidal_radius": 1}, "nwire.tidal_radius: is for"),
        ({"nwire__geometry": "plane"}, "nwire.l_max: is for"),
        (
            {"nwire__geometry": "plane", "black_hole__spin_inclination": 1},
            "spin_inclination: is for",
        ),
        ({"nwire__cusp_wires": 10}, r"needs a \[cusp\]"),
        ({"nwire__cusp_inner": 10}, "no effect without nwire.cusp_wires"),
        (GRAINY | {"nwire__cusp_inner": 5000}, "nwire.cusp_inner: must be under"),
        (GRAINY | {"nwire__softening": 1}, "set disc.softening"),
        ({"disc__inclination": 10}, '"10 deg"'),
        (
            {"disc__catalogue": cluster(3), "nwire__start": "catalogue", "nwire__wires": None},
            "disc.inclination: has no effect",
        ),
        (
            {
                "disc__catalogue": cluster(3),
                "nwire__start": "catalogue",
                "nwire__wires": None,
                "evolve": {},
            },
            "evolve: needs a fitted disc",
        ),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        NwireStage.check(scenario_of(small(**settings)))


@pytest.mark.parametrize(
    "settings",
    [
        {"disc.inclination": 0.4},
        {"disc.apsidal_spread": 0.3},
        {"black_hole.spin": 0.5, "black_hole.spin_inclination": 1},
        {"companion": {"mass": 1e3, "semi_major_axis": 5000, "eccentricity": 0.5}},
    ],
)
def test_kinetic_theory_does_not_answer_for_what_it_leaves_out(settings):
    reasons = [
        each.reason
        for each in scenario_of(job_with(settings)).warnings()
        if not isinstance(each, str)
    ]
    assert len(reasons) == 1
    assert "can follow it" in reasons[0]


def test_annuli_are_withdrawn_where_no_cusp_turns_the_apsides(compute, tmp_path):
    annuli = {"nwire__geometry": "annuli", "nwire__realisations": 2, "nwire__wires": 200}
    alone, within = (
        compute(small(**annuli, **more), tmp_path / str(len(more))).answers["nwire_thickness"]
        for more in ({}, GRAINY)
    )
    assert "are no annuli" in alone.caveats[0]
    assert within.supported
    assert within.value.to_value("rad") == pytest.approx(0.2, abs=0.03)


def test_wires_whose_apsides_turn_quickly_have_the_coherence_time_of_annuli(compute, tmp_path):
    keys = {
        "nwire__cusp_wires": 200,
        "nwire__time": 0.1,
        "nwire__snapshots": 2,
        "nwire__theory": False,
    }
    wires, annuli = (
        compute(small(CUSP, nwire__geometry=each, **keys), tmp_path / each).answers
        for each in ("3d", "annuli")
    )
    name = "nwire_coherence_time"
    assert float(wires[name].value / annuli[name].value) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("geometry", ["3d", "annuli"])
def test_a_run_is_extended_to_the_same_bits(compute, tmp_path, geometry):
    job = small(nwire__geometry=geometry, nwire__tau=0.4, black_hole__spin=0.9, **GRAINY)
    compute(job, tmp_path / "twice")
    for name in "twice", "once":
        compute(job.replace({"nwire.tau": 0.8, "nwire.snapshots": 5}), tmp_path / name)
    assert_identical(tmp_path / "once", tmp_path / "twice", ["nwire"])


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "wires"), [("3d", 520), ("annuli", 2100)])
def test_a_killed_run_resumes_to_the_same_bits_on_a_team(compute, tmp_path, geometry, wires):
    keys = {"nwire__l_max": 4, "nwire__tau": 160, "nwire__snapshots": 41}
    compute(job := small(nwire__geometry=geometry, nwire__wires=wires, **keys), tmp_path / "once")
    arguments = "run", job_file(tmp_path, job), "-o", tmp_path / "twice", "--no-report"
    process = psutil.Popen(command(*arguments), stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: blocks_done(tmp_path / "twice/nwire.h5") > 2)
    finally:
        process.kill()
        process.wait()
    resumed = cli(*arguments, ranks=2)
    assert "nwire: resuming" in resumed.stdout
    assert_identical(tmp_path / "once", tmp_path / "twice", ["nwire"])


@pytest.mark.slow
def test_an_isotropic_cusps_wires_diffuse_as_the_sphere_stage_says(tmp_path):
    results, expected = cusp_against_sphere(tmp_path, nwire__time=1200)
    answer = results.answers["nwire_j_diffusion"]
    assert ["torques are off" in each for each in answer.caveats] == [True]  # as l stops at 4
    assert answer.value.to_value("1 / Myr") == pytest.approx(expected, rel=0.3)
    assert results.nwire.diffusion.cusp.mean() == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_an_eccentric_disc_loses_stars_and_every_figure_is_drawn(compute, tmp_path):
    aligned = {
        "disc__apsidal_spread": 0.2,
        "nwire__eccentricity": 0.8,
        "black_hole__relativity": False,
    }
    results = compute(
        small(nwire__tidal_radius=4, nwire__tau=60, nwire__snapshots=5, **aligned), tmp_path
    )
    nwire, rate = results.nwire, results.answers["nwire_disruption_rate"]
    lost = nwire.plunged[0, -1] > 0
    assert 0 < lost.sum() < 40
    assert rate.value.to_value("1 / Myr") == pytest.approx(
        nwire.mass[0, lost].sum() / nwire.time_myr[-1]
    )
    assert rate.error / rate.value > 1 / np.sqrt(lost.sum() + 1e-9)
    assert results.summary["nwire"]["energy_error"] < 1e-5
    assert "nwire_pattern_speed" in results.answers
    assert "nwire_j_diffusion" not in results.answers
    with journal_style():
        for name in results.figures:
            assert render(catalogue(results._contents)[name])["ecsv"], name
    assert {"nwire_poles", "nwire_disc", "nwire_side", "nwire_losses"} <= set(results.figures)
