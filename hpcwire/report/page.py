"""Writes figures/ and report.html."""

import base64
from collections import defaultdict
from pathlib import Path

import jinja2
import tomli_w

from hpcwire.errors import InputError
from hpcwire.pipeline.folder import FIGURES, MANIFEST, PAGE, Folder
from hpcwire.pipeline.summary import headline
from hpcwire.report.catalogue import catalogue
from hpcwire.store.disk import make_folder, write_text, writing


def write_report(folder: Folder) -> Path:
    """Of the stages that are finished."""
    if not (finished := list(folder.finished())):
        raise InputError(f"{folder.path} has nothing to report until a stage is finished")
    summary = folder.summary()
    if list(summary["seconds"]) != finished:
        raise InputError(f"{folder.path} has a run under way; let it finish, or run it again")

    files, sections = dict[str, bytes](), defaultdict[str, list[dict[str, str]]](list)
    for name, entry in catalogue(folder).items():
        from hpcwire.report.rendering import render  # matplotlib, only if there are figures

        rendered = render(entry)
        files |= {f"{name}.{suffix}": data for suffix, data in rendered.items()}
        suffix, data = next(iter(rendered.items()))
        address = f"data:image/{suffix};base64,{base64.b64encode(data).decode()}"
        shown = {"name": f"{name}.{suffix}", "caption": entry.caption, "address": address}
        sections[entry.section].append(shown)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwire.report", "."), autoescape=True
    )
    page = environment.get_template("page.html.jinja").render(
        summary=summary,
        headline=headline(folder),
        sections=sections,
        job=tomli_w.dumps(summary["job"]),
    )
    _write_figures(folder, files)
    write_text(folder.path / PAGE, page)
    return folder.path / PAGE


def _write_figures(folder: Folder, files: dict[str, bytes]) -> None:
    with writing(folder.path / FIGURES):
        folder.remove_report()
        if files:
            make_folder(folder.path / FIGURES)
            write_text(folder.path / MANIFEST, "\n".join(files))
        for name, data in files.items():
            (folder.path / FIGURES / name).write_bytes(data)
