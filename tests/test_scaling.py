"""`hpcwire doctor --scaling`, short of its timings. tests/cluster runs those."""

import os

import pytest
from support import cli, job_with

from hpcwire.cluster.scaling import PIECES, rank_counts, worth_asking_for
from hpcwire.stages.registry import PIPELINE


def test_every_parallel_stage_has_a_job_that_contains_it():
    assert set(PIECES) == set(PIPELINE.stages) - {"sensitivity"}
    for name, settings in PIECES.items():
        assert PIPELINE.chosen(job_with(settings), only=name)[-1].name == name


def test_the_counts_double_and_end_with_all():
    assert [rank_counts(size) for size in (2, 4, 6)] == [[1, 2], [1, 2, 4], [1, 2, 4, 6]]


@pytest.mark.parametrize(("serial", "ranks"), [(0, 64), (0.05, 8), (0.2, 2), (1, 1)])
def test_the_advice_follows_amdahl_s_law(serial, ranks):
    """The efficiency is 1 / (1 + serial (n - 1)), which is 70 % at n = 1 + 0.43 / serial."""
    assert worth_asking_for({n: serial + (1 - serial) / n for n in rank_counts(64)}) == ranks


def test_a_launcher_that_starts_one_process_is_refused(tmp_path):
    result = cli("doctor", "--scaling", "--launcher", "env", cwd=tmp_path)
    assert (result.returncode, result.stderr.count("needs several ranks")) == (2, 1)
    assert os.listdir(tmp_path) == []
