"""A whole run, as rank 0 sees it."""

import json
import time
from dataclasses import dataclass
from math import ceil
from pathlib import Path

from hpcwire import __version__
from hpcwire.errors import Stopped
from hpcwire.job.schema import Job
from hpcwire.parallel.pool import Pool, Work
from hpcwire.parallel.threads import describe_threads
from hpcwire.results import SUMMARY, Results
from hpcwire.stages import folder as contents
from hpcwire.stages.model import Model
from hpcwire.stages.plan import require_room
from hpcwire.stages.progress import Progress, describe_seconds
from hpcwire.stages.stage import Run, Stage
from hpcwire.stages.summary import result_warnings, summarise
from hpcwire.stages.validity import validity_warnings
from hpcwire.store import disk, files
from hpcwire.store.lock import locked

VERIFY_BYTES = 256e6  # the least of a file that is worth another rank's opening it


def run_job(
    job: Job, folder: Path, pool: Pool, progress: Progress, *, until: str | None, overwrite: bool
) -> None:
    model = Model(job)
    stages = contents.stages_of(model, until)
    require_room(model, stages, folder, pool.size, overwrite=overwrite)
    disk.make_folder(folder)
    with locked(folder):
        outdated = contents.outdated(folder, model, overwrite=overwrite)
        ranks = f"{pool.size} rank{'s' * (pool.size > 1)}"
        progress.say(f"hpcwire {__version__} on {ranks}; per rank, {describe_threads()}")
        warnings = list(validity_warnings(model))
        for warning in warnings:
            progress.warn(warning)
        if outdated:
            _remove_derived(folder)
        for file in reversed(outdated):
            progress.say(f"{file.stage.name}: its settings changed, so it is computed again")
            file.path.unlink()

        run = Run(folder, model, pool, progress)
        try:
            for kind in stages:
                _complete(kind, run)
                _write_summary(run, warnings)
        except Stopped as stop:
            raise Stopped(
                f"stopped at a checkpoint because {stop}. Run the same command again to go on "
                f"from {folder}, with any number of ranks."
            ) from None
        results = Results(folder)
        for warning in result_warnings(results):
            progress.warn(warning)
        if stages == contents.stages_of(model):
            from hpcwire.report.page import write_report  # only rank 0 imports matplotlib

            write_report(results)


def _complete(kind: type[Stage], run: Run) -> None:
    started = time.monotonic()
    file = contents.stored(kind, run.folder)
    damage = _damage(file, run.pool) if file else []
    if file and damage:
        blocks = contents.describe_blocks(damage)
        run.progress.warn(f"{file.path} is damaged in {blocks}, which will be recomputed")
        file.forget(damage)
    if file and (longer := file.stage.extended(run.model)):
        run.progress.say(f"{kind.name}: extending the stored run")
        file = contents.create(longer, run.folder, run.model, earlier=file)
    if file and not file.left():
        run.progress.say(f"{kind.name}: already done")
        return
    if file:
        total = len(file.stage.required)
        run.progress.say(f"{kind.name}: resuming with {total - file.left()} of {total} blocks done")
    else:
        file = contents.create(kind.plan(run.model), run.folder, run.model)
    run.pool.check_stop()
    file.stage.compute(run)
    if damage and _damage(file, run.pool):
        raise files.damaged(file.path, "blocks fail their checksums even when written again")
    run.progress.say(f"{kind.name}: done in {describe_seconds(time.monotonic() - started)}")


@dataclass(frozen=True)
class _Verification(Work):
    file: contents.Stored

    def compute(self, task: slice) -> list[int]:
        return self.file.damage(among=task)


def _damage(file: contents.Stored, pool: Pool) -> list[int]:
    """On many ranks, since one alone could spend a whole round reading a large table."""
    ranks = min(pool.size, ceil(file.path.stat().st_size / VERIFY_BYTES))
    with pool.working(_Verification(file)):
        found = pool.share([slice(rank, None, ranks) for rank in range(ranks)])
    return sorted(block for blocks in found for block in blocks)


def _write_summary(run: Run, warnings: list[str]) -> None:
    summary = summarise(Results(run.folder), run.model.job, warnings)
    disk.write_text(run.folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _remove_derived(folder: Path) -> None:
    """So that no summary or figure outlives the results that it shows."""
    from hpcwire.report.page import remove_report

    remove_report(folder)
    (folder / SUMMARY).unlink(missing_ok=True)
