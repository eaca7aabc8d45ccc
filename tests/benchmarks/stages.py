"""`make bench`: every stage's cost, and then the table of docs/performance.md.

    make bench ARGS="table cusp"       only these groups of rows
    make bench ARGS=--processor-time   on a busy machine, which it otherwise must not be

A stage's time is that of summary.json, from a real run in a process of its own. Each group of rows
is divided by a yardstick that is timed before and after it.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import command
from timing import show, yardstick

import hpcwire
from hpcwire.parallel.threads import one_thread

JOBS = Path(__file__).parents[2] / "jobs"
TWO_POPULATIONS = (
    'disc.populations=[{name="a", mass_fraction=0.5}, {name="b", mass_fraction=0.5, star_mass=10}]'
)
WIRES_AT_30, WIRES_AT_120 = 341, 4719  # in the table of the paper's disc
GAUSS_PAIR = """
import time, numpy as np, hpcwire
seconds = []
for a1, e1, a2, e2 in np.random.default_rng(0).uniform([250, 0] * 2, [650, 0.5] * 2, (12, 4)):
    started = time.process_time()
    hpcwire.pair_harmonics(a1, e1, a2, e2, method="gauss", gauss_samples=10000, gauss_angles=128)
    seconds.append(time.process_time() - started)
print(np.median(seconds))
"""


class Runs:
    """Runs jobs without their reports. A run that had to compile is made again."""

    def __init__(self, scratch, repeats, processor_time):
        self.scratch, self.repeats, self.processor_time = Path(scratch), repeats, processor_time
        self.seconds_per_pair = None  # of the table at n = 120, once that is measured

    def __call__(self, *settings, job=None, only=None, ranks=1):
        """The seconds of each stage and of the "command", and the "GB" of the largest rank."""
        folder = self.scratch / "run"
        words = [*command.HPCWIRE, "run", *([JOBS / f"{job}.toml"] if job else []), "-o", folder]
        words += ["--no-report", *(f"--set={each}" for each in settings)]
        words += ["--only", only] if only else []
        launcher = command.MPIEXEC if ranks > 1 else ["taskset", "-c", str(command.CORES[-1])]
        for _ in range(2):
            kernels = _compiled_kernels()
            seconds, usage = self._timed([*launcher, *words])
            found = json.loads((folder / "summary.json").read_text())["seconds"]
            shutil.rmtree(folder)
            if kernels == _compiled_kernels():
                break
        share = (usage.ru_utime + usage.ru_stime) / seconds if self.processor_time else 1
        found = {name: share * value for name, value in (found | {"command": seconds}).items()}
        return found | {"GB": 1024 * usage.ru_maxrss / 1e9}

    def medians(self, *settings, **options):
        runs = [self(*settings, **options) for _ in range(self.repeats)]
        return {name: median(each[name] for each in runs) for name in runs[0]}

    def _timed(self, words):
        started, log = time.perf_counter(), self.scratch / "log"
        with log.open("w") as out, subprocess.Popen(words, stdout=out, stderr=out) as process:
            _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            sys.exit(log.read_text())
        return time.perf_counter() - started, usage


def _compiled_kernels():
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(hpcwire.__file__).parent)
    return {path: path.stat().st_mtime for path in home.rglob("*.nbc")}


def paper(run):
    found = run.medians()
    yield "the table, n = 30", found["table"], "s"
    yield "  the same by Gauss' method, from 12 pairs", _gauss_seconds() / 3600, "core-hours"
    yield "the Landau stage", found["landau"], "s"
    yield "its sensitivity", found["sensitivity"], "s"
    yield "the Langevin stage, 2 x 20,000 stars", found["langevin"], "s"


def _gauss_seconds():
    return float(subprocess.check_output([sys.executable, "-c", GAUSS_PAIR])) * _pairs(WIRES_AT_30)


def _pairs(wires):
    return wires * (wires + 1) / 2


def whole_command(run):
    yield from command.rows(run.scratch, run.repeats)


def table(run):
    one = run("grid.n=120", only="table")
    run.seconds_per_pair = one["table"] / _pairs(WIRES_AT_120)
    yield "the table, n = 120", one["table"], "s"
    yield "  its memory", one["GB"], "GB"
    if not run.processor_time:
        two = run("grid.n=120", only="table", ranks=2)
        yield "  its gain on two ranks", one["table"] / two["table"], "times"


def collective(run):
    found = run("landau.collective=true", only="landau")
    yield "the collective Landau stage, with the response", found["response"] + found["landau"], "s"
    yield "  the response alone", found["response"], "s"
    yield "  its memory", found["GB"], "GB"
    yield "the modes of `unstable.toml`", run(job="unstable")["modes"], "s"


def feeding(run):
    yield "the feeding stage of `feeding.toml`", run(job="feeding")["feeding"], "s"


def evolve(run):
    found = run(TWO_POPULATIONS, "evolve.tau=20000", only="evolve")
    yield "two populations evolved to tau = 20,000", found["evolve"], "s"
    yield "  its memory", found["GB"], "GB"


def nwire(run):
    found = run("nwire.tau=100", "nwire.snapshots=11", job="nwire-instability")
    yield "40,000 wires of `nwire-instability.toml`, to tau = 100", found["nwire"], "s"


def cusp(run):
    found = run("cusp.mass=4e6", "cusp.radius=2000", "sphere.time=1e7", only="sphere")
    yield "the default cusp, with its rates, evolution and test stars", found["sphere"], "s"
    yield "  the whole command", found["command"], "s"
    yield "  its memory", found["GB"], "GB"


def nucleus(run):
    yield "the nucleus stage of `bahcall-wolf.toml`", run(job="bahcall-wolf")["nucleus"], "s"


GROUPS = {
    "command": whole_command,
    "paper": paper,
    "table": table,
    "collective": collective,
    "feeding": feeding,
    "evolve": evolve,
    "nwire": nwire,
    "cusp": cusp,
    "nucleus": nucleus,
}


def measured(group, run, clock):
    """The group's lines of the Markdown table. Each row is printed as soon as it is known."""
    before, rows = yardstick(clock), []
    for label, value, unit in group(run):
        show(label, *((value / before, "yardsticks") if unit == "s" else (value, unit)))
        rows.append((label.replace("  ", "- ", label.startswith("  ")), value, unit))
    second = 0.5 * (before + yardstick(clock))
    for label, value, unit in rows:
        cells = (_rounded(value / second), f"{_rounded(value)} s")
        yield "| {} | {} | {} |".format(
            label, *(cells if unit == "s" else ("", f"{_rounded(value)} {unit}"))
        )


def _rounded(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--repeats", type=int, default=3, help="of the paper's job")
    parser.add_argument("--processor-time", action="store_true", help="but for the command's rows")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no such rows: {', '.join(sorted(unknown))}")
    clock = time.process_time if options.processor_time else time.perf_counter
    lines = ["| what | yardsticks | measured |", "| --- | --- | --- |"]
    with one_thread(), tempfile.TemporaryDirectory() as scratch:
        print(
            f"{platform.machine()}, {os.cpu_count()} cores; a yardstick is {yardstick(clock):.2f} s"
        )
        run = Runs(scratch, options.repeats, options.processor_time)
        try:
            for name in options.groups or GROUPS:
                lines += measured(GROUPS[name], run, clock)
            if run.seconds_per_pair:
                import scaling  # only now, as a child's peak memory starts from its parent's

                scaling.print_model(run.seconds_per_pair, run.scratch)
        finally:  # what was measured before a failure or an interruption is still of use
            print("", *lines, sep="\n")


if __name__ == "__main__":
    main()
