"""What is asked of Slurm, and what is made of its answers."""

import pytest
from nodes import slurm

from hpcwire import InputError
from hpcwire.cluster import doctor
from hpcwire.cluster.allocation import Allocation
from hpcwire.cluster.slurm import sbatch, standing


def options(*passed, first=False):
    allocation = Allocation(None, None, 60, None, None, None, list(passed), None)
    return allocation.options(parallel=True, memory=2**30, first=first)[1:]


def test_options_that_start_the_chain_are_not_repeated():
    once = (
        "--dependency=afterok:1",
        "--dep=afterok:1",
        "-dafterok:1",
        "--begin=16:00",
        "-H",
        "--wait",
    )
    always = "--mem=0", "--deadline=now+1day", "--wait-all-nodes=1", "--hint=nomultithread"
    assert options(*once, *always, first=True) == [*once, *always]
    assert options(*once, *always) == [*always]


def test_memory_is_asked_for_unless_the_user_does():
    assert options("-c4")[0] == options("--cpus-per-task=4")[0] == "--mem-per-cpu=400M"
    assert options("--exclusive")[0] == options("-pwhole")[0] == "--mem=0"
    assert options("--exclusive=user")[0] == "--mem-per-cpu=1600M"
    assert options("--mem-bind=local") == ["--mem-per-cpu=1600M", "--mem-bind=local"]
    assert options("--mem-per-cpu=2G") == ["--mem-per-cpu=2G"]


def test_an_array_is_refused():
    with pytest.raises(InputError, match="must be one job"):
        options("--array=1-3")


def test_a_reply_that_names_a_cluster():
    assert sbatch(["echo", "12;far"]) == "Submitted batch job 12 on cluster far"


@pytest.mark.usefixtures("cluster")
@pytest.mark.parametrize(("limit", "seconds"), [("1-02:03:00", 93780), ("UNLIMITED", float("inf"))])
def test_the_time_that_a_job_has_left(limit, seconds):
    job = slurm("sbatch", "--parsable", "--hold", "--time", limit, "--wrap", "true")
    assert standing(job).seconds_left == seconds


def test_the_doctor_is_not_misled_by_a_warning(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import atexit, sys; atexit.register(print, 'a late warning', file=sys.stderr)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    [line] = (line for line, _ in doctor.examine(tmp_path, None) if line.startswith("HDF5"))
    assert ", parallel: each rank" in line
