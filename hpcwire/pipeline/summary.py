"""summary.json and the headline, from the stages that are finished."""

import json
from collections.abc import Iterator
from typing import Any

from hpcwire import __version__
from hpcwire.job.schema import resolved
from hpcwire.pipeline.folder import PAGE, SUMMARY, Folder
from hpcwire.pipeline.graph import Subject
from hpcwire.pipeline.stage import Row
from hpcwire.store import disk
from hpcwire.store.files import SECONDS

FORMAT_VERSION = 1  # of the summary, to which keys are only ever added


def write_summary(folder: Folder, model: Subject, warnings: list[str]) -> None:
    """`warnings` are those known before the run; the stages add their own."""
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "hpcwire_version": __version__}
    summary |= model.summarise()
    finished, warnings = folder.finished(), list(warnings)
    for name, results in finished.items():
        summary |= folder.pipeline.stages[name].summarise(results)
        warnings += folder.pipeline.stages[name].warnings(results)
    summary |= {
        "seconds": {name: round(float(each[SECONDS]), 3) for name, each in finished.items()},
        "warnings": warnings,
        "job": resolved(model.job),
    }
    disk.write_text(folder.path / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def headline(folder: Folder) -> Iterator[Row]:
    summary = folder.summary()
    for name, kind in folder.pipeline.stages.items():
        if name in summary["seconds"]:
            yield from kind.headline(summary)


def headline_text(folder: Folder) -> str:
    rows = [*headline(folder), ("results", str(folder.path))]
    if (folder.path / PAGE).exists():
        rows.append(("report", str(folder.path / PAGE)))
    width = max(len(label) for label, _ in rows)
    return "".join(f"\n{label:<{width}}  {value}" for label, value in rows)
