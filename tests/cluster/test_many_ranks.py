"""What grows with the number of ranks. Run it with -s to see the counts."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support import assert_identical, job_file, tiny

from hpcwire.cluster.launcher import launcher
from hpcwire.report.figure_files import MOST_DRAWING_RANKS

JOB = tiny(grid__n=16, table__tile=8, landau__couplings="exact", langevin__stars=20000)


@pytest.mark.slow
@pytest.mark.usefixtures("cluster")
@pytest.mark.parametrize("ranks", [4, 64])
def test_only_rank_0_compiles_and_only_a_few_draw(compute, pythons, tmp_path, ranks):
    program = pythons["mpio"], Path(__file__).with_name("counting.py"), tmp_path
    arguments = "run", job_file(tmp_path, JOB), "-o", tmp_path / "out"
    subprocess.run(
        [*launcher(), "-N3", f"-n{ranks}", "--mem-per-cpu=600", *program, *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": tmp_path / "empty", "OPENBLAS_NUM_THREADS": "1"},
        check=True,
    )
    master, *workers = (json.loads((tmp_path / f"{n}.json").read_text()) for n in range(ranks))
    for name, value in master.items():
        theirs = [worker.get(name, 0) for worker in workers]
        print(f"{name}: rank 0, {value:.4g}; workers, {min(theirs):.4g} to {max(theirs):.4g}")
    assert master["kernels compiled"] > 0
    assert {worker["kernels compiled"] for worker in workers} == {0}
    drawing = [int(rank < MOST_DRAWING_RANKS) for rank in range(1, ranks)]
    assert [worker["slow imports"] for worker in workers] == drawing
    assert_identical(compute(JOB, tmp_path / "alone").folder, tmp_path / "out")
