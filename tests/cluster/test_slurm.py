"""Jobs across the nodes, when nothing goes wrong with the cluster."""

import json
import os
import re
import subprocess
import sys

import pytest
from chains import ACROSS, drain, log, rounds, submit
from nodes import queue, slurm
from support import (
    ROOT,
    TINY_STAGES,
    assert_identical,
    cli,
    command,
    execute,
    job_file,
    mpiexec,
    tiny,
)

import hpcwire
from hpcwire.cluster.launcher import launcher
from hpcwire.pipeline.plan import BASE_BYTES
from hpcwire.stages.registry import PIPELINE

pytestmark = pytest.mark.usefixtures("cluster")
WRITERS = ["mpio", "serial"]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_whole_job_on_three_nodes_has_one_rank_s_bits(clean, pythons, tmp_path, writer):
    folder = tmp_path / 'it\'s a "run" $(touch x) `touch y` 100%j \\n'
    job, passed = job_file(tmp_path, tiny()), ["--sbatch=--comment=a b", "--sbatch=--parsable"]
    first = submit(
        job, folder, *ACROSS, *passed, "--sbatch=-H", python=pythons[writer], cwd=tmp_path
    )
    job.write_text("edited after submitting")
    [(nodes, memory)] = map(str.split, queue("%D %m"))
    slurm("scontrol", "release", first)  # were later rounds held too, the chain would never end
    drain()
    assert (folder / "report.html").exists(), log(folder)
    assert (nodes, float(memory.removesuffix("M")) * 2**20 > BASE_BYTES) == ("3", True)
    assert len(rounds(folder)) == len(TINY_STAGES)
    assert "on 3 ranks;" in log(folder, "1/table")
    assert f"({writer}" in log(folder, "1/table")
    assert sorted(os.listdir(tmp_path)) == [folder.name, "job.toml"]
    assert_identical(clean, folder)


def test_a_submitted_sweep_gives_the_table_of_one_rank(tmp_path):
    job, masses = tiny(), [2000, 4000, 8000]
    options = *ACROSS, "--only", "landau", "--vary", f"disc.mass={','.join(map(str, masses))}"
    submit(job_file(tmp_path, job), tmp_path / "queued", *options)
    drain()
    hpcwire.sweep(job, {"disc.mass": masses}, tmp_path / "alone", only="landau")
    queued, alone = (tmp_path / name / "sweep.ecsv" for name in ("queued", "alone"))
    assert queued.exists(), log(tmp_path / "queued")
    assert queued.read_text() == alone.read_text()
    for mass in masses:
        assert_identical(*(p.with_name(f"disc.mass={mass}") for p in (queued, alone)), ["landau"])


def test_a_chain_gives_up_without_progress(tmp_path):
    job, folder = job_file(tmp_path, tiny()), tmp_path / "50%j"
    submit(job, folder, "--max-time", "0s")
    drain()
    assert len(rounds(folder)) == 2  # the first round made the file
    assert "this round made no progress" in log(folder)
    assert "because this round made no progress" in cli("status", folder).stdout


@pytest.mark.parametrize(("status", "tries"), [(1, 3), (2, 1)])
def test_a_failure_is_tried_again_in_the_same_environment_but_bad_input_is_not(
    tmp_path, status, tries
):
    """The launcher notes what it was given, and fails."""
    script = f"import json, os; print(json.dumps(dict(os.environ))); exit({status})"
    options = "--launcher", f"{sys.executable} -c '{script}'"
    settings = {"SLURM_MPI_TYPE": "pmi2", "SLURM_CPU_BIND": "none"}
    submit(job_file(tmp_path, tiny()), tmp_path, *options, environment=settings)
    drain()
    assert len(rounds(tmp_path)) == tries
    assert "The log has the cause" in cli("status", tmp_path).stdout
    seen = [json.loads(line) for line in log(tmp_path).splitlines() if line.startswith("{")]
    assert seen[0].keys() == seen[-1].keys()
    assert settings.items() <= seen[-1].items()


def test_mpi_io_is_not_trusted_on_a_network_filesystem(clean, cluster, tmp_path):
    folder = cluster.network / "untrusted"
    options = "--only", "table", "--launcher", "mpirun --bind-to none"
    submit(job_file(tmp_path, tiny()), folder, *ACROSS, *options)
    drain()
    assert "on 3 ranks;" in log(folder)
    assert "since MPI-IO may lose writes on fuse" in log(folder)
    assert_identical(clean, folder, ["table"])


def test_the_site_s_plugin_is_kept(monkeypatch):
    assert launcher()[:2] == ["srun", "--mpi=pmix"]
    monkeypatch.setenv("SLURM_MPI_TYPE", "cray_shasta")
    assert launcher() == ["srun", "--wait=60", "--export=ALL"]
    assert launcher(plugin="pmi2")[:2] == ["srun", "--mpi=pmi2"]


