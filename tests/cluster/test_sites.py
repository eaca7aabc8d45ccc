"""Sites that differ from Slurm's defaults, and what `status` says of a chain that has ended."""

import json
import os
import pty
import shlex
import subprocess
import sys

import pytest
from chains import begin_table, drain, log, pre_empt, rounds, submit
from nodes import queue, slurm
from support import assert_identical, cli, command, job_file, paused, tiny, wait_for

pytestmark = pytest.mark.usefixtures("cluster")
TABLE = "--only", "table"
# In place of ranks, these only wait, or print their environment.
WAITER = "bash -c 'echo waiting; exec sleep 100'"
PRINTER = f"{sys.executable} -c 'import json, os; print(json.dumps(dict(os.environ)))'"


def environments(folder):
    return [json.loads(line) for line in log(folder).splitlines() if line.startswith("{")]


def ending(folder):
    """Why `status` says that the chain has ended, and its command; empty if it has not."""
    result = cli("status", folder)
    assert result.returncode == 0, result.stderr
    return [line for line in result.stdout.splitlines() if line.startswith("chain: ")][::2]


def test_pre_emption_by_cancelling(cluster, many_tiles, tmp_path):
    first = begin_table(many_tiles[0], tmp_path, "--nodes", 2, "--partition", "cancelling")
    with paused(cluster.ranks()):
        pre_empt(first)
    drain()
    assert len(set(rounds(tmp_path))) == 2, log(tmp_path)
    assert_identical(many_tiles[1], tmp_path, ["table"])
    assert ending(tmp_path) == []


@pytest.mark.slow
def test_pre_emption_by_requeueing_with_no_grace_time_keeps_the_job(tmp_path):
    first = submit(job_file(tmp_path, tiny()), tmp_path, "-p", "requeueing", "--launcher", WAITER)
    wait_for(lambda: "waiting" in log(tmp_path))
    pre_empt(first)
    wait_for(lambda: queue("%i %T") == [f"{first} PENDING"], pause=0.3)
    assert ending(tmp_path) == []


@pytest.mark.slow
def test_a_chain_ends_after_ten_starts_from_one_state(tmp_path):
    submit(job_file(tmp_path, tiny()), tmp_path, "-p", "cancelling", "--launcher", WAITER)
    for starts in range(1, 11):
        wait_for(lambda starts=starts: log(tmp_path).count("waiting") == starts, pause=0.1)
        pre_empt(rounds(tmp_path)[-1])
    drain()
    assert log(tmp_path).count("waiting") == 10
    assert "10 starts made no progress" in ending(tmp_path)[0]


@pytest.mark.slow
def test_a_chain_gives_up_after_a_quarter_of_an_hour_of_refusals(tmp_path):
    """Slurm really refuses, but the pauses are noted and not waited for."""
    (tmp_path / "sitecustomize.py").write_text(
        "import time; sleep = time.sleep\n"
        "time.sleep = lambda s: sleep(s) if s < 1 else print('pause', s, flush=True)"
    )
    options = "--launcher", "true", "--sbatch=--hold", "--sbatch=--no-requeue"
    path = {"PYTHONPATH": str(tmp_path)}
    first = submit(job_file(tmp_path, tiny()), tmp_path, *options, environment=path)
    slurm("scontrol", "update", "PartitionName=debug", "State=DRAIN")
    slurm("scontrol", "release", first)
    drain()
    pauses = [float(line[6:]) for line in log(tmp_path).splitlines() if line.startswith("pause ")]
    assert sum(pauses) == 30 + 15 * 60
    assert "Slurm takes no further round" in ending(tmp_path)[0]


def test_status_gives_the_command_that_resumes_a_cancelled_chain(clean, tmp_path):
    folder, options = tmp_path / "it's here", ("--time", "90s", "--sbatch=--comment=a b")
    first = submit(job_file(tmp_path, tiny()), folder, *TABLE, *options, "--sbatch=--hold")
    assert ending(folder) == []
    slurm("scancel", first)
    reason, resume = ending(folder)
    assert reason == f"chain: ended, because job {first} was cancelled"
    program, *arguments = shlex.split(resume.removeprefix("chain: resume it with"))
    assert (program, cli(*arguments).returncode) == ("hpcwire", 0)
    assert queue("%k %l") == ["a b 2:00"]
    drain()
    assert_identical(clean, folder, ["table"])
    assert (ending(folder), (folder / "landau.h5").exists()) == ([], False)


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["", "srun "], ids=["the script", "a rank"])
def test_a_site_that_exports_no_environment(tmp_path, launcher):
    site = dict.fromkeys(["SBATCH_EXPORT", "SLURM_EXPORT_ENV", "SRUN_EXPORT_ENV"], "NONE")
    options = "--launcher", launcher + PRINTER
    submit(job_file(tmp_path, tiny()), tmp_path, *options, environment=site | {"MINE": "kept"})
    drain()
    first, *_, last = environments(tmp_path)
    assert first["MINE"] == last["MINE"] == "kept"


