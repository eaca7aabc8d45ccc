"""A sweep on Slurm: one parallel script, which submits itself again until all is done."""

from pathlib import Path
from typing import Any

from hpcwire.cluster.allocation import Allocation
from hpcwire.cluster.submit import Link, submit_chain
from hpcwire.job.reading import with_absolute_paths
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.plan import memory_per_rank
from hpcwire.pipeline.progress import Progress
from hpcwire.sweeps.combinations import axes_from_text, combinations
from hpcwire.sweeps.rows import read_rows
from hpcwire.sweeps.run import Sweep


def submit_sweep(
    vary: list[str],
    rows: Path | None,
    job: dict[str, Any],
    folder: Folder,
    allocation: Allocation,
    *,
    only: str | None,
    overwrite: bool,
    dry_run: bool,
) -> str:
    """Returns what to tell the user. `job` is the tables of the job file."""
    progress = Progress()
    every = combinations(job, axes_from_text(vary), read_rows(rows, progress.warn))
    sweep = Sweep(folder, every, Pool(None, StopRequest()), progress)
    members = sweep.prepare(until=None, only=only, overwrite=overwrite)
    for combination in (each for each in every if each.error):
        progress.warn(f"{combination.title} will fail: {combination.error}")
    options = [f"--vary={text}" for text in vary]
    options += [f"--rows={rows.expanduser().absolute()}"] if rows else []
    options += [f"--only={only}"] * bool(only) + ["--overwrite"] * overwrite
    memory = max(memory_per_rank(member.scenario, member.stages, 1) for member in members)
    # Only the keys that were given, so that the others still follow the varied ones.
    link = Link("sweep", "sweep", options, memory)
    tables = with_absolute_paths(job)
    return submit_chain([link], tables, options, folder.path, allocation, dry_run=dry_run)
