"""An output folder, and the stages' files in it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import h5py

from hpcwire.job.defaults import EDITION
from hpcwire.job.schema import resolved
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.pipeline.graph import Pipeline, Subject
from hpcwire.pipeline.layout import Layout
from hpcwire.pipeline.stage import Finished, Kind, stage_path
from hpcwire.pipeline.stage_results import StageResults, read_summary
from hpcwire.pipeline.verification import Verification
from hpcwire.store import disk, files
from hpcwire.store.checkpoint import Checkpoint, checkpointing, read_marks

PAGE, FIGURES = "report.html", "figures"
MANIFEST = f"{FIGURES}/.written"  # so that only our own files are ever removed from there
SUBMISSIONS = "slurm"  # scripts and logs
SET_ASIDE = "superseded"  # outdated results that were not made again


@dataclass(frozen=True)
class Stored:
    """A stage's existing file, of any revision."""

    kind: Kind
    path: Path
    layout: Layout[Any]
    header: files.Header

    def left(self) -> int:
        with files.reading(self.path) as file:
            required = self.layout.required
            return int((~read_marks(file)[0][required.start : required.stop]).sum())

    def damage(self, pool: Pool | None = None) -> list[int]:
        return Verification(self.path, self.layout).damage(pool or Pool(None, StopRequest()))

    def forget(self, blocks: list[int]) -> None:
        with checkpointing(self.path, self.layout) as checkpoint:
            checkpoint.forget(blocks)

    def move_on(self, layout: Layout[Any], **changes: Any) -> "Stored":
        """Replace the file by one of its successor's layout, which is whole before it does so.

        The `changes` are to its header.
        """

        def inherit(new: h5py.File) -> None:
            with files.reading(self.path) as old:
                new[files.SECONDS][...] = old[files.SECONDS][()]
                checkpoint = Checkpoint(new, layout)
                for block, arrays in self.layout.migrated_blocks(old):
                    checkpoint.save(block, arrays)
                checkpoint.commit(now=True)

        header = replace(self.header, layout=_fields(layout), revision=layout.revision, **changes)
        files.create(self.path, header, layout.datasets(), layout.required, inherit)
        if layout.revision == self.kind.revision:
            layout = self.kind(**header.layout)  # which can also compute
        return Stored(self.kind, self.path, layout, header)


@dataclass(frozen=True)
class Folder:
    path: Path
    pipeline: Pipeline

    def has(self, kind: Kind) -> bool:
        return disk.exists(stage_path(self.path, kind.name))

    def is_begun(self) -> bool:
        return any(self._begun())

    def _begun(self) -> Iterator[Kind]:
        """By their names, so that no other stage is imported."""
        stages = self.pipeline.stages
        return (stages[name] for name in stages if disk.exists(stage_path(self.path, name)))

    def stored(self, kind: Kind) -> Stored | None:
        if not self.has(kind):
            return None
        path = stage_path(self.path, kind.name)
        with files.open_file(path) as file:
            header = files.read_header(file, kind.revision)
        layouts = {layout.revision: layout for layout in (*kind.earlier, kind)}
        try:
            return Stored(kind, path, layouts[header.revision](**header.layout), header)
        except (TypeError, KeyError) as error:
            raise files.damaged(path, f"it is not a {kind.name} file") from error

    def files(self) -> Iterator[Stored]:
        return filter(None, map(self.stored, self._begun()))

    def edition(self) -> int:
        """Of the defaults with which it was begun."""
        return min((file.header.edition for file in self.files()), default=EDITION)

    def create(self, kind: Kind, scenario: Subject, edition: int = EDITION) -> Stored:
        stage, path = kind.plan(scenario), stage_path(self.path, kind.name)
        settings = self.pipeline.settings(kind, scenario)
        header = files.Header(
            resolved(scenario.job), settings, _fields(stage), kind.revision, edition
        )
        files.create(path, header, stage.datasets(), stage.required)
        return Stored(kind, path, stage, header)

    def finished(self) -> Finished:
        return {file.kind.name: StageResults(file.path) for file in self.files() if not file.left()}

    def summary(self) -> dict[str, Any]:
        return read_summary(self.path)

    def list_figures(self, sources: Mapping[str, list[str]]) -> None:
        """Note the files in figures/ that are ours, each with the stages that it shows."""
        lines = (" ".join([name, *stages]) for name, stages in sources.items())
        disk.write_text(self.path / MANIFEST, "\n".join(lines))

    def remove_report(self, keep: Callable[[str, list[str]], bool]) -> None:
        """The page, and each of those files unless `keep` accepts its name and stages."""
        disk.remove(self.path / PAGE)
        manifest = self.path / MANIFEST
        lines = manifest.read_text().splitlines() if manifest.exists() else []
        for name, *stages in filter(None, map(str.split, lines)):
            if not (stages and keep(name, stages)):  # earlier releases noted no stages
                disk.remove(self.path / FIGURES / Path(name).name)


def _fields(layout: Any) -> dict[str, Any]:
    return asdict(layout)
