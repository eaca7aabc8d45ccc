"""The style of every figure."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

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


class Ticks(ScalarFormatter):
    """Plain numbers under a typeset power of ten. Typesetting each would double a report's time."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-3, 6))

    def get_offset(self) -> str:
        power = super().get_offset().removeprefix("1e").replace("\u2212", "-")
        return rf"$\times 10^{{{power}}}$" if power else ""


def tidy(ax: Axes) -> None:
    """Its axes, and its colour bar's."""
    bars = [item.colorbar.ax.yaxis for item in ax.collections if item.colorbar]
    for axis in (ax.xaxis, ax.yaxis, *bars):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(Ticks())
