"""Writes figures/ and report.html."""

import base64
import io
import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import matplotlib.style
import tomli_w
from matplotlib.figure import Figure

from hpcwire.errors import InputError
from hpcwire.report.catalogue import Entry, catalogue
from hpcwire.report.headline import PAGE, headline
from hpcwire.report.history import animation
from hpcwire.report.style import JOURNAL
from hpcwire.store.disk import make_folder, write_text, writing

if TYPE_CHECKING:
    from hpcwire.results import Results

FIGURES = "figures"
MANIFEST = ".written"  # so that only our own files are ever removed from figures/


def write_report(results: "Results") -> Path:
    entries, summary = catalogue(results), results.summary
    if not entries:
        raise InputError(f"{results.folder} has nothing to draw until the landau stage is finished")
    if tuple(summary["seconds"]) != results.stages:
        raise InputError(f"{results.folder} has a run under way; let it finish, or run it again")
    files, sections = dict[str, bytes](), defaultdict[str, list[dict[str, str]]](list)

    def show(section: str, name: str, caption: str) -> None:
        address = f"data:image/{name[-3:]};base64,{base64.b64encode(files[name]).decode()}"
        sections[section].append({"name": name, "caption": caption, "address": address})

    with matplotlib.style.context(["default", JOURNAL]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page has the name in full
        for name, entry in entries.items():
            files[f"{name}.png"], files[f"{name}.pdf"] = _render(entry)
            show(entry.section, f"{name}.png", entry.caption)
        if "evolve" in results.stages:
            files["evolve.gif"] = animation(results.evolve)
            show("Evolution", "evolve.gif", "The DF in time.")

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcwire.report", "."), autoescape=True
    )
    page = environment.get_template("page.html.jinja").render(
        summary=summary,
        headline=headline(summary),
        sections=sections,
        job=tomli_w.dumps(summary["job"]),
    )
    folder = results.folder / FIGURES
    make_folder(folder)
    with writing(folder):
        remove_report(results.folder)
        (folder / MANIFEST).write_text("\n".join(files))
        for name, data in files.items():
            (folder / name).write_bytes(data)
    write_text(results.folder / PAGE, page)
    return results.folder / PAGE


def remove_report(folder: Path) -> None:
    manifest = folder / FIGURES / MANIFEST
    for name in manifest.read_text().split() if manifest.exists() else []:
        (folder / FIGURES / Path(name).name).unlink(missing_ok=True)
    (folder / PAGE).unlink(missing_ok=True)


def _render(entry: Entry) -> tuple[bytes, bytes]:
    figure, png, pdf = Figure(), io.BytesIO(), io.BytesIO()
    entry.draw(figure.add_subplot())
    figure.savefig(png, format="png")
    figure.set_layout_engine("none")  # it is laid out, and doing so again would take as long
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
