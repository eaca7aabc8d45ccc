"""What several commands take, and how they print findings. It imports nothing slow."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from hpcwire.parallel.console import say

if TYPE_CHECKING:
    from hpcwire.job.schema import Job
    from hpcwire.pipeline.folder import Folder

JobFile = Annotated[Path | None, Parameter(help="The job file; without it, the paper's disc.")]
Existing = Annotated[Path, Parameter(help="The output folder.")]
Output = Annotated[Path, Parameter(name=["--output", "-o"], help="The output folder.")]
Settings = Annotated[
    list[str] | None,
    Parameter(name="--set", help="KEY=VALUE over the job file, such as grid.n=60. Repeatable."),
]
Overwrite = Annotated[bool, Parameter(help="Recompute the stages whose settings have changed.")]
Until = Annotated[str | None, Parameter(help="The last stage to run; `hpcwire plan` lists them.")]
MaxTime = Annotated[str | None, Parameter(help="Stop at a checkpoint after, say, 55m.")]
Vary = Annotated[
    list[str] | None, Parameter(help="KEY=A,B,C: the values that a sweep gives a key. Repeatable.")
]
Rows = Annotated[
    Path | None, Parameter(help="A table whose headings are job keys: a run for each row.")
]
Only = Annotated[str | None, Parameter(help="Just this stage, with those that it needs.")]


@contextmanager
def quick_imports() -> Iterator[None]:
    """Modules make many objects and little garbage, and searching for it takes a tenth longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.freeze()  # or the next search would go through them all
            gc.enable()


def job_from(path: Path | None, settings: list[str] | None) -> "Job":
    from hpcwire.job.schema import Job

    return Job(**tables_from(path, settings))


def tables_from(path: Path | None, settings: list[str] | None) -> dict[str, Any]:
    """The keys of a job, not yet checked, since the rows of a sweep may have to complete them."""
    from hpcwire.job.reading import read_toml, setting_from_text
    from hpcwire.job.schema import with_settings

    given = dict(map(setting_from_text, settings or []))
    return with_settings({} if path is None else read_toml(path), given)


def folder_at(path: Path) -> "Folder":
    with quick_imports():
        from hpcwire.pipeline.folder import Folder
        from hpcwire.stages.registry import PIPELINE

    return Folder(Path(os.path.expanduser(path)), PIPELINE)


def print_findings(findings: list[tuple[str, bool]]) -> int:
    """Each is a line, and whether all is well. Returns the exit status."""
    say("\n".join(line for line, _ in findings))
    return 0 if all(well for _, well in findings) else 1
