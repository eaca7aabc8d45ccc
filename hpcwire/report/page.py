"""Writes figures/ and report.html."""

import base64
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from hpcwire.display.numbers import amount, in_shown_units
from hpcwire.errors import InputError
from hpcwire.job import read_back
from hpcwire.job.presentation import presenting
from hpcwire.job.schema import unit_of
from hpcwire.job.values import Number
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.pipeline.folder import PAGE, Folder
from hpcwire.pipeline.progress import Progress
from hpcwire.report import citations
from hpcwire.report.catalogue import StageFigures, by_stage
from hpcwire.report.figure_files import figure_files, prepare_to_draw, write_figures
from hpcwire.report.headline import headline
from hpcwire.report.typesetting import sentence
from hpcwire.store.disk import write_text

MEDIA = {"png": "image/png", "gif": "image/gif", "pdf": "application/pdf"}
LARGEST_ENCLOSED = 1_000_000  # bytes of a download, so that a fine grid's page can still be mailed


def write_report(
    folder: Folder, progress: Progress | None = None, pool: Pool | None = None
) -> Path:
    """Of the stages that are finished. The `pool`'s ranks share the drawing."""
    pool, progress = pool or Pool(None, StopRequest()), progress or Progress(quiet=True)
    if not (finished := list(folder.finished())):
        raise InputError(f"{folder.path} has nothing to report until a stage is finished")
    summary = folder.summary()
    if list(summary["seconds"]) != finished:
        raise InputError(f"{folder.path} has a run under way; let it finish, or run it again")

    prepare_to_draw(pool)
    with presenting(summary["job"]) as shown:
        figures, (answers, rows) = by_stage(folder), headline(folder)
        rendered = figure_files(folder, summary["job"], figures, pool, progress)
        references = citations.references(folder)
        page = _template().render(
            summary=summary,
            shown=shown,
            answers=answers,
            parts=list(_parts(folder, rows, figures)),
            rendered=rendered,
            references=references,
            bibtex="\n".join(map(citations.bibtex, references)),
            job=_job_file(summary["job"]),
        )
        write_figures(folder, figures, rendered)
    write_text(folder.path / PAGE, page)
    return folder.path / PAGE


def _job_file(job: dict[str, Any]) -> str:
    """With each number in the job's [units], where a few digits of those give it exactly."""

    def written(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: written(f"{key}.{name}".lstrip("."), v) for name, v in value.items()}
        if isinstance(value, list):
            return [written(key, item) for item in value]
        if isinstance(value, float) and (unit := unit_of(key)) and in_shown_units(unit)[0] != 1:
            text = amount(value, unit, 6)
            return text if Number(unit)(text) == value else value
        return value

    return tomli_w.dumps(written("", job))


def _parts(
    folder: Folder, rows: dict[str, Any], figures: dict[str, StageFigures]
) -> Iterator[dict[str, Any]]:
    """One for each stage that has something to show."""
    finished = folder.finished()
    for stage, (entries, _) in figures.items():
        sections = defaultdict[str, dict[str, str]](dict)
        for name, entry in entries.items():
            sections[entry.section][name] = entry.caption
        if sections or rows[stage]:
            kind = folder.pipeline.stages[stage]
            yield {
                "stage": stage,
                "title": kind.title or next(iter(sections), stage),
                "rows": rows[stage],
                "tables": list(kind.tables(finished[stage])),
                "sections": sections,
            }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwire.report", "."), autoescape=True, trim_blocks=True
    )
    environment.globals |= {"largest_enclosed": LARGEST_ENCLOSED, "amount": amount}
    environment.globals["read_back"] = read_back
    environment.filters |= {
        "typeset": lambda text: environment.filters["safe"](sentence(text)),
        "address": _address,
        "citation": citations.citation,
        "links": citations.links,
    }
    return environment.get_template("page.html.jinja")


def _address(data: bytes, suffix: str = "") -> str:
    return f"data:{MEDIA.get(suffix, 'text/plain')};base64,{base64.b64encode(data).decode()}"
