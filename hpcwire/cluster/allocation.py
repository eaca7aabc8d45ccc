"""What each round of a chain asks Slurm for."""

import math
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from hpcwire.cluster import slurm
from hpcwire.cluster.launcher import launcher
from hpcwire.cluster.round import margin
from hpcwire.errors import InputError
from hpcwire.parallel import launch

# Passed-through options that would give a serial stage more than its one core.
PARALLEL_ONLY = ("--ntasks", "--nodes", "--exclusive", "--cpus-per-task", "-n", "-N", "-c")
# Those that say when the chain begins, or that would make a round wait for the next.
FIRST_ONLY = ("--dependency", "--begin", "--hold", "--wait", "-d", "-b", "-H", "-W")
MEMORY = ("--mem", "--mem-per-cpu", "--mem-per-gpu")
# Those that would make many chains, or none.
REFUSED = ("--array", "--wrap", "-a")
HEADROOM = 1.5  # on the estimate of memory, for MPI's buffers and the page cache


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
    launcher: str | None = None
    no_memory_request: bool = False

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
            if _is_among(option, REFUSED):
                raise InputError(f"--sbatch {option!r}: each round must be one job, of our script")

    @property
    def ranks(self) -> int:
        """At least; options that are passed on may ask for more."""
        return self.tasks or self.nodes or 1

    @property
    def budget(self) -> float:
        return self.seconds - margin(self.seconds) if self.max_time is None else self.max_time

    def launch_words(self) -> list[str]:
        words = launcher(self.launcher, self.mpi)
        if Path(words[0]).name == "srun" and (self.nodes or 1) > 1 and launch.needs_own_launcher():
            raise InputError(launch.WHEEL_UNDER_SRUN)
        if shutil.which("sbatch"):  # else this is a dry run, away from the cluster
            if not shutil.which(words[0]):
                raise InputError(f"--launcher: {words[0]} is not on the PATH")
            if self.ranks > 1 and not (self.launcher or self.mpi or launch.library()):
                raise InputError(f"several ranks need MPI, and none loads. {launch.INSTALL_MPI}")
        return words

    def options(self, *, parallel: bool, memory: float, first: bool) -> list[str]:
        """For sbatch. `memory` is in bytes a rank."""
        nodes, tasks = (self.nodes, self.tasks) if parallel else (1, 1)
        passed = [
            option
            for option in self.passed
            if (parallel or not option.startswith(PARALLEL_ONLY))
            and (first or not _is_among(option, FIRST_ONLY))
        ]
        named = {
            "time": math.ceil(self.seconds / 60),
            "nodes": nodes,
            "ntasks": tasks,
            **self._memory_request(memory, passed),
            "partition": self.partition,
            "account": self.account,
        }
        return [f"--{name}={value}" for name, value in named.items() if value is not None] + passed

    def as_typed(self) -> list[str]:
        """The options of `hpcwire submit` that ask for the same again, and at once."""
        named = {
            "nodes": self.nodes,
            "tasks": self.tasks,
            "time": f"{self.seconds / 60:.10g}m",
            "max-time": None if self.max_time is None else f"{self.max_time:.10g}s",
            "partition": self.partition,
            "account": self.account,
            "mpi": self.mpi,
            "launcher": self.launcher,
        }
        return [
            *(f"--{name}={value}" for name, value in named.items() if value is not None),
            *(f"--sbatch={option}" for option in self.passed if not _is_among(option, FIRST_ONLY)),
            *["--no-memory-request"] * self.no_memory_request,
        ]

    def _memory_request(self, memory: float, passed: list[str]) -> dict[str, str]:
        """Slurm multiplies --mem-per-cpu by the job's CPUs, which may far outnumber its ranks."""
        if self.no_memory_request or not self._chooses_memory():
            return {}
        partition = _value(passed, "--partition", "-p") or self.partition
        exclusive = _value(passed, "--exclusive")
        if exclusive is None:
            exclusive = os.environ.get("SBATCH_EXCLUSIVE")
        if exclusive in ("", "exclusive") or slurm.gives_whole_nodes(
            partition or os.environ.get("SBATCH_PARTITION")
        ):
            return {"mem": "0"}  # all that the nodes have
        cpus = _value(passed, "--cpus-per-task", "-c") or ""
        share = memory / max(int(cpus) if cpus.isdigit() else 1, 1)
        return {"mem-per-cpu": f"{100 * math.ceil(HEADROOM * share / 2**20 / 100)}M"}

    def _chooses_memory(self) -> bool:
        given = any(_is_among(option, MEMORY) for option in self.passed)
        inherited = any(name.startswith("SBATCH_MEM_PER_") for name in os.environ)
        return not (given or inherited) and slurm.counts_memory()


def _value(options: list[str], *names: str) -> str | None:
    """That of the last option with one of these names: empty if it has none, None if absent."""
    for option in reversed(options):
        if _is_among(option, names):
            return option.partition("=")[2] if option.startswith("--") else option[2:].strip()
    return None


def _is_among(option: str, names: tuple[str, ...]) -> bool:
    """A long name may be cut short, and a short one may have its value attached."""
    if not option.startswith("--"):
        return option[:2] in names
    return any(name.startswith(option.partition("=")[0]) for name in names)
