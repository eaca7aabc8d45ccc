"""The state of an output folder: what is there, whether it fits the job, and how far it got."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import h5py

from hpcwire.errors import InputError
from hpcwire.job.schema import resolved
from hpcwire.stages.evolve import EvolveStage
from hpcwire.stages.landau import LandauStage
from hpcwire.stages.langevin import LangevinStage
from hpcwire.stages.model import Model
from hpcwire.stages.stage import Stage
from hpcwire.stages.table import TableStage
from hpcwire.store import files, lock
from hpcwire.store.checkpoint import checkpointing, damaged_blocks, read_marks

SUBMISSIONS = "slurm"  # the folder of scripts and logs
STAGES: tuple[type[Stage], ...] = (TableStage, LandauStage, LangevinStage, EvolveStage)


def stages_of(model: Model, until: str | None = None) -> list[type[Stage]]:
    stages = [kind for kind in STAGES if kind is not EvolveStage or model.job.evolve]
    names = [kind.name for kind in stages]
    if until is not None and until not in names:
        raise InputError(f"--until {until}: this job's stages are {', '.join(names)}")
    return stages[: names.index(until) + 1] if until else stages


@dataclass(frozen=True)
class Stored:
    """A stage's existing file."""

    path: Path
    stage: Stage
    header: files.Header

    def changes(self, model: Model) -> list[str]:
        """The settings that have changed, of those that its results depend on."""
        then, now = self.header.depends_on, self.stage.depends_on(model)
        names = [name for name in then | now if then.get(name) != now.get(name)]
        if model.job.evolve is None:  # a job may leave out a stage whose results are kept
            names = [name for name in names if not name.startswith("evolve.")]
        changes = [f"{name} (was {_shown(then, name)}, now {_shown(now, name)})" for name in names]
        return changes or self.stage.conflicts(model)

    def left(self) -> int:
        with files.reading(self.path) as file:
            required = self.stage.required
            return int((~read_marks(file)[0][required.start : required.stop]).sum())

    def damage(self, among: slice = slice(None)) -> list[int]:
        with files.reading(self.path) as file:
            files.check_datasets(file, self.stage.datasets())
            return damaged_blocks(file, self.stage, among)

    def forget(self, blocks: list[int]) -> None:
        with checkpointing(self.path, self.stage) as checkpoint:
            checkpoint.forget(blocks)


def _shown(settings: dict[str, Any], name: str) -> str:
    return repr(settings[name]) if name in settings else "not set"


def stored(kind: type[Stage], folder: Path) -> Stored | None:
    path = kind.path(folder)
    if not path.exists():
        return None
    with files.open_file(path) as file:
        header = files.read_header(file)
    try:
        return Stored(path, kind(**header.layout), header)
    except TypeError as error:
        raise files.damaged(path, f"it is not a {kind.name} file") from error


def outdated(folder: Path, model: Model, *, overwrite: bool) -> list[Stored]:
    """The files that the job has outdated. Without `overwrite` there must be none."""
    found = (file for kind in STAGES if (file := stored(kind, folder)))
    changed = [(file, changes) for file in found if (changes := file.changes(model))]
    if changed and not overwrite:
        changes = list(dict.fromkeys(change for _, changes in changed for change in changes))
        more = f" and {len(changes) - 6} more" if len(changes) > 6 else ""
        raise InputError(
            f"{folder} was computed with other settings: {', '.join(changes[:6])}{more}. Add "
            f"--overwrite to compute {', '.join(file.stage.name for file, _ in changed)} again, "
            "or choose another folder with -o."
        )
    return [file for file, _ in changed]


def create(stage: Stage, folder: Path, model: Model, earlier: Stored | None = None) -> Stored:
    """A new file, which takes over the blocks of an `earlier`, smaller one."""

    def carry_over(new: h5py.File) -> None:
        assert earlier is not None
        with files.reading(earlier.path) as old:
            for name in (*earlier.stage.datasets(), files.DONE, files.CHECKSUM, files.SECONDS):
                new[name][tuple(map(slice, old[name].shape))] = old[name][...]

    layout = asdict(stage)  # type: ignore[call-overload]
    path, header = (
        stage.path(folder),
        files.Header(resolved(model.job), stage.depends_on(model), layout),
    )
    files.create(path, header, stage.datasets(), stage.required, carry_over if earlier else None)
    return Stored(path, stage, header)


def status(folder: Path, *, verify: bool) -> Iterator[tuple[str, bool]]:
    """Lines to print, each with whether all is well. They change only when progress is made."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    running, started = lock.holder(folder), any(kind.path(folder).exists() for kind in STAGES)
    if not (running or started or (folder / SUBMISSIONS).is_dir()):
        raise InputError(f"{folder} holds no hpcwire results")
    if running:
        yield f"running: {running}", True
    for kind in STAGES:
        try:
            if file := stored(kind, folder):
                yield _stage_status(file, verify)
            elif kind is not EvolveStage:
                yield f"{kind.name}: not started", True
        except InputError as error:
            yield f"{kind.name}: {error}", False


def _stage_status(file: Stored, verify: bool) -> tuple[str, bool]:
    left, total = file.left(), len(file.stage.required)
    line = (
        f"{file.stage.name}: {'unfinished' if left else 'done'}, {total - left} of {total} blocks"
    )
    if left:
        with files.reading(file.path) as opened:
            line += file.stage.describe(opened)
    if not verify:
        return line, True
    if damage := file.damage():
        return f"{line}; damaged: {describe_blocks(damage)}. Run again to recompute.", False
    return f"{line}; checksums are good", True


def describe_blocks(blocks: list[int]) -> str:
    listed = ", ".join(map(str, blocks[:8])) + (f" and {len(blocks) - 8} more" * (len(blocks) > 8))
    return f"block{'s' * (len(blocks) > 1)} {listed}"
