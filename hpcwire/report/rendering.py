"""From a stage's figures to files."""

import io
import warnings

import matplotlib.figure
import matplotlib.style
from PIL import Image

from hpcwire.pipeline.stage import Figure, Film
from hpcwire.report.style import JOURNAL, tidy


def render(entry: Figure | Film) -> dict[str, bytes]:
    """By the file's suffix. The first is the one for the page."""
    with matplotlib.style.context(["default", JOURNAL]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page has the name in full
        return _still(entry) if isinstance(entry, Figure) else _film(entry)


def _still(entry: Figure) -> dict[str, bytes]:
    figure, png, pdf = matplotlib.figure.Figure(), io.BytesIO(), io.BytesIO()
    entry.draw(ax := figure.add_subplot())
    tidy(ax)
    figure.savefig(png, format="png")
    figure.set_layout_engine("none")  # it is laid out, and doing so again would take as long
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def _film(entry: Film) -> dict[str, bytes]:
    frames, gif = [], io.BytesIO()
    for draw in entry.frames:
        figure, png = matplotlib.figure.Figure(), io.BytesIO()
        figure.set_layout_engine("none")  # every frame must have the same one
        place = figure.add_gridspec(left=0.16, right=0.95, bottom=0.14, top=0.91)[0]
        draw(ax := figure.add_subplot(place))
        tidy(ax)
        figure.savefig(png, format="png", dpi=110)
        frames.append(Image.open(png).convert("RGB"))
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=250, loop=0)
    return {"gif": gif.getvalue()}
