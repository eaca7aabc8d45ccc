"""The nucleus stage: its file, its answers and its keys."""

import evolving_nuclei
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import job_with

from hpcwire import InputError, Job
from hpcwire.job.schema import has_disc
from hpcwire.stages.registry import PIPELINE

SUNS = {"total_mass": 3.96e7, "star_radius": "1 solRad"}
HOLES = {"total_mass": 4e5, "star_mass": 10}


def milky_way(families=(SUNS, HOLES), **settings):
    """The tests' nucleus of two masses. Keys are written like nucleus__time."""
    cusp = {"profile": "dehnen", "scale_radius": 2170, "slope": 1, "families": list(families)}
    keys = {
        "stages": ["nucleus"],
        "cusp": cusp,
        "sphere": {"resonant": False, "coulomb_log": float(np.log(4e6))},
        "nucleus": {"time": "1 Gyr", "snapshots": 3, "resolution": 0.5},
    }
    return job_with(keys | {key.replace("__", "."): value for key, value in settings.items()})


@pytest.fixture(scope="module")
def waves(uninterrupted):
    return uninterrupted(milky_way(sphere__waves=True, nucleus__hole_grows=True))


def test_the_error_of_a_mass_is_not_that_of_the_coarse_runs_start(compute, tmp_path):
    """In this core, that run smooths the inner masses to twice what they are."""
    job = milky_way([SUNS], cusp__slope=0.8, nucleus__time="1 Myr", nucleus__snapshots=2)
    nucleus = compute(job, tmp_path).nucleus
    inside = nucleus.radius < nucleus.central_radius
    mass, error = (nucleus[n][-1, 0, inside] for n in ("enclosed_mass", "enclosed_mass_error"))
    assert np.all((error > 0) & (error < 0.15 * mass))


def test_a_nucleus_alone_has_no_disc_and_no_other_stage():
    job = Job(cusp={"mass": 1e6}, nucleus={})
    assert not has_disc(job)
    assert [kind.name for kind in PIPELINE.chosen(job)] == ["nucleus"]
    with pytest.raises(InputError, match=r"evolve: needs a disc; beside \[nucleus\]"):
        job.replace({"evolve": {}})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"nucleus": {}}, "cusp: must be given"),
        ({"nucleus": {}, "cusp": {"mass": 1e6, "slope": 0.4}}, "cusp.slope: must be over 0.5"),
        ({"nucleus": {"isotropic": True, "steady_start": True}}, "nucleus.steady_start: has no"),
        ({"nucleus": {"time": "3 pc"}}, "nucleus.time"),
    ],
)
def test_what_cannot_evolve_is_refused(tables, message, compute, tmp_path):
    with pytest.raises(InputError, match=message):
        compute(Job(**tables), tmp_path)


def test_only_the_switches_in_use_outdate_a_file():
    def settings(job):
        return PIPELINE.settings(PIPELINE.stages["nucleus"], PIPELINE.build(job))

    job = Job(cusp={"mass": 1e6}, nucleus={})
    assert settings(job) == settings(job.replace({"sphere.stars": 5, "nucleus.time": 1e9}))
    for name, value in {"resonant": False, "waves": True, "coulomb_log": 9, "taper": 1}.items():
        assert settings(job) != settings(job.replace({f"sphere.{name}": value}))
    job = job.replace({"nucleus.isotropic": True})
    assert settings(job) == settings(job.replace({"sphere.resonant": False, "sphere.taper": 1}))


@pytest.mark.parametrize(
    ("isotropic", "reference", "accuracy"),
    [
        (True, evolving_nuclei.PHASEFLOW, 0.03),
        pytest.param(False, evolving_nuclei.FINITE_ELEMENTS, 0.05, marks=pytest.mark.slow),
    ],
)
def test_the_file_agrees_with_another_code(isotropic, reference, accuracy, uninterrupted):
    job = milky_way(nucleus__isotropic=isotropic, nucleus__resolution=1)
    found = uninterrupted(job).nucleus
    rate, captured, *masses = np.transpose(reference["two masses", False][0])
    assert found.time_myr == pytest.approx([0, 500, 1000])
    assert found.capture_rate[-1] == pytest.approx(rate, rel=accuracy)
    assert found.captured[-1] == pytest.approx(captured, rel=accuracy)
    for own, expected in zip(found.enclosed_mass[-1], np.transpose(masses), strict=True):
        logs = np.interp(np.log([10, 100, 1e3, 1e4]), np.log(found.radius), np.log(own))
        assert np.exp(logs) == pytest.approx(expected, rel=accuracy)


