"""What a submitted chain leaves in its folder, and from that, why it cannot go on."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from hpcwire.cluster import slurm
from hpcwire.cluster.ledger import ROUNDS, Entry, Ledger
from hpcwire.pipeline.folder import SUBMISSIONS
from hpcwire.store import disk

RECORD = "submission.json"


@dataclass(frozen=True)
class Submission:
    command: str  # that submits the same chain again
    job: str | None  # the first round's; None if it went to another cluster

    def write(self, home: Path) -> None:
        disk.write_text(home / RECORD, json.dumps(asdict(self)))


def chain_status(folder: Path, stages: list[str]) -> Iterator[str]:
    """Lines to print under those of the `stages`, if the latest chain has left work undone."""
    is_running = any(line.startswith("running: ") for line in stages)
    if is_running or not any(re.search(": (unfinished|not started)", line) for line in stages):
        return
    records = folder.glob(f"{SUBMISSIONS}/[0-9]*/{RECORD}")
    with suppress(OSError, ValueError):  # there is no chain, or no readable record of one
        record = max(records, key=lambda path: int(path.parent.name))
        submission = Submission(**json.loads(record.read_text()))
        if reason := _why_it_ended(submission, Ledger(record.parent / ROUNDS)):
            yield f"chain: ended, because {reason}"
            yield f"chain: its logs are in {record.parent}"
            yield f"chain: resume it with  {submission.command}"


def _why_it_ended(submission: Submission, ledger: Ledger) -> str | None:
    """None if it goes on, or did all that it was asked, or if there is no way to tell."""
    entry = ledger.latest()
    if entry and entry.finished:
        return None
    if entry and entry.failure:
        return entry.failure
    job = submission.job and _awaited_job(entry, submission.job)
    fate = job and slurm.fate(job)
    return fate if ledger.latest() == entry else None  # it may have gone on meanwhile


def _awaited_job(entry: Entry | None, first: str) -> str | None:
    if entry is None:
        return first
    return entry.next_job if entry.submitted else entry.job
