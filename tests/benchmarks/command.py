"""What a user waits for: whole commands on the paper's job, each in a process of its own.

`make bench` takes `rows`. As a script it prints them, or else what one function returns:

    python tests/benchmarks/command.py finished --no-report
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

JOB = Path(__file__).parents[2] / "jobs/paper.toml"
CORES = sorted(os.sched_getaffinity(0))
MPIEXEC = [Path(sys.executable).with_name("mpiexec"), "-n", "2"]
HPCWIRE = [sys.executable, "-m", "hpcwire"]
# The command, with a count of the files that Python opens in a worker.
COUNTING = """
import os, sys
opened = []
sys.addaudithook(lambda event, _: event == "open" and opened.append(1))
from hpcwire.cli import main
from hpcwire.parallel.pool import Pool

def serve(pool, serve=Pool._serve):
    at_start, outcome = len(opened), serve(pool)
    print(f"\\nopened {at_start} {len(opened)}", flush=True)
    return outcome

Pool._serve = serve
sys.exit(main())
"""


class Cost(NamedTuple):
    seconds: float
    bytes: float  # of the largest process


def alone(folder, *options, core=CORES[-1]):
    """A lone rank is held to one core, or it would write on a second while it computes."""
    return ["taskset", "--cpu-list", str(core), *HPCWIRE, "run", JOB, "-o", folder, *options]


def cost(*commands, environment=None):
    """Of commands that run at once, until the last has ended."""
    started, variables = time.perf_counter(), os.environ | (environment or {})
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    running = [subprocess.Popen(c, env=variables, stdout=subprocess.DEVNULL) for c in commands]
    peaks = []
    for process in running:
        _, process.returncode, usage = os.wait4(process.pid, 0)
        peaks.append(1024 * usage.ru_maxrss)
    assert not any(process.returncode for process in running), commands
    return Cost(time.perf_counter() - started, max(peaks))


def empty(scratch, name="paper"):
    shutil.rmtree(scratch / name, ignore_errors=True)
    return scratch / name


def whole(scratch, *options):
    """From the command to its end, with a warm cache."""
    return cost(alone(empty(scratch), *options))


def first_run(scratch):
    """The seconds of the same with nothing compiled."""
    cache = {"NUMBA_CACHE_DIR": str(empty(scratch, "numba"))}
    return cost(alone(empty(scratch)), environment=cache).seconds


def finished(scratch, *options):
    """The seconds in which a finished folder is run again."""
    if not (scratch / "paper/report.html").exists():
        whole(scratch)
    return cost(alone(scratch / "paper", *options)).seconds


def worker_files(scratch):
    """Those that a worker has opened when it is ready for orders, and by the table's end."""
    words = [*MPIEXEC, sys.executable, "-c", COUNTING, "run", JOB, "--no-report", "--until=table"]
    shown = subprocess.check_output([*words, "-o", empty(scratch, "counted")], text=True)
    return tuple(map(int, shown.partition("\nopened ")[2].split()[:2]))


def gains(scratch, one_rank):
    """In runs a second, over `one_rank` seconds: of two ranks, and of two runs at once."""
    ranks = cost([*MPIEXEC, *HPCWIRE, "run", JOB, "-o", empty(scratch, "ranks")])
    runs = cost(*(alone(empty(scratch, f"core-{core}"), core=core) for core in CORES[-2:]))
    return one_rank / ranks.seconds, 2 * one_rank / runs.seconds


def rows(scratch, repeats):
    """Each is a label, a median and its unit."""
    at_start, with_table = worker_files(scratch)
    yield "files that a worker opens at its start", at_start, "files"
    yield "  and by the end of the table", with_table, "files"
    whole(scratch, "--no-report")  # to fill numba's cache
    times = [whole(scratch, "--no-report").seconds for _ in range(repeats)]
    yield "the paper's job, with --no-report", median(times), "s"
    costs = [whole(scratch) for _ in range(repeats)]
    one_rank = median(each.seconds for each in costs)
    yield "the paper's job, from command to report", one_rank, "s"
    yield "  its memory", max(each.bytes for each in costs) / 1e9, "GB"
    for label, *options in ("without its report", "--no-report"), ("with its report",):
        times = [finished(scratch, *options) for _ in range(2 * repeats - 1)]
        yield f"a finished folder, run again {label}", median(times), "s"
    pairs = [gains(scratch, one_rank) for _ in range(max(repeats - 1, 1))]
    yield "the whole command's gain on two ranks", median(p[0] for p in pairs), "times"
    yield "  that of two separate runs at once", median(p[1] for p in pairs), "times"
    yield "  the first over the second", 100 * median(a / b for a, b in pairs), "%"
    yield "the first run's compilation adds", first_run(scratch) - one_rank, "s"


if __name__ == "__main__":
    from timing import yardstick

    from hpcwire.parallel.threads import one_thread

    with tempfile.TemporaryDirectory() as home, one_thread():
        if len(sys.argv) > 1:
            print(globals()[sys.argv[1]](Path(home), *sys.argv[2:]))
            print(f"a yardstick is {yardstick():.3g} s")
        else:
            for label, value, unit in rows(Path(home), 3):
                also = f", {value / yardstick():.3g} yardsticks" if unit == "s" else ""
                print(f"{label:<52} {value:.4g} {unit}{also}", flush=True)
