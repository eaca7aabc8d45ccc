"""What the figures share."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from numpy.typing import NDArray

Array = NDArray[Any]

JOURNAL: Any = {
    "figure.figsize": (4.6, 3.4),
    "figure.constrained_layout.use": True,
    "font.family": "STIXGeneral",
    "font.size": 10,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "axes.titlesize": 10,
    "lines.linewidth": 1.2,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
ACTION = r"mpc$^2$ kyr$^{-1}$"
DF_LABEL = r"$F$ [kyr$^2$ mpc$^{-4}$]"
RATE_LABEL = r"$\partial F / \partial\tau$ [kyr$^2$ mpc$^{-4}$ per $\tau$]"
DENSITY_LABEL = r"$\Sigma$ [M$_\odot$ mpc$^{-2}$]"
# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


class Ticks(ScalarFormatter):
    """Plain numbers under a typeset power of ten. Typesetting each would double a report's time."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-3, 6))

    def get_offset(self) -> str:
        power = super().get_offset().removeprefix("1e").replace("\u2212", "-")
        return rf"$\times 10^{{{power}}}$" if power else ""


def tidy(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_formatter(Ticks())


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
    signed = kind == "signed"
    levels = MaxNLocator(16 if signed else 12, symmetric=signed).tick_values(-limit * signed, limit)
    clipped = np.abs(values).max() > levels[-1]
    filled = ax.contourf(
        L,
        I - L,
        values,
        levels,
        cmap="RdBu" if signed else "viridis",
        extend=("both" if signed else "max") if clipped else "neither",
    )
    # Stars keep their I, and so move along these lines.
    ax.contour(L, I - L, I, 6, colors="0.5", linewidths=0.4, linestyles="dashed")
    ax.figure.colorbar(filled, ax=ax, label=label, format=Ticks()).ax.yaxis.set_offset_position(
        "left"
    )
    ax.set(xlabel=f"$L$ [{ACTION}]", ylabel=f"$J_r = I - L$ [{ACTION}]")
    ax.xaxis.set_major_locator(MaxNLocator(4))
