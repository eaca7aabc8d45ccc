"""A chain of Slurm jobs, one a stage.

Each submits its successor, or itself again; round.py has the rules. Nothing waits on a dependency,
so a failure leaves nothing pending. All that the user typed reaches sbatch as quoted arguments,
and never through #SBATCH lines, which have no quoting to rely on.
"""

import os
import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from hpcwire.cluster import slurm
from hpcwire.cluster.allocation import Allocation
from hpcwire.cluster.chain import Submission
from hpcwire.errors import HpcwireError, InputError
from hpcwire.job.schema import Job, resolved
from hpcwire.pipeline.folder import SUBMISSIONS, Folder
from hpcwire.pipeline.plan import memory_per_rank
from hpcwire.pipeline.room import require_room
from hpcwire.pipeline.staleness import outdated, scenario_for
from hpcwire.store import disk, lock, mpio


@dataclass(frozen=True)
class Link:
    """`hpcwire COMMAND JOB -o FOLDER OPTIONS`, which is run until it is done."""

    name: str
    command: str
    options: list[str]
    memory: float  # in bytes a rank
    parallel: bool = True


def submit(
    job: Job,
    folder: Folder,
    allocation: Allocation,
    *,
    only: str | None,
    overwrite: bool,
    dry_run: bool,
) -> str:
    """Returns what to tell the user."""
    scenario = scenario_for(folder, job)
    stages = folder.pipeline.chosen(scenario.job, only=only)
    require_room(folder, scenario, stages, None, overwrite=overwrite)
    outdated(folder, scenario, overwrite=overwrite)
    links = []
    for kind in stages:
        flags = ["--overwrite"] * overwrite + ["--no-report"] * (kind is not stages[-1])
        parallel = kind.is_parallel(scenario)
        # Its run checks the memory of the stages that it needs too.
        needed = folder.pipeline.chosen(scenario.job, only=kind.name)
        memory = memory_per_rank(scenario, needed, allocation.ranks if parallel else 1)
        links.append(Link(kind.name, "run", ["--only", kind.name, *flags], memory, parallel))
    typed = [f"--only={only}"] * bool(only) + ["--overwrite"] * overwrite
    tables = resolved(scenario.job)
    return submit_chain(links, tables, typed, folder.path, allocation, dry_run=dry_run)


def submit_chain(
    links: list[Link],
    job: dict[str, Any],
    typed: list[str],
    folder: Path,
    allocation: Allocation,
    *,
    dry_run: bool,
) -> str:
    """`job` is the tables of the job file, and `typed` the options that chose the links."""
    folder = folder.absolute()
    mpio.setting()  # a slip is named now, and not after the wait in the queue
    if running := lock.holder(folder):
        raise InputError(f"{folder} is in use by another run ({running})")

    # A folder of its own, so that a chain still in the queue keeps its job.
    home = next(path for n in count(1) if not (path := folder / SUBMISSIONS / str(n)).exists())
    scripts = _scripts(links, folder, home, allocation)
    command = [*_sbatch(links[0], home, allocation, first=True), "1"]
    if dry_run:
        shown = (f"# ---- {name} ----\n{text}" for name, text in scripts.items())
        return "\n".join([*shown, "# ---- the chain would start with ----", shlex.join(command)])

    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on the PATH. Submit from a login node, or try --dry-run.")
    disk.make_folder(home)
    disk.write_text(home / "job.toml", tomli_w.dumps(job))
    for name, text in scripts.items():
        with disk.replacing(home / name) as temporary:
            temporary.write_bytes(os.fsencode(text))  # paths need not be UTF-8
    reply = _start(command)
    again = ["hpcwire", "submit", str(home / "job.toml"), "-o", str(folder), *typed]
    Submission(shlex.join([*again, *allocation.as_typed()]), slurm.job_in(reply)).write(home)
    return (
        f"{reply or 'Submitted'}; it submits the later rounds itself.\n"
        f"Scripts and logs: {home}\nProgress: hpcwire status {shlex.quote(str(folder))}"
    )


def _start(command: list[str]) -> str:
    try:
        return slurm.sbatch(command)
    except HpcwireError as error:
        asked = [word for word in command if word.startswith(("--mem=", "--mem-per-cpu="))]
        if not (asked and re.search("mem|node configuration", str(error), re.IGNORECASE)):
            raise
        raise HpcwireError(
            f"{error}\nIt was asked for {asked[-1]}. Give another figure, as in --sbatch=--mem=0, "
            "or none, with --no-memory-request."
        ) from None


def _sbatch(link: Link, home: Path, allocation: Allocation, *, first: bool = False) -> list[str]:
    # Slurm expands % in this path, unless it holds a backslash, which it takes as an escape.
    log = str(home / f"{link.name}.out")
    log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
    own = [f"--job-name=hpcwire-{link.name}", f"--output={log}", "--open-mode=append", "--requeue"]
    own.append("--export=ALL")  # a site may have set SBATCH_EXPORT=NONE
    options = allocation.options(parallel=link.parallel, memory=link.memory, first=first)
    return ["sbatch", *own, *options, str(home / f"{link.name}.sbatch")]


def _scripts(links: list[Link], folder: Path, home: Path, allocation: Allocation) -> dict[str, str]:
    template = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwire.cluster", "."),
        keep_trailing_newline=True,
        # Every value is one word of the shell's, or a list of them.
        finalize=lambda value: (
            shlex.join(value) if isinstance(value, list) else shlex.quote(str(value))
        ),
    ).get_template("stage.sbatch.jinja")
    launcher, hpcwire = allocation.launch_words(), [sys.executable, "-m", "hpcwire"]
    places = [str(home / "job.toml"), "-o", str(folder)]
    budget = ["--max-time", f"{allocation.budget:.1f}s"]
    submissions = [_sbatch(link, home, allocation) for link in links]
    return {
        f"{link.name}.sbatch": template.render(
            name=link.name,
            python=sys.executable,
            folder=folder,
            run=[
                *launcher * link.parallel,
                *hpcwire,
                link.command,
                *places,
                *link.options,
                *budget,
            ],
            again=again,
            successor=successor,
        )
        for link, again, successor in zip(links, submissions, [*submissions[1:], []], strict=True)
    }