def test_every_star_is_accounted_for_and_feeds_the_hole(waves):
    found = waves.nucleus
    lost = found.captured + found.inspiralled
    assert found.remaining + lost == pytest.approx(np.tile(found.remaining[0], (3, 1)), rel=1e-12)
    assert found.hole_mass == pytest.approx(4e6 + lost @ [1, 10], rel=1e-12)
    assert (found.inspiral_rate[-1] > 0).tolist() == [False, True]
    assert (found.disruption_rate[-1] > 0).tolist() == [True, False]
    assert found.fates.inspiral_by_e.sum(axis=1) == pytest.approx(found.inspiral_rate[-1])


def test_the_answers_are_those_of_the_last_snapshot(waves):
    found, answers = waves.nucleus, waves.summary["answers"]
    for name in "capture_rate", "disruption_rate", "inspiral_rate", "hole_mass":
        answer = answers[f"final_{name}"]
        assert answer["supported"]
        assert answer["value"] == pytest.approx(found[name][-1].sum())
        assert 0 < answer["error"] == pytest.approx(found[f"{name}_error"][-1].sum())
    assert answers["final_capture_rate[1]"]["value"] == found.capture_rate[-1, 1]
    assert (found.capture_rate_error[0] >= found.capture_rate[0]).all()


def test_the_sensitivity_to_the_start_is_what_that_job_gives(uninterrupted):
    job = milky_way([SUNS], nucleus__time="30 Myr", nucleus__resolution=0.7)
    answer = uninterrupted(job).summary["answers"]["final_capture_rate"]
    (variant,) = answer["sensitivity"]
    other = uninterrupted(job.replace(variant["settings"])).summary["answers"]
    change = other["final_capture_rate"]["value"] - answer["value"]
    assert change < -0.1 * answer["value"]
    assert variant["value"] - answer["value"] == pytest.approx(change, rel=0.25)


@pytest.mark.parametrize(
    ("settings", "withdrawn", "reason"),
    [
        ({"families": [SUNS, HOLES | {"total_mass": 1e3}]}, ["final_capture_rate[1]"], "has only"),
        ({"nucleus__time": 10}, None, "raise nucleus.time"),
        ({"families": [SUNS, {"total_mass": 4e7, "star_mass": 1e5}]}, None, "would wander"),
    ],
)
def test_an_answer_outside_the_model_is_withdrawn(settings, withdrawn, reason, uninterrupted):
    keys = {"nucleus__isotropic": True, "nucleus__time": "10 Myr"} | settings
    answers = uninterrupted(milky_way(**keys)).summary["answers"]
    found = [name for name, each in answers.items() if reason in " ".join(each["caveats"])]
    assert found == (withdrawn or list(answers))


def test_inspirals_into_a_light_hole_are_withdrawn_but_not_its_captures(uninterrupted):
    families = [SUNS | {"total_mass": 1e5}, HOLES | {"total_mass": 3e4}]
    keys = {"black_hole__mass": 1e4, "cusp__scale_radius": 300, "nucleus__time": "1 Myr"}
    answers = uninterrupted(milky_way(families, sphere__waves=True, **keys)).summary["answers"]
    assert "orbit averaging fails" in " ".join(answers["final_inspiral_rate"]["caveats"])
    assert "orbit averaging" not in " ".join(answers["final_capture_rate"]["caveats"])


def test_every_figure_draws_its_data(waves):
    names = "density", "slope", "rates", "origin", "anisotropy", "fates"
    assert set(waves.figures) == {f"nucleus_{name}" for name in names}
    curves = {name: waves.plot(name, Figure().subplots()).lines for name in waves.figures}
    assert all(curves.values())
    rates = {line.get_label(): line.get_ydata() for line in curves["nucleus_rates"]}
    assert rates[r"10 M$_\odot$, inspirals"] == pytest.approx(waves.nucleus.inspiral_rate[1:, 1])