def test_no_rank_of_open_mpi_starts_before_all_can_take_a_message(tmp_path):
    source, program = ROOT / "tests/cluster/late_rank.c", tmp_path / "late"
    subprocess.run(["mpicc.openmpi", "-rdynamic", "-o", program, source], check=True)
    times = [int(word) for word in slurm("salloc", "-N3", *launcher(), program).split()]
    came, left = times[::2], times[1::2]
    assert 0 < min(came) < max(came) <= min(left)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--mpi", "pmi9"], "has no pmi9 plugin"),
        (["--mpi", "pmi2"], "Use its own mpiexec"),
        (["--launcher", "aprun"], "not on the PATH"),
    ],
)
def test_a_launch_that_cannot_work_is_refused_before_the_queue(pythons, tmp_path, options, words):
    result = cli("submit", *ACROSS, *options, python=pythons["serial"], cwd=tmp_path)
    assert (result.returncode, words in result.stderr) == (2, True)
    assert (os.listdir(tmp_path), queue()) == ([], [])


USED_HEAP = """
import os
from hpcwire.parallel import launch
launch.library()
kept = [os.urandom(size) for size in range(600, 9000, 16) for _ in range(4)][::2]
os.write(1, b"%d " % launch.world().size)
"""


def test_the_wheel_starts_by_its_own_launcher_whatever_the_heap_holds(pythons):
    words = *mpiexec(3, pythons["serial"]), pythons["serial"], "-c", USED_HEAP
    assert slurm("salloc", "-N3", *words) == "3 3 3"


@pytest.mark.parametrize(
    ("options", "words"),
    [(["-N2", "--mpi=pmi2"], "Use its own mpiexec"), (["-N1", "-n2", "--mpi=none"], "--mpi=pmi2")],
    ids=["the wheel on two nodes", "singletons"],
)
def test_a_wrong_launch_is_caught_before_anything_is_written(pythons, tmp_path, options, words):
    result = execute(["srun", *options, *command("run", python=pythons["serial"])], cwd=tmp_path)
    assert (result.returncode, result.stderr.count(words)) == (2, 1)
    assert os.listdir(tmp_path) == []


def doctor(python, folder, *options):
    path = {"PATH": f"{os.path.dirname(python)}:{os.environ['PATH']}"}
    words = command("doctor", "-o", folder, *options, python=python)
    result = execute(["salloc", "-N3", "-n3", *words], path)
    return result.returncode, result.stdout


@pytest.mark.parametrize("writer", WRITERS)
def test_the_doctor_passes_a_sound_allocation(pythons, tmp_path, writer):
    status, shown = doctor(pythons[writer], tmp_path / "out")
    assert status == 0, shown
    assert "3 in one world: node1 1, node2 1, node3 1" in shown
    assert f"({writer}" in shown.splitlines()[-1]
    assert os.listdir(tmp_path) == []


@pytest.mark.slow
def test_the_doctor_times_every_parallel_stage(pythons, tmp_path):
    words = command("doctor", "--scaling", "-o", tmp_path / "out", python=pythons["mpio"])
    with subprocess.Popen(
        ["salloc", "-N2", "-n2", *words], stdout=subprocess.PIPE, text=True
    ) as run:
        shown = "".join(print(line, end="", flush=True) or line for line in run.stdout)  # for -s
    assert run.returncode == 0
    rows = re.findall(r"^(\w+) +(\S+) \(100%\) +(\S+) \((\d+)%\) +[12]$", shown, re.MULTILINE)
    assert {name for name, *_ in rows} == {*PIPELINE.stages, "all"} - {"sensitivity"}
    for _, alone, together, efficiency in rows:
        assert 50 * float(alone) / float(together) == pytest.approx(
            int(efficiency), rel=0.05, abs=1
        )
    assert os.listdir(tmp_path) == []


def test_the_doctor_finds_a_folder_that_is_not_shared(pythons):
    status, shown = doctor(pythons["mpio"], "/dev/shm/out")
    assert (status, "/dev/shm is not shared with node2, node3" in shown) == (1, True), shown


@pytest.mark.parametrize(
    ("writer", "words"), [("serial", "Use its own mpiexec"), ("mpio", "they failed")]
)
def test_the_doctor_finds_ranks_that_do_not_meet(pythons, tmp_path, writer, words):
    status, shown = doctor(pythons[writer], tmp_path, "--launcher", "srun --mpi=none")
    assert (status, words in shown) == (1, True), shown


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
def test_the_scripts_in_the_checkout(clean, pythons, tmp_path, writer):
    job = job_file(tmp_path, tiny())
    environment = {
        "VIRTUAL_ENV": os.path.dirname(os.path.dirname(pythons[writer])),
        "SBATCH_OUTPUT": str(tmp_path / "%j.out"),
    }

    def sbatch(*arguments, **variables):
        words = ["sbatch", "--parsable", *arguments]
        return execute(words, environment | variables, cwd=ROOT).stdout.strip()

    sbatch("slurm/run.sbatch", job, tmp_path / "cut short", HPCWIRE_MAX_TIME="0s")
    drain()
    assert len(list(tmp_path.glob("*.out"))) == 2
    sbatch("-N2", "slurm/run.sbatch", job, tmp_path / "whole run")
    table = sbatch("-N2", "slurm/stage.sbatch", "table", job, tmp_path / "stages")
    sbatch("-n1", f"-dafterok:{table}", "slurm/stage.sbatch", "landau", job, tmp_path / "stages")
    drain()
    assert_identical(clean, tmp_path / "whole run")
    assert_identical(clean, tmp_path / "stages", ["table", "landau"])
