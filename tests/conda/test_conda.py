"""The environment of environment.yml: MPICH, with parallel HDF5. `make test-conda` makes it."""

import psutil
from support import (
    CONDA_PYTHON,
    ROOT,
    assert_identical,
    blocks_done,
    cli,
    command,
    paused,
    ranks_of,
    wait_for_a_tile,
)

# The paper's table, in tiles so small that a kill finds it unfinished.
TABLE = "run", ROOT / "jobs/paper.toml", "--set=table.tile=48", "--only=table", "--no-report"


def test_each_rank_writes_its_own_tiles_and_a_killed_run_resumes(tmp_path):
    serial, killed = tmp_path / "serial", tmp_path / "killed"
    result = cli(*TABLE, "-o", serial, python=CONDA_PYTHON)
    assert (result.returncode, "rank 0 writes" in result.stdout) == (0, True), result.stderr

    with psutil.Popen(command(*TABLE, "-o", killed, ranks=2, python=CONDA_PYTHON)) as launcher:
        wait_for_a_tile(killed)
        with paused(ranks := ranks_of(launcher)):
            for rank in ranks:
                rank.kill()
    saved = blocks_done(killed / "table.h5")
    assert 1 < saved < blocks_done(serial / "table.h5")

    result = cli(*TABLE, "-o", killed, ranks=3, python=CONDA_PYTHON)
    assert result.returncode == 0, result.stderr
    assert f"resuming with {saved} of" in result.stdout
    assert "each rank writes its own (mpio)" in result.stdout
    assert "damaged" not in result.stderr
    assert "lost writes" not in result.stderr
    assert_identical(serial, killed, ["table"])
