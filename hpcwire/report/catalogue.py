"""Which figures a folder has. Its finished stages say."""

from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any, NamedTuple

from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.stage import Figure, Film, Finished
from hpcwire.pipeline.stage_results import StageResults


class Remembered(StageResults):
    """Reads each whole dataset once. Figures share a few, and each read opens the file."""

    def __init__(self, results: StageResults) -> None:
        super().__init__(results._path)
        self._known: dict[str, Any] = {}

    def read(self, name: str, index: Any = ()) -> Any:
        if not (isinstance(index, tuple) and not index):
            return super().read(name, index)
        if name not in self._known:
            self._known[name] = super().read(name)
        return copy(self._known[name])


class StageFigures(NamedTuple):
    entries: dict[str, Figure | Film]  # by name
    sources: list[str]  # the stages whose results they show


class _Noting(Mapping[str, StageResults]):
    """The finished stages. It notes which of them are `taken`."""

    def __init__(self, finished: Finished) -> None:
        self._finished, self.taken = finished, set[str]()

    def __getitem__(self, name: str) -> StageResults:
        results = self._finished[name]
        self.taken.add(name)
        return results

    def __iter__(self) -> Iterator[str]:
        return iter(self._finished)

    def __len__(self) -> int:
        return len(self._finished)


def by_stage(folder: Folder) -> dict[str, StageFigures]:
    finished = {name: Remembered(results) for name, results in folder.finished().items()}
    found = {}
    for name in finished:
        entries = dict(folder.pipeline.stages[name].figures(noting := _Noting(finished)))
        found[name] = StageFigures(entries, sorted({name, *noting.taken}))
    return found


def catalogue(folder: Folder) -> dict[str, Figure | Film]:
    return {name: e for part in by_stage(folder).values() for name, e in part.entries.items()}
