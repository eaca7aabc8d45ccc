"""What the stages' figures share."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from hpcwire.numerics.compiled import Array
from hpcwire.pipeline.stage import Figure
from hpcwire.pipeline.stage_results import StageResults

ACTION = r"mpc$^2$ kyr$^{-1}$"
DF_LABEL = r"$F$ [kyr$^2$ mpc$^{-4}$]"
RATE_LABEL = r"$\partial F / \partial\tau$ [kyr$^2$ mpc$^{-4}$ per $\tau$]"
DENSITY_LABEL = r"$\Sigma$ [M$_\odot$ mpc$^{-2}$]"
# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def section(
    title: str, results: StageResults, figures: Mapping[str, tuple[Callable[..., None], str]]
) -> dict[str, Figure]:
    """From each name's function of the results and an axis, and its caption."""
    return {
        name: Figure(title, caption, partial(draw, results))
        for name, (draw, caption) in figures.items()
    }


def plain(name: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return name.replace("$", r"\$")


def colours(count: int) -> Sequence[Any]:
    return COLOURS[:count] if count <= len(COLOURS) else ramp(count)


def ramp(count: int) -> Sequence[Any]:
    return list(colormaps["viridis"](np.linspace(0, 0.85, count)))


def solar(mass: float) -> str:
    return rf"{mass:.3g} M$_\odot$"


def legend(ax: Axes, **options: Any) -> None:
    """With every labelled line, even one whose label starts with an underscore."""
    items = [
        item
        for item in ax.get_children()
        if not str(item.get_label() or "_child").startswith("_child")
    ]
    items = [item for item in items if item in (*ax.lines, *ax.patches)]
    ax.legend(items, [f" {item.get_label()}" for item in items], **options)


def plane(L: Array, I: Array) -> tuple[Array, Array]:
    """Where a grid's nodes go in a map. A wide disc's rows each have one (I - L) / L."""
    return L, (I - L) / L if _is_logarithmic(L) else I - L


def _is_logarithmic(L: Array) -> bool:
    return bool(L[-1, 0] - L[-2, 0] > (1 + 1e-6) * (L[1, 0] - L[0, 0]))


def action_map(
    ax: Axes,
    L: Array,
    I: Array,
    values: Array,
    label: str,
    kind: Literal["positive", "signed"],
    limit: float | None = None,
) -> None:
    """Filled contours over L and I - L. Signed maps are white at zero."""
    limit = limit or float(np.abs(values).max()) or 1.0
    signed, wide = kind == "signed", _is_logarithmic(L)
    levels = MaxNLocator(16 if signed else 12, symmetric=signed).tick_values(-limit * signed, limit)
    clipped = np.abs(values).max() > levels[-1]
    filled = ax.contourf(
        *plane(L, I),
        values,
        levels,
        cmap="RdBu" if signed else "viridis",
        extend=("both" if signed else "max") if clipped else "neither",
    )
    # Stars keep their I, and so move along these lines.
    ax.contour(*plane(L, I), np.log(I), 6, colors="0.5", linewidths=0.4, linestyles="dashed")
    ax.figure.colorbar(filled, ax=ax, label=label).ax.yaxis.set_offset_position("left")
    ax.set(xlabel=f"$L$ [{ACTION}]", ylabel=f"$J_r = I - L$ [{ACTION}]")
    ax.xaxis.set_major_locator(MaxNLocator(4))
    if wide:
        ax.set(xscale="log", ylabel=r"$(I - L) / L \approx e^2 / 2$")
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), minor_formatter=NullFormatter())
        ax.xaxis.set_major_formatter("{x:g}")
