import numpy as np
import pytest
import reference
from support import GM, TWO_POPULATIONS, reference_errors, tiny

import hpcwire
from hpcwire.physics.models.discs import GaussianRing


def test_the_paper_job_meets_the_reference(paper_run):
    omega, *others = reference_errors(paper_run.landau)
    summary = paper_run.summary
    assert omega < 2e-4
    assert max(others) < min(0.15, summary["error_estimate"])
    assert summary["barrier_L"] == pytest.approx(reference.BARRIER, rel=0.01)
    assert summary["omega_min"] == pytest.approx(-0.2282, abs=2e-4)
    assert (summary["flux_min"], summary["flux_max"]) == pytest.approx(
        (-2.63e-10, 1.3e-10), rel=0.15, abs=0
    )
    assert summary["relaxation_time_myr"] == pytest.approx(70, rel=0.15)
    assert list(summary["seconds"]) == ["table", "landau", "langevin"]
    assert summary["warnings"] == []


def test_populations(compute, clean, tmp_path):
    one = hpcwire.load(clean).landau
    halves = [{"name": name, "mass_fraction": 0.5} for name in "ab"]
    split = compute(tiny(disc__populations=halves), tmp_path / "split", until="landau").landau
    for name in "flux", "rate":
        assert np.abs(split[name] - one[name]).max() < 1e-6 * np.abs(one[name]).max()

    two = compute(tiny(disc__populations=TWO_POPULATIONS), tmp_path / "two", until="landau").landau
    light, heavy = two.populations.values()
    assert light.mean_L_rate < 0 < heavy.mean_L_rate
    assert np.abs(one.split.heavy.rate - heavy.rate).max() < 1e-6 * np.abs(heavy.rate).max()

    colder = [halves[0], halves[1] | {"df": {"dispersion": 0.15}}]
    mixed = compute(tiny(disc__populations=colder), tmp_path / "mixed", until="landau").landau
    expected = 0.5 * GaussianRing(GM, 400, 60, 0.15)(mixed.L, mixed.I)
    assert mixed.populations["b"].df == pytest.approx(expected, rel=1e-12, abs=0)
