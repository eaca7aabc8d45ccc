import numpy as np
import pytest
import reference
from support import tiny


def test_the_papers_test_stars(paper_run):
    langevin, (L, _, _, drift, diffusion) = paper_run.langevin, reference.CONVERGED[6:, :5].T
    along = langevin.coefficients
    assert np.interp(L, along.L, along.drift_per_mass) == pytest.approx(
        drift, abs=1e-3 * reference.PEAKS[0]
    )
    assert np.interp(L, along.L, along.diffusion) == pytest.approx(
        diffusion, abs=1e-3 * reference.PEAKS[1]
    )
    assert 1e-5 < langevin.error_estimate <= 2e-3
    assert langevin.L.shape == (2, 21, 20000)
    outside = -langevin.barrier_L > langevin.L
    assert (outside == outside[:, :1]).all()
    assert langevin.L.min() > -langevin.I
    light, heavy = paper_run.summary["test_stars"]
    assert abs(heavy["mean_j"]) < 0.8 * abs(light["mean_j"])
    assert max(light["ks_distance"], heavy["ks_distance"]) < 1.95 / np.sqrt(20000)


def test_stars_that_resonate_with_nothing_stay_put(compute, tmp_path):
    results = compute(tiny(langevin__semi_major_axis=1), tmp_path, until="langevin")
    assert (results.summary["barrier_L"], results.summary["resonant_fraction"]) == (None, 0)
    assert (results.langevin.L[:, :1] == results.langevin.L).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"langevin__start_j": 0.5},
        {"langevin__start_j": 0, "langevin__spread_j": 0.3},
        {"langevin__start_j": 1, "langevin__spread_j": 0},
        {"langevin__start_j": 0, "langevin__spread_j": 0, "black_hole__relativity": False},
    ],
)
def test_stars_of_any_start_follow_the_fokker_planck_solution(compute, tmp_path, settings):
    results = compute(tiny(langevin__stars=5000, **settings), tmp_path, until="langevin")
    assert np.abs(results.langevin.L).max() <= results.langevin.I
    for stars in results.summary["test_stars"]:
        assert stars["ks_distance"] < 1.95 / np.sqrt(5000)