@pytest.mark.parametrize(
    ("options", "environment", "memory"),
    [
        (["--sbatch=--exclusive"], {}, "0"),
        pytest.param([], {"SBATCH_EXCLUSIVE": "exclusive"}, "0", marks=pytest.mark.slow),
        pytest.param(["--partition", "whole"], {}, "0", marks=pytest.mark.slow),
        pytest.param(["--no-memory-request"], {}, "100M", marks=pytest.mark.slow),  # the default
    ],
)
def test_memory_on_whole_nodes(tmp_path, options, environment, memory):
    """A rank of this job needs more than a node has for each of its CPUs."""
    job = job_file(tmp_path, tiny(grid__n=120, table__tile=4000))
    submit(job, tmp_path, *TABLE, *options, "--sbatch=--hold", environment=environment)
    assert queue("%m") == [memory]


@pytest.mark.slow
def test_a_refusal_of_memory_names_the_cure(tmp_path):
    options = "--nodes", 1, "--tasks", 24, "--set", "grid.n=120", "--set", "table.tile=4000"
    result = cli("submit", job_file(tmp_path, tiny()), "-o", tmp_path, *TABLE, *options)
    assert (result.returncode, "--no-memory-request" in result.stderr) == (1, True), result.stderr


def type_in_a_shell(folder, plugin, *commands):
    """That of `srun --pty bash`, with four tasks on two nodes. Returns what they printed."""
    script, printed = folder / "typed", folder / "printed"
    script.write_text("\n".join(f"{line} >> {printed} 2>&1" for line in commands))
    keyboard, terminal = pty.openpty()
    words = "srun", "-N2", "-n4", f"--mpi={plugin}", "--pty", "bash", "--norc"
    with subprocess.Popen(words, stdin=terminal, stdout=terminal, stderr=terminal) as shell:
        try:
            os.read(keyboard, 100)  # its prompt
            os.write(keyboard, f"source {script}; exit\n".encode())
            shell.wait(200)
        finally:
            shell.terminate()
            os.close(keyboard)
            os.close(terminal)
    return printed.read_text()


@pytest.mark.parametrize(
    "plugin", ["pmix", *(pytest.param(name, marks=pytest.mark.slow) for name in ("pmi2", "none"))]
)
def test_an_interactive_shell_is_no_rank_and_leaks_into_no_chain(clean, tmp_path, plugin):
    job, queued = job_file(tmp_path, tiny()), tmp_path / "queued"
    run = command("run", job, "-o", tmp_path, *TABLE, "--no-report")
    chain = command("submit", job, "-o", queued, *TABLE, "--launcher", PRINTER)
    scratch = f"TMPDIR={tmp_path} SLURM_PMIX_FENCE=ring"
    printed = type_in_a_shell(tmp_path, plugin, shlex.join(run), f"{scratch} {shlex.join(chain)}")
    assert "on 1 rank;" in printed
    assert_identical(clean, tmp_path, ["table"])
    drain()
    [seen] = environments(queued)
    assert [name for name in seen if name.startswith(("PMI", "SLURM_PTY", "SLURM_STEP"))] == []
    assert seen.get("TMPDIR") != str(tmp_path)
    assert (seen["OMPI_MCA_mpi_yield_when_idle"], seen["SLURM_PMIX_FENCE"]) == ("1", "ring")


@pytest.mark.slow
def test_ranks_that_are_launched_from_an_interactive_shell_meet(pythons, tmp_path):
    run = "run", job_file(tmp_path, tiny()), *TABLE, "--no-report", "-o", tmp_path
    printed = type_in_a_shell(
        tmp_path,
        "none",
        shlex.join(["srun", "--overlap", "--mpi=pmix", "-N1", "-n2", *command(*run)]),
        "SLURM_OVERLAP=1 " + shlex.join(command(*run, ranks=2, python=pythons["serial"])),
        shlex.join(command("doctor", "-o", tmp_path)),
    )
    assert (printed.count("on 2 ranks;"), "4 in one world" in printed) == (2, True), printed
