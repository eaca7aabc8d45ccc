"""Asking Slurm: about the site, about a job, and for another job."""

import base64
import json
import os
import re
import subprocess
import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from hpcwire.errors import HpcwireError

# The environment of `hpcwire submit` travels from round to round in this variable, and so never
# lies in a file. Linux allows a variable 128 kB.
ORIGIN, LONGEST = "HPCWIRE_SUBMITTED_FROM", 120_000
# Inside a job, these variables describe that job, its step, a rank of it, or its scratch folders.
OF_A_JOB = re.compile(
    r"SLURMD?_|PMIX?_|OMPI_|MV2_COMM_WORLD_|MPI_LOCAL|PALS_|ALPS_APP_"
    r"|(TMPDIR|TMP|TEMP|XDG_RUNTIME_DIR)$"
)
# Those among them that are a user's settings.
SETTINGS = re.compile(
    r"SLURM_(CONF|CLUSTERS$|JWT|MPI_TYPE|PMIX_DIRECT|PMIX_FENCE|HINT|TIME_FORMAT|EXIT_)"
    r"|(OMPI|PMIX)_MCA_|OMPI_ALLOW_"
)
# The states of a job that is over, each with the words for it.
ENDINGS = {
    "CANCELLED": "was cancelled",
    "PREEMPTED": "was pre-empted",
    "TIMEOUT": "was killed at its time limit",
    "DEADLINE": "missed its deadline",
    "OUT_OF_MEMORY": "ran out of memory",
    "NODE_FAIL": "lost a node",
    "BOOT_FAIL": "lost a node",
    "FAILED": "failed",
    "COMPLETED": "ended without submitting another",
}


def call(*words: str, environment: Mapping[str, str] | None = None) -> str:
    """The output of one of Slurm's commands."""
    try:
        reply = subprocess.run(
            words, capture_output=True, env=environment, errors="replace", check=False
        )
    except OSError as error:
        raise HpcwireError(f"cannot run {words[0]}: {error.strerror}") from error
    if reply.returncode:
        raise HpcwireError(f"{words[0]} refused: {reply.stderr.strip()}")
    return reply.stdout.strip() or reply.stderr.strip()


def ask(*words: str) -> str:
    """The answer to a question that we can do without; empty if there is none."""
    try:
        return call(*words)
    except HpcwireError:
        return ""


def sbatch(words: Sequence[str]) -> str:
    """Submit, in the environment from which the chain began, and return what sbatch said."""
    environment = _original_environment()
    packed = base64.b64encode(zlib.compress(json.dumps(environment).encode())).decode()
    if len(packed) < LONGEST:
        environment[ORIGIN] = packed
    reply = call(*words, environment=environment)
    if parsable := re.fullmatch(r"(\d+)(?:;(.+))?", reply):
        cluster = f" on cluster {parsable[2]}" if parsable[2] else ""
        return f"Submitted batch job {parsable[1]}{cluster}"
    return reply


def job_in(reply: str) -> str | None:
    """The job that `sbatch` says it has made, if it is on this cluster."""
    found = re.search(r"^Submitted batch job (\d+)$", reply, re.MULTILINE)
    return found[1] if found else None


def fate(job: str) -> str | None:
    """How a job has ended, in words. None if it has not, or if Slurm does not answer."""
    try:
        state = call("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%T")
    except HpcwireError as error:
        if "Invalid job id" not in str(error):
            return None
        return f"job {job} left the queue without submitting another (`sacct -j {job}` says how)"
    return f"job {job} {ENDINGS[state]}" if state in ENDINGS else None


def _original_environment() -> dict[str, str]:
    """A job's own variables must not shape the next job."""
    if ORIGIN in os.environ:
        return dict(json.loads(zlib.decompress(base64.b64decode(os.environ[ORIGIN]))))
    in_a_job = "SLURM_JOB_ID" in os.environ
    return {
        name: value
        for name, value in os.environ.items()
        if not (in_a_job and OF_A_JOB.match(name)) or SETTINGS.match(name)
    }


def default_plugin() -> str | None:
    """The MPI plugin that srun uses unasked, if the user or the site has set one."""
    site = re.search(r"^MpiDefault\s*=\s*(\S+)", ask("scontrol", "show", "config"), re.MULTILINE)
    plugin = os.environ.get("SLURM_MPI_TYPE") or (site[1] if site else "none")
    return None if plugin in ("none", "(null)") else plugin


def plugins() -> set[str]:
    """All the words of srun's list of MPI plugins, whose form varies. Empty if there is none."""
    return set(re.findall(r"\w+", ask("srun", "--mpi=list")))


@cache
def counts_memory() -> bool:
    """Where nodes are not given a size, Slurm says 1 MB, and refuses any job that asks for more."""
    return set(ask("sinfo", "--noheader", "--format=%m").split()) != {"1"}


def gives_whole_nodes(partitions: str | None) -> bool:
    """Whether every job there gets all its nodes' CPUs. None is the default partition."""
    lines = ask("sinfo", "--noheader", "--all", "--format=%P %h").splitlines()
    exclusive = [line.split()[0] for line in lines if line.endswith(" EXCLUSIVE")]
    if partitions is None:
        return any(name.endswith("*") for name in exclusive)
    return any(name.removesuffix("*") in partitions.split(",") for name in exclusive)


@dataclass(frozen=True)
class Standing:
    """How a job stands with the controller."""

    running: bool
    timed_out: bool
    preempted: bool
    seconds_left: float
    requeued: bool = False  # since this start of it
    asked: float = field(default_factory=time.monotonic)

    @property
    def must_be_replaced(self) -> bool:
        """Slurm is ending it for good, and not at the user's wish."""
        return self.timed_out or (self.preempted and not (self.running or self.requeued))


def standing(job: str) -> Standing | None:
    """None if the controller does not answer."""
    fields = "--Format=State:|,Reason:|,PreemptTime:|,TimeLeft:|,RestartCnt:|"
    answer = ask("squeue", "--noheader", "--states=all", f"--jobs={job}", fields).split("|")
    if len(answer) != 6:
        return None
    state, reason, preempted, left, restarts, _ = answer
    return Standing(
        running=state in ("RUNNING", "SUSPENDED", "SIGNALING"),
        timed_out=state == "TIMEOUT" or (state, reason) == ("COMPLETING", "TimeLimit"),
        preempted=any(character.isdigit() for character in preempted),
        seconds_left=_seconds_from_slurm(left),
        requeued=restarts != os.environ.get("SLURM_RESTART_COUNT", "0"),
    )


def _seconds_from_slurm(text: str) -> float:
    """From [[days-]hours:]minutes:seconds. A limit that has passed reads INVALID."""
    if not text[:1].isdigit():
        return 0 if text == "INVALID" else float("inf")
    parts = reversed(re.split("[-:]", text))
    return sum(int(part) * size for part, size in zip(parts, (1, 60, 3600, 86400), strict=False))
