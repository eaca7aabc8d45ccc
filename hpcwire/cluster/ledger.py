"""Who has played which round of a chain. It is why a chain cannot fork.

Slurm may start a job twice, and a submission that seemed to fail may have got through. So rounds
are numbered, and each belongs to the first job that creates its file.
"""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

from hpcwire.store import disk

ROUNDS = "rounds"  # the ledger's folder, beside the scripts
PATIENCE = 30.0  # seconds, after which the job that left an entry empty counts as dead


@dataclass
class Entry:
    job: str
    state: str = ""  # the stage and its progress, when the round began
    tries: int = 0  # how often the chain has started from that state
    successor: str | None = None  # the next round's script, once this one is over
    submitted: bool = False  # whether Slurm has taken that script
    next_job: str | None = None  # as which job
    finished: bool = False  # whether this round completed the chain
    failure: str | None = None  # why the chain ended in this round, if the round could say


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def next_number(self) -> int:
        return next(number for number in count(1) if not self._path(number).exists())

    def latest(self) -> Entry | None:
        return self.read(self.next_number() - 1)

    def claim(self, number: int, job: str) -> Entry:
        """The round's entry, which is this job's unless another was first."""
        disk.make_folder(self.folder)
        path, entry = self._path(number), Entry(job)
        with disk.writing(path), suppress(FileExistsError), path.open("x") as file:
            json.dump(asdict(entry), file)
        deadline = time.monotonic() + PATIENCE
        while (found := self.read(number)) is None:  # another job has yet to fill it
            if time.monotonic() > deadline:
                self.write(number, entry)  # a new file, which that job cannot fill if it wakes
            time.sleep(0.1)
        return found

    def read(self, number: int) -> Entry | None:
        with suppress(FileNotFoundError, ValueError):
            return Entry(**json.loads(self._path(number).read_text()))
        return None

    def write(self, number: int, entry: Entry) -> None:
        disk.write_text(self._path(number), json.dumps(asdict(entry)))

    def _path(self, number: int) -> Path:
        return self.folder / f"{number}.json"
