"""The files in figures/: kept if nothing that they show has changed, or else drawn on the ranks."""

import json
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from hpcwire.errors import InputError
from hpcwire.job.presentation import presentation, presenting
from hpcwire.parallel.pool import Pool, Work
from hpcwire.pipeline.folder import FIGURES, Folder
from hpcwire.pipeline.progress import Progress
from hpcwire.pipeline.provenance import fingerprint
from hpcwire.pipeline.stage import Figure, Film, stage_path
from hpcwire.report.catalogue import StageFigures, catalogue
from hpcwire.store import disk, files
from hpcwire.store.checkpoint import read_marks

# More would save little of a report's few seconds, and each adds matplotlib to its memory.
MOST_DRAWING_RANKS = 8

Files = dict[str, bytes]  # of one figure, by suffix
Rendered = dict[str, Files]  # by the figure's name


def prepare_to_draw(pool: Pool) -> None:
    """Have the workers that will draw import matplotlib, while rank 0 does."""
    pool.meanwhile(partial(import_module, "hpcwire.report.rendering"), MOST_DRAWING_RANKS)


def figure_files(
    folder: Folder,
    job: dict[str, Any],
    stages: Mapping[str, StageFigures],
    pool: Pool,
    progress: Progress,
) -> Rendered:
    """Those of every figure. `job` is the summary's, and is being presented."""
    kept: Rendered = {}
    for stage, figures in stages.items():
        kept |= _kept(folder, stage, figures)
    every = {name: entry for each in stages.values() for name, entry in each.entries.items()}
    if not (entries := {name: entry for name, entry in every.items() if name not in kept}):
        return kept
    names, ranks = list(entries), min(pool.size, len(entries), MOST_DRAWING_RANKS)
    with progress.bar("report", len(names), len(names)) as advance:
        each = len(names) / len(names[::ranks])  # the bar follows rank 0's share
        with pool.working(Drawing(job, entries, lambda: advance(each))):
            shares = pool.share([(folder, names[rank::ranks]) for rank in range(ranks)])
    drawn = {name: figure for share in shares for name, figure in share.items()}
    if left := [name for name in names if name not in drawn]:
        drawn |= Drawing(job, entries).compute((folder, left))
    for name in names:
        kept[name], users_names = drawn[name]
        presentation().drawn.update(users_names)
    return kept


@dataclass
class Drawing(Work):
    """A task is a folder and the names of some figures. Only rank 0 has the `entries` already."""

    job: dict[str, Any]
    entries: dict[str, Figure | Film] | None = None
    after_each: Callable[[], object] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        return Drawing, (self.job,)

    def compute(self, task: tuple[Folder, list[str]]) -> dict[str, tuple[Files, dict[str, str]]]:
        """Each figure's files, and the user's names in it by what it shows of them.

        A worker that cannot see the folder returns none, and leaves them to rank 0.
        """
        folder, names = task
        if self.entries is not None:
            return self._draw({name: self.entries[name] for name in names})
        with suppress(InputError), presenting(self.job), files.kept_open():
            every = catalogue(folder)
            if every.keys() >= set(names):
                return self._draw({name: every[name] for name in names})
        return {}

    def _draw(self, entries: dict[str, Figure | Film]) -> dict[str, tuple[Files, dict[str, str]]]:
        from hpcwire.report.rendering import journal_style, render  # matplotlib

        names, drawn = presentation().drawn, {}
        before = dict(names)
        with journal_style():
            for name, entry in entries.items():
                drawn[name] = render(entry), dict(names)
                names.clear()  # so that no figure depends on which others its rank has drawn
                names.update(before)
                self.after_each()
        return drawn


def write_figures(folder: Folder, stages: Mapping[str, StageFigures], rendered: Rendered) -> None:
    """With a record for each stage, by which its files are later known to be up to date."""
    contents, sources = dict[str, bytes](), dict[str, list[str]]()
    for stage, figures in stages.items():
        own = {
            f"{n}.{suffix}": data for n in figures.entries for suffix, data in rendered[n].items()
        }
        # A name that could not be drawn is tried again, as its font may be installed by then.
        if own and not presentation().stand_ins():
            checksums = {name: zlib.crc32(data) for name, data in own.items()}
            record = {"fingerprint": _fingerprint(folder, figures), "checksums": checksums}
            own[_record_name(stage)] = json.dumps(record).encode()
        contents |= own
        sources |= dict.fromkeys(own, figures.sources)
    with disk.writing(folder.path / FIGURES):
        folder.remove_report(keep=lambda name, _: _holds(folder, name, contents.get(name)))
        if contents:
            disk.make_folder(folder.path / FIGURES)
            folder.list_figures(sources)
    for name, data in contents.items():
        if not _holds(folder, name, data):
            with disk.writing(path := folder.path / FIGURES / name):
                path.write_bytes(data)


def _holds(folder: Folder, name: str, data: bytes | None) -> bool:
    with suppress(OSError):
        return (folder.path / FIGURES / name).read_bytes() == data
    return False


def _kept(folder: Folder, stage: str, figures: StageFigures) -> Rendered:
    """All of the stage's figures, or none if they are outdated or any file has been changed."""
    home, kept = folder.path / FIGURES, {name: Files() for name in figures.entries}
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((home / _record_name(stage)).read_bytes())
        if record["fingerprint"] != _fingerprint(folder, figures):
            return {}
        for file, checksum in record["checksums"].items():
            name, _, suffix = file.rpartition(".")
            kept[name][suffix] = data = (home / file).read_bytes()
            if zlib.crc32(data) != checksum:
                return {}
        return kept if all(kept.values()) else {}
    return {}


def _record_name(stage: str) -> str:
    return f".{stage}.json"


def _fingerprint(folder: Folder, figures: StageFigures) -> str:
    """Of all that a stage's figures depend on: its results, the job's units and names, the code."""
    results = []
    for stage in figures.sources:
        with files.reading(stage_path(folder.path, stage)) as file:
            results.append([vars(files.read_header(file)), read_marks(file)[1].tolist()])
    shown, matplotlib = presentation(), import_module("matplotlib").__version__
    return fingerprint([results, dict(shown.units), dict(shown.names), shown.files, matplotlib])
