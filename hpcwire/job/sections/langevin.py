"""The Langevin stage's keys."""

from typing import Annotated

from hpcwire.job.sections.base import DERIVED, key
from hpcwire.job.sections.timed import Timed
from hpcwire.job.values import (
    Length,
    Listed,
    Mass,
    Real,
    Whole,
)


class Langevin(Timed):
    """An ensemble of test stars that share one semi-major axis."""

    semi_major_axis: Length = key(DERIVED, "mpc; default 10^2.5 / 400 radius", example=316.227766)
    star_masses: Annotated[tuple[Mass, ...], Listed] = key(
        (1.0, 10.0), "solar masses", min_length=1
    )
    stars: Whole = key(20000, "of each mass", ge=1)
    start_j: Real = key(-0.05, "mean L / I at the start; negative is retrograde", ge=-1, le=1)
    spread_j: Real = key(0.004, "its standard deviation", ge=0, le=1)
    nodes: Whole = key(128, "values of L, in each sense, with exact coefficients", ge=16, le=4096)
