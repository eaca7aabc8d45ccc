"""kill -9 at random moments. `make soak` runs it with 50 kills; SEED picks the sequence."""

import os
import random
import subprocess
import time
from contextlib import suppress
from itertools import count

import psutil
from support import (
    STAGES,
    TWO_POPULATIONS,
    assert_identical,
    command,
    job_file,
    ranks_of,
    tiny,
    wait_for,
)

import hpcwire

KILLS, SEED = int(os.environ.get("KILLS", 8)), int(os.environ.get("SEED", 0))
JOB = tiny(
    grid__n=16,
    table__tile=8,
    disc__populations=TWO_POPULATIONS,
    landau__couplings="exact",
    langevin__stars=40000,
    evolve__method="particles",
    evolve__particles=20000,
)


def finished(folder):
    return (folder / "evolve.h5").exists() and hpcwire.load(folder).stages == STAGES


def run_and_kill(path, folder, pythons, rng):
    """Returns whether the run was still going."""
    writer, ranks = rng.choice(list(pythons)), rng.randint(1, 4)
    victims, creating = rng.choice(["a worker", "the master", "all"]), rng.random() < 0.3
    words = command("run", path, "-o", folder, ranks=ranks, python=pythons[writer])
    with psutil.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        assert "per rank" in run.stdout.readline()  # it has the lock
        processes, deadline = (
            ranks_of(run),
            time.monotonic() + (5 if creating else rng.uniform(0, 2.5)),
        )
        while time.monotonic() < deadline and not (creating and any(folder.glob(".*.h5.partial"))):
            time.sleep(0.0005)
        chosen = {"a worker": processes[-1:], "the master": processes[:1], "all": [*processes, run]}
        for process in chosen[victims]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        output = run.communicate(timeout=120)[0]
    wait_for(lambda: not any(map(alive, processes)))
    assert "damaged" not in output
    assert "hpcwire: error" not in output
    during = " while creating a file" * any(folder.glob(".*.h5.partial"))
    print(f"{writer}, {ranks} ranks: killed {victims}{during} after {output.splitlines()[:4]}")
    return run.returncode != 0


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def test_soak(compute, pythons, tmp_path):
    expected, path = compute(JOB, tmp_path / "clean").folder, job_file(tmp_path, JOB)
    rng, kills = random.Random(SEED), 0
    for folder in (tmp_path / f"run{number}" for number in count()):
        while kills < KILLS and not finished(folder):
            kills += run_and_kill(path, folder, pythons, rng)
        assert_identical(expected, compute(JOB, folder, quiet=True).folder)
        if kills == KILLS:
            break
