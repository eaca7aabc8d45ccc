"""The rough diffusion times in other models. tests/validation/sensitivity.py tries more discs."""

import filecmp
import shutil
from unittest import mock

import pytest
from reference import SOFT
from support import ROOT, TINY, assert_identical, cli, job_file, job_with, tiny

import hpcwire
from hpcwire.cli import main
from hpcwire.job.schema import given, resolved, with_settings
from hpcwire.physics.disc.kinetic import rough
from hpcwire.report.headline import headline_text
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.sensitivity.steps import steps_of

ON = {"landau__sensitivity": True, "grid__n": 4, "table__harmonics": 2}
WHOLE, THICK = {"grid.mass_held": 0.999}, {"disc.softening": 42}


def answer(results):
    return results.summary["answers"]["diffusion_time"]


def changed(tables, variant):
    return hpcwire.Job(**with_settings(tables, variant["settings"]))


@pytest.fixture
def instant():
    with mock.patch.object(rough.RoughDisc, "relaxation", return_value=rough.Relaxation(1.0)) as m:
        yield m


def test_the_papers_disc_beside_full_runs_of_each_model(paper_run):
    """Those give 110, 242 and 1162 Myr."""
    variants = answer(paper_run)["sensitivity"]
    assert [each["value"] for each in variants] == pytest.approx([110, 242, 1162], rel=0.03)
    assert [(each["label"], each["settings"]) for each in variants] == [
        ("the whole disc", WHOLE),
        ("and a real thickness", WHOLE | THICK),
        ("and collective effects", WHOLE | THICK | {"landau.collective": True}),
    ]


def test_the_rough_time_of_another_disc_meets_its_full_run():
    """That gives 5.9 Myr."""
    job = hpcwire.Job.from_file(ROOT / "jobs/galactic-centre.toml", {"disc.softening": 15})
    disc = disc_scenario(job).disc
    found = rough.RoughDisc.of(disc, None, collective=False).relaxation()
    assert found.diffusion_tau / disc.tau_per_myr == pytest.approx(5.9, rel=0.03)


def test_the_rough_time_of_a_cold_power_law_resolves_the_peak_where_omega_is_stationary():
    """A fineness of 1 and 320 x 10 intervals give 0.0147 Myr; 26 x 8 give under half of that."""
    keys = {"model": "power_law", "inner_radius": 200, "outer_radius": 800, "slope": 1}
    disc = disc_scenario(job_with({"disc": keys | {"dispersion": 0.03}} | WHOLE)).disc
    found = rough.RoughDisc.of(disc, 4, collective=False).relaxation()
    assert found.diffusion_tau / disc.tau_per_myr == pytest.approx(0.0147, rel=0.03)


def test_the_softening_follows_a_rings_thickness_until_it_saturates():
    """There <e^2> = 2 (sigma_r / v_c)^2."""
    disc = disc_scenario(job_with(WHOLE | {"disc.dispersion": 0.02, "disc.width": 10})).disc
    found = [rough.equivalent_softening(disc, each) for each in (None, 0.01, 0.3)]
    inclinations = 0.5 * 2**0.5 * 0.02, 0.01, 0.56 * 2**0.5 * 0.02
    assert found == pytest.approx([0.75 * each * 400 for each in inclinations], rel=0.01)


@pytest.mark.parametrize(
    ("settings", "taken"),
    [
        ({"grid.radial_extent": 2.5, "disc.softening": 0.4}, [True, True, True]),
        ({"grid.action_extent": 5}, [False, True, True]),
        ({"grid.l_min": 7e4}, [False, True, True]),
        ({"grid.mass_held": 0.99, "landau.collective": True}, [False, True, False]),
        (THICK, [True, False, True]),
        ({"disc.inclination": 0.0}, [True, False, True]),
    ],
)
def test_what_the_job_has_decided_is_skipped(settings, taken):
    assert [bool(step) for step in steps_of(disc_scenario(job_with(settings)))] == taken


@pytest.mark.parametrize("spelling", [given, resolved])
def test_each_steps_settings_give_its_model(compute, tmp_path, instant, spelling):
    """Also on a job that spells out the default extents, as those of init and submit do."""
    job = hpcwire.Job(**spelling(tiny(**ON)))
    variants = answer(compute(job, tmp_path, only="sensitivity"))["sensitivity"]
    for variant, step in zip(variants, steps_of(disc_scenario(job)), strict=True):
        other = disc_scenario(changed(spelling(job), variant))
        assert (other.disc.domain, other.disc.softening) == (step.disc.domain, step.disc.softening)
        assert other.job.landau.collective == step.collective
        assert other.job.landau.couplings == "exact"


