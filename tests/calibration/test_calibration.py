"""That the calibration can fail, and a small sample of it. `make calibrate` has the whole."""

from types import SimpleNamespace

import numpy as np
import pytest
from calibration import harness
from calibration.__main__ import main
from calibration.harness import Bound, Estimate

# The cheaper subjects, each with a few jobs.
SAMPLE = {"table": 2, "resonant": 2, "modes": 3, "nwire": 1, "evolve": 1, "steady": 2}


def invented(true_errors):
    """A subject whose n-th job states an error of 1, and has the n-th of these."""
    errors = iter(true_errors)
    return SimpleNamespace(
        settings=lambda random: {},
        tighter=lambda settings: {},
        measure=lambda job: {"x": Estimate(5 + next(errors), 1)},
        reference=lambda job: {"x": Estimate(5, 0)},
    )


@pytest.mark.parametrize(
    ("true_errors", "failure"),
    [
        ([0.5] * 19 + [-1.9], None),
        ([0.5] * 18 + [1.1, -1.1], "under 95% within"),
        ([0.5] * 19 + [2.1], "over 2 times the stated error"),
        ([0.5] * 19 + [np.nan], "over 2 times the stated error"),
        ([0.09] * 11 + [0.9] * 9, "overstated 10 times"),
    ],
)
def test_each_criterion_decides_the_exit_status(true_errors, failure, monkeypatch, capsys):
    subject = invented(true_errors)
    monkeypatch.setattr(harness, "subject_of", lambda name: subject)
    assert main(["modes"]) == bool(failure)
    assert (failure or "| modes | x | 20 | 20 | 95 % | 1.90 | 2.0 |") in capsys.readouterr().out


def test_a_subject_that_states_no_error_fails(monkeypatch):
    subject = SimpleNamespace(settings=lambda random: {}, measure=lambda job: {})
    monkeypatch.setattr(harness, "subject_of", lambda name: subject)
    assert main(["modes", "--jobs", "2"]) == 1


def test_a_bound_is_compared_with_the_worst_value_over_its_scale():
    scales = np.array([[1], [100]])
    best = Bound(np.array([[1, 0], [100, 50]]), scales, 1e-3)
    own = Bound(best.values + np.array([[0.01, -0.03], [2, 0]]), scales, 0.05)
    assert own.errors(best) == pytest.approx((0.03, 0.05, 1e-3))


@pytest.mark.parametrize("name", harness.SUBJECTS)
def test_every_subject_draws_valid_jobs_that_differ(name):
    drawn = [harness.settings_of(name, seed) for seed in (0, 1, 2, 0)]
    assert drawn[3] == drawn[0] != drawn[1]
    for settings in drawn:
        harness.job_with(settings | harness.subject_of(name).tighter(settings))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "jobs"), SAMPLE.items())
def test_the_stated_errors_of_a_few_jobs_are_true(name, jobs, tmp_path):
    found = [harness.compare(name, tmp_path, seed) for seed in range(jobs)]
    ratios = [each.ratio for job in found for quantity in job.values() for each in quantity]
    assert 1 / 30 < max(ratios) <= 1
