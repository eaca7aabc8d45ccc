"""Submitting a chain, and reading what it did."""

import re

from nodes import queue, slurm
from support import cli, wait_for, wait_for_a_tile

ACROSS = "--nodes", 3, "--tasks", 3


def submit(job, folder, *options, **keywords):
    """Returns the first job's id."""
    result = cli("submit", job, "-o", folder, *options, **keywords)
    assert result.returncode == 0, result.stderr
    return re.match(r"Submitted batch job (\d+);", result.stdout)[1]


def begin_table(job, folder, *options, **keywords):
    first = submit(job, folder, "--only", "table", *options, **keywords)
    wait_for_a_tile(folder)
    return first


def drain():
    wait_for(lambda: not queue(), 900, pause=0.3)


def log(folder, pattern="*/*"):
    return "".join(path.read_text() for path in sorted(folder.glob(f"slurm/{pattern}.out")))


def rounds(folder, chain=1):
    """The job of each start, in order. The chain must not have forked."""
    text = log(folder, f"{chain}/*")
    starts = sorted(
        (int(n), job) for job, n in re.findall(r"== Slurm job (\d+), round (\d+)", text)
    )
    assert [number for number, _ in sorted(set(starts))] == list(range(1, len(set(starts)) + 1))
    assert "in use by another run" not in text
    return [job for _, job in starts]


def pre_empt(job):
    """By a job that needs all the nodes for a moment. Returns once Slurm has chosen its victim."""
    slurm("sbatch", "-p", "urgent", "-N3", "--exclusive", "-o", "/dev/null", "--wrap", "true")
    asking = "squeue", "--noheader", "--states=all", "--jobs", job, "--Format=PreemptTime"
    wait_for(lambda: "N/A" not in slurm(*asking), pause=0.1)
