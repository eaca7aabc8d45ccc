import os
import re
import sys

import pytest
from support import (
    ROOT,
    assert_identical,
    blocks_done,
    cli,
    execute,
    job_file,
    tiny,
    wait_for,
    wait_for_a_tile,
)

import hpcwire

pytestmark = pytest.mark.usefixtures("slurm")
LONG = {"grid__n": 30, "table__tile": 8, "table__harmonics": 64, "disc__softening": 0.4}


def drain():
    wait_for(lambda: not execute(["squeue", "-h"]).stdout.strip(), 600)


def logs(folder):
    return {path.name: path.read_text() for path in sorted(folder.glob("slurm/1/*.out"))}


def rounds(folder):
    return "".join(logs(folder).values()).count("== Slurm job")


@pytest.fixture(scope="module")
def expected(compute, tmp_path_factory):
    return compute(tiny(**LONG), tmp_path_factory.mktemp("expected")).folder


@pytest.fixture(scope="module")
def budget(expected):
    """Scaled to the machine: too short for two ranks to fill the table, but ample to start."""
    return f"{hpcwire.load(expected).summary['seconds']['table'] / 5:.1f}s"


@pytest.mark.parametrize("writer", ["mpio", "serial"])
def test_a_chain_too_long_for_one_round_finishes_unattended(
    expected, budget, pythons, tmp_path, writer
):
    folder = tmp_path / 'it\'s a "run" $(touch x) `touch y` 100%j \\n'
    options = "--tasks", 2, "--time", "5m", "--max-time", budget, "--partition", "debug"
    job = job_file(tmp_path, tiny(**LONG))
    result = cli(
        "submit",
        job,
        "-o",
        folder,
        *options,
        "--sbatch=--comment=a b",
        python=pythons[writer],
        cwd=tmp_path,
    )
    assert result.returncode == 0, result.stderr
    job.write_text("edited after submitting")
    drain()
    found = logs(folder)
    assert (folder / "report.html").exists(), found
    assert rounds(folder) > 4
    for name, text in found.items():
        assert ("on 1 rank;" if name == "landau.out" else "on 2 ranks;") in text
    assert f"({writer}" in "".join(found.values())
    assert sorted(os.listdir(tmp_path)) == [folder.name, "job.toml"]
    assert_identical(expected, folder)


def test_a_chain_gives_up_without_progress(tmp_path):
    job, tmp_path = job_file(tmp_path, tiny()), tmp_path / "50%j"
    assert cli("submit", job, "-o", tmp_path, "--max-time", "0s").returncode == 0
    drain()
    assert rounds(tmp_path) == 2  # the first round made the file
    assert "made no progress" in "".join(logs(tmp_path).values())


def test_scancel_ends_the_chain_and_a_requeue_does_not(expected, tmp_path):
    def submit():
        before = blocks_done(tmp_path / "table.h5")
        reply = cli("submit", job_file(tmp_path, tiny(**LONG)), "-o", tmp_path, "--tasks", 2).stdout
        wait_for_a_tile(tmp_path, max(before, 1))
        return re.search(r"job (\d+)", reply)[1]

    execute(["scancel", submit()])
    drain()
    assert rounds(tmp_path) == 1
    assert not (tmp_path / "landau.h5").exists()

    job = submit()
    execute(["scontrol", "requeue", job])
    wait_for(lambda: execute(["squeue", "-h", "-j", job, "-o", "%t"]).stdout.strip() == "PD")
    execute(["scontrol", "update", f"JobId={job}", "StartTime=now"])
    drain()
    assert (
        re.findall(r"== Slurm job (\d+)", (tmp_path / "slurm/2/table.out").read_text()) == [job] * 2
    )
    assert_identical(expected, tmp_path)


def test_a_chain_survives_being_killed_at_the_time_limit(tmp_path):
    job = job_file(tmp_path, tiny(table__method="gauss", table__tile=1, table__gauss_samples=60000))
    assert cli("submit", job, "-o", tmp_path, "--time", "1m").returncode == 0
    first = execute(["squeue", "-h", "-o", "%i"]).stdout.strip()
    # As if a task had run on past the budget: submit the script again without one.
    execute(["scancel", first])
    drain()
    script = tmp_path / "slurm/1/table.sbatch"
    script.write_text(re.sub(r"--max-time \S+", "", script.read_text()))
    log = tmp_path / "overrun.out"
    overrun = execute(
        ["sbatch", "--parsable", "--time=1", f"--output={log}", script]
    ).stdout.strip()
    wait_for(lambda: set(execute(["squeue", "-h", "-o", "%i"]).stdout.split()) != {overrun}, 200)
    assert "TIME LIMIT" in log.read_text()
    assert "Submitted batch job" in log.read_text()
    execute(["scancel", "--partition=debug"])
    drain()


def test_singletons_are_caught_before_anything_is_written(pythons, tmp_path):
    result = execute(
        ["srun", "-n2", "--mpi=none", pythons["serial"], "-m", "hpcwire", "run"], cwd=tmp_path
    )
    assert result.returncode == 2
    assert result.stderr.count("--mpi=pmi2") == 1
    assert os.listdir(tmp_path) == []


def test_the_scripts_in_the_checkout(expected, budget, tmp_path):
    job, environment = job_file(tmp_path, tiny(**LONG)), {"VIRTUAL_ENV": sys.prefix}
    environment |= {"HPCWIRE_MAX_TIME": budget, "SBATCH_OUTPUT": str(tmp_path / "%j.out")}

    def sbatch(*arguments):
        return execute(["sbatch", "--parsable", *arguments], environment, cwd=ROOT).stdout.strip()

    sbatch("slurm/run.sbatch", job, tmp_path / "whole run")
    drain()
    table = sbatch("-n2", "slurm/stage.sbatch", "table", job, tmp_path / "stages")
    sbatch("-n1", f"-dafterok:{table}", "slurm/stage.sbatch", "landau", job, tmp_path / "stages")
    drain()
    assert len(list(tmp_path.glob("*.out"))) > 3
    assert_identical(expected, tmp_path / "whole run")
    assert_identical(expected, tmp_path / "stages", ["table", "landau"])
