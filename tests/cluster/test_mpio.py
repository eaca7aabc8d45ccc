import os
import signal
import subprocess
import sys

import psutil
import pytest
from support import (
    assert_identical,
    blocks_done,
    cli,
    command,
    execute,
    flip,
    job_file,
    mpiexec,
    paused,
    ranks_of,
    tiny,
    wait_for_a_tile,
)

TABLE = "--until", "table"


@pytest.mark.parametrize(
    "ranks", [2, pytest.param(8, marks=pytest.mark.slow)]
)  # the table has 6 tiles
def test_workers_write_their_own_tiles(clean, tmp_path, ranks):
    result = cli(
        "run", job_file(tmp_path, tiny()), "-o", tmp_path, "--until", "langevin", ranks=ranks
    )
    assert result.returncode == 0, result.stderr
    assert "(mpio)" in result.stdout
    assert "\x1b" not in result.stdout  # though Open MPI gives its ranks a terminal
    assert_identical(clean, tmp_path, ["table", "landau", "langevin"])


@pytest.mark.parametrize("order", [("mpio", "serial"), ("serial", "mpio")])
def test_a_run_begun_by_one_writer_is_finished_by_the_other(many_tiles, pythons, tmp_path, order):
    (path, expected), (first, second) = many_tiles, order
    words = command("run", path, "-o", tmp_path, *TABLE, ranks=2, python=pythons[first])
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as run:
        wait_for_a_tile(tmp_path)
        with paused(ranks_of(psutil.Process(run.pid))):
            refused = cli("run", path, "-o", tmp_path, *TABLE, python=pythons[second])
            shown = cli("status", tmp_path).stdout
            run.send_signal(signal.SIGUSR1)
        assert f"({first}" in run.communicate(timeout=120)[0]
    assert run.returncode == 75
    assert (refused.returncode, "in use" in refused.stderr) == (2, True)
    assert "running: process" in shown
    assert "table: unfinished" in shown

    flip(tmp_path / "table.h5", "u0", (-6, -6))  # in the tile that is handed out first
    result = cli("run", path, "-o", tmp_path, *TABLE, ranks=3, python=pythons[second])
    assert f"({second}" in result.stdout
    assert "is damaged in block" in result.stderr
    assert_identical(expected, tmp_path, ["table"])


def test_a_worker_exception_does_not_hang_the_collective_close(tmp_path):
    script = """
import os, sys, hpcwire.cli, hpcwire.stages.table.work as table
if os.environ["OMPI_COMM_WORLD_RANK"] == "2":
    table.TableWork.compute = lambda self, task: 1 / 0
sys.exit(hpcwire.cli.main())
"""
    arguments = "run", job_file(tmp_path, tiny()), "-o", tmp_path
    result = execute([*mpiexec(3), sys.executable, "-c", script, *arguments])
    assert result.returncode == 1
    assert result.stderr.count("ZeroDivisionError") == 1
    assert blocks_done(tmp_path / "table.h5") >= 3


@pytest.mark.parametrize("writer", ["mpio", "serial"])
def test_a_full_disk(many_tiles, compute, pythons, tmp_path, writer):
    """Something else fills the disk while the table is being written."""
    (path, expected), disk = many_tiles, tmp_path / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], check=True)
    try:
        words = command(
            "run", path, "-o", disk, "--until", "landau", ranks=2, python=pythons[writer]
        )
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as run:
            wait_for_a_tile(disk)
            with (
                paused(ranks_of(psutil.Process(run.pid))),
                pytest.raises(OSError, match="No space"),
            ):
                (disk / "ballast").write_bytes(bytes(2**23))
            errors = run.communicate(timeout=200)[1]
        assert run.returncode == 1
        assert "no space for" in errors
        assert "Traceback" not in errors
        assert_identical(expected, disk, ["table"])
        os.remove(disk / "ballast")
        assert "table: already done" in execute(words).stdout
    finally:
        subprocess.run(["umount", disk], check=True)


def test_doctor_names_a_launcher_of_another_mpi(pythons):
    result = cli("doctor")
    assert (result.returncode, "parallel: each rank" in result.stdout) == (0, True)
    result = cli("doctor", python=pythons["serial"])
    assert (result.returncode, "ranks would not meet" in result.stdout) == (1, True)


def test_mpi_io_can_be_turned_off(clean, tmp_path):
    arguments = "run", job_file(tmp_path, tiny()), "-o", tmp_path, *TABLE
    result = cli(*arguments, ranks=2, environment={"HPCWIRE_MPIO": "off"})
    assert "(serial HDF5), since HPCWIRE_MPIO is off" in result.stdout
    assert_identical(clean, tmp_path, ["table"])


def test_a_write_that_mpi_io_loses_is_found_and_made_again(clean, tmp_path):
    script = """
import os, sys, h5py, hpcwire.cli
if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
    h5py.Dataset.__setitem__ = lambda *_: None
sys.exit(hpcwire.cli.main())
"""
    arguments = "run", job_file(tmp_path, tiny()), "-o", tmp_path, *TABLE
    result = execute([*mpiexec(2), sys.executable, "-c", script, *arguments])
    assert (result.returncode, "MPI-IO lost writes" in result.stderr) == (0, True), result.stderr
    assert_identical(clean, tmp_path, ["table"])


@pytest.mark.slow
def test_sigterm_to_open_mpi_costs_only_what_was_not_marked(many_tiles, tmp_path):
    """It kills its ranks within a second, so they may have no time to save."""
    path, expected = many_tiles
    words = command("run", path, "-o", tmp_path, *TABLE, ranks=2)
    with subprocess.Popen(words) as run:
        wait_for_a_tile(tmp_path)
        marked = blocks_done(tmp_path / "table.h5")
        run.terminate()
    assert blocks_done(tmp_path / "table.h5") >= marked
    assert "damaged" not in execute(words).stderr
    assert_identical(expected, tmp_path, ["table"])
