"""The Landau stage's keys."""

from typing import Annotated, Literal

from hpcwire.job.sections.base import Section, key
from hpcwire.job.values import (
    Word,
)


class Landau(Section):
    """The drift and diffusion coefficients on the grid."""

    couplings: Annotated[Literal["table", "exact"], Word] = key(
        "table", '"table" interpolates; "exact" evaluates them on the resonant lines'
    )
