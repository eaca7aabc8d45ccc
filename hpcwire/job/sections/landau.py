"""The Landau stage's keys."""

from typing import Annotated, Literal

from hpcwire.job.sections.base import Section, key
from hpcwire.job.values import Real, Word


class Landau(Section):
    """The drift and diffusion coefficients on the grid."""

    couplings: Annotated[Literal["table", "exact"], Word] = key(
        "exact", '"exact" refines them on the resonant lines; "table" stops at the paper\'s pass'
    )
    tolerance: Real = key(
        1e-3, "error of exact A, D and flux over their peaks, 1e-5 to 0.1", ge=1e-5, le=0.1
    )
