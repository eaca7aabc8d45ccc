"""A chain of Slurm jobs, one a stage.

Each script submits its successor, or itself again after a wall-time stop. Nothing waits on a
dependency, so a failure leaves nothing pending. All that the user typed reaches sbatch as quoted
arguments, and never through #SBATCH lines, which have no quoting to rely on.
"""

import math
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import jinja2
import tomli_w

from hpcwire.errors import HpcwireError, InputError
from hpcwire.job.schema import Job, resolved
from hpcwire.parallel import launch
from hpcwire.pipeline.folder import SUBMISSIONS, Folder
from hpcwire.pipeline.graph import Subject
from hpcwire.pipeline.room import require_room
from hpcwire.pipeline.stage import Kind
from hpcwire.pipeline.staleness import model_for, outdated
from hpcwire.store import disk, lock

# Passed-through options that would give a serial stage more than its one core.
PARALLEL_ONLY = ("--ntasks", "--nodes", "--exclusive", "--cpus-per-task", "-n", "-N", "-c")


@dataclass(frozen=True)
class Allocation:
    nodes: int | None
    tasks: int | None
    seconds: float
    max_time: float | None
    partition: str | None
    account: str | None
    passed: list[str]
    mpi: str | None

    def __post_init__(self) -> None:
        for name, value in (
            ("--nodes", self.nodes),
            ("--tasks", self.tasks),
            ("--time", self.seconds),
        ):
            if value is not None and value <= 0:
                raise InputError(f"{name}: must be greater than 0")
        if self.max_time is not None and self.max_time >= self.seconds:
            raise InputError("--max-time: must be less than --time")
        for option in self.passed:
            if not option.startswith("-"):
                raise InputError(f"--sbatch {option!r}: write it as in --sbatch=--qos=long")

    @property
    def minutes(self) -> int:
        return math.ceil(self.seconds / 60)

    @property
    def budget(self) -> float:
        """It leaves time for the tasks in flight to finish."""
        margin = min(max(0.1 * self.seconds, 20), 300, 0.5 * self.seconds)
        return self.seconds - margin if self.max_time is None else self.max_time

    def options(self, *, parallel: bool) -> list[str]:
        nodes, tasks = (self.nodes, self.tasks) if parallel else (1, 1)
        named = {
            "time": self.minutes,
            "nodes": nodes,
            "ntasks": tasks,
            "partition": self.partition,
            "account": self.account,
        }
        passed = [
            option for option in self.passed if parallel or not option.startswith(PARALLEL_ONLY)
        ]
        return [f"--{name}={value}" for name, value in named.items() if value is not None] + passed


def submit(
    job: Job,
    contents: Folder,
    allocation: Allocation,
    *,
    only: str | None,
    overwrite: bool,
    dry_run: bool,
) -> str:
    """Returns what to tell the user."""
    model, folder = model_for(contents, job), contents.path
    stages = contents.pipeline.chosen(model.job, only=only)
    require_room(contents, model, stages, None, overwrite=overwrite)
    outdated(contents, model, overwrite=overwrite)
    if running := lock.holder(folder):
        raise InputError(f"{folder} is in use by another run ({running})")

    # A folder of its own, so that a chain still in the queue keeps its job.
    home = next(path for n in count(1) if not (path := folder / SUBMISSIONS / str(n)).exists())
    scripts, command = _scripts(model, stages, folder, home, allocation, overwrite)
    if dry_run:
        shown = (f"# ---- {name} ----\n{text}" for name, text in scripts.items())
        return "\n".join([*shown, "# ---- the chain would start with ----", shlex.join(command)])

    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on the PATH. Submit from a login node, or try --dry-run.")
    disk.make_folder(home)
    for name, text in {"job.toml": tomli_w.dumps(resolved(model.job)), **scripts}.items():
        disk.write_text(home / name, text)
    reply = subprocess.run(command, capture_output=True, text=True, check=False)
    if reply.returncode:
        raise HpcwireError(f"sbatch refused the job: {reply.stderr.strip()}")
    return (
        f"{reply.stdout.strip()}; it submits the later stages itself.\n"
        f"Scripts and logs: {home}\nProgress: hpcwire status {shlex.quote(str(folder))}"
    )


def _scripts(
    model: Subject,
    stages: list[Kind],
    folder: Path,
    home: Path,
    allocation: Allocation,
    overwrite: bool,
) -> tuple[dict[str, str], list[str]]:
    """Each stage's script, and the command that submits the first."""
    parallel = {kind.name: kind.is_parallel(model) for kind in stages}
    names = list(parallel)

    def sbatch(name: str) -> list[str]:
        # Slurm expands % in this path, unless it holds a backslash, which it takes as an escape.
        log = str(home / f"{name}.out")
        log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
        own = [f"--job-name=hpcwire-{name}", f"--output={log}", "--open-mode=append", "--requeue"]
        options = allocation.options(parallel=parallel[name])
        return ["sbatch", *own, *options, str(home / f"{name}.sbatch")]

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwire.cluster", "."),
        keep_trailing_newline=True,
        # Every value is one word of the shell's, or a list of them.
        finalize=lambda value: (
            shlex.join(value) if isinstance(value, list) else shlex.quote(str(value))
        ),
    )
    mpi = allocation.mpi or launch.slurm_plugin()
    hpcwire = [sys.executable, "-m", "hpcwire"]
    arguments = [
        str(home / "job.toml"),
        "-o",
        str(folder),
        "--max-time",
        f"{allocation.budget:.1f}s",
    ]
    scripts = {}
    for name, successor in zip(names, [*names[1:], None], strict=True):
        srun = ["srun", f"--mpi={mpi}", "--wait=120"] if parallel[name] else []
        flags = ["--overwrite"] * overwrite + ["--no-report"] * bool(successor)
        scripts[f"{name}.sbatch"] = environment.get_template("stage.sbatch.jinja").render(
            stage=name,
            status=[*hpcwire, "status", str(folder)],
            run=[*srun, *hpcwire, "run", *arguments, "--only", name, *flags],
            limit=60 * allocation.minutes,
            again=sbatch(name),
            successor=successor and sbatch(successor),
        )
    return scripts, sbatch(names[0])