@pytest.mark.parametrize("part", ["of", "relaxation"])
def test_a_failure_keeps_the_answer(compute, tmp_path, monkeypatch, part):
    monkeypatch.setattr(rough.RoughDisc, part, mock.Mock(side_effect=ZeroDivisionError))
    found = answer(compute(tiny(**ON), tmp_path, only="sensitivity"))
    assert found["value"]
    assert found["supported"]
    notes = [(each["value"], each["note"]) for each in found["sensitivity"]]
    assert notes == [(None, "as the rough calculation failed")] * 3


@pytest.mark.slow
def test_a_stop_is_not_taken_for_a_failure(compute, tmp_path, instant):
    instant.side_effect = hpcwire.Stopped("it was told to")
    with pytest.raises(hpcwire.Stopped):
        compute(tiny(**ON), tmp_path, only="sensitivity")
    instant.side_effect = None
    assert compute(tiny(**ON), tmp_path, only="sensitivity").sensitivity.outcome.tolist() == [1] * 3


@pytest.mark.slow
def test_a_df_that_holds_only_in_its_domain_gets_the_other_steps(compute, tmp_path, instant, paper):
    def df(L, I):
        assert (I - L).max() < 2 * paper.disc.domain.Jr_max
        return paper.disc.df(L, I)

    found = answer(compute(tiny(**ON, disc__function=df), tmp_path, only="sensitivity"))
    labels = [each["label"] for each in found["sensitivity"]]
    assert labels == ["a real thickness", "and collective effects"]
    assert not any("grid.mass_held" in each["settings"] for each in found["sensitivity"])


@pytest.mark.slow
def test_an_unstable_disc_has_no_answer(compute, tmp_path):
    """[modes] gives this one a growth time of 3.56 Myr."""
    job = job_with(TINY | SOFT | {"disc.retrograde_fraction": 0.25, "landau.sensitivity": True})
    results = compute(job, tmp_path, only="sensitivity")
    assert results.sensitivity.own_growth_time_myr == pytest.approx(3.56, rel=0.05)
    last = answer(results)["sensitivity"][-1]
    assert last["value"] is None
    assert "that disc is unstable" in last["note"]
    assert not answer(results)["supported"]
    assert "factor e in roughly 3.6 Myr" in headline_text(results._contents)


@pytest.mark.slow
def test_another_models_instability_is_not_held_against_the_jobs(compute, tmp_path, instant):
    instant.return_value = rough.Relaxation(0.0, 1.0)
    found = answer(compute(tiny(**ON), tmp_path, only="sensitivity"))
    assert found["supported"]
    assert "unstable" in found["sensitivity"][-1]["note"]


def test_the_key_outdates_nothing(compute, tmp_path, instant):
    for on, stages in (False, 2), (True, 3), (False, 3):
        job = tiny(
            **ON | {"landau__sensitivity": on}, landau__couplings="exact", landau__tolerance=0.1
        )
        assert len(compute(job, tmp_path, only="sensitivity" if on else "landau").stages) == stages


@pytest.mark.slow
def test_a_released_folder_gains_the_stage_and_keeps_its_files(tmp_path, instant):
    released = ROOT / "tests/data/release-2/finished"
    folder = shutil.copytree(released, tmp_path / "out")
    assert main(["run", str(folder / "job.toml"), "-o", str(folder), "--no-report"]) == 0
    assert answer(hpcwire.load(folder))["sensitivity"]
    for path in released.glob("*.h5"):
        assert filecmp.cmp(path, folder / path.name, shallow=False)


@pytest.mark.slow
def test_any_number_of_ranks_gives_the_same_bits(compute, tmp_path):
    job, options = tiny(**ON), ("--only", "sensitivity", "--no-report")
    assert (
        compute(job, tmp_path / "one", only="sensitivity").sensitivity.outcome.tolist() == [1] * 3
    )
    done = cli("run", job_file(tmp_path, job), "-o", tmp_path / "three", *options, ranks=3)
    assert done.returncode == 0, done.stderr
    assert_identical(tmp_path / "one", tmp_path / "three", ["sensitivity"])
