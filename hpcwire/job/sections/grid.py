"""The domain and its wires."""

from hpcwire.job.sections.base import Section, key
from hpcwire.job.values import (
    Action,
    Positive,
    Whole,
)


class Grid(Section):
    """The domain of actions, and the grid of wires on it."""

    n: Whole = key(30, "steps in L; the table grows as n^4", ge=2, le=10**6)
    radial_extent: Positive = key(2.5, "how far the domain reaches in radius, in widths or tapers")
    action_extent: Positive = key(3.0, "how far it reaches in I - L, in sigma_r^2 / kappa")
    l_min: Action | None = key(None, "mpc^2 / kyr; sets the lowest L outright", example=67000)
    l_max: Action | None = key(None, "mpc^2 / kyr; sets the highest L outright", example=99500)
    jr_max: Action | None = key(None, "mpc^2 / kyr; sets the highest I - L outright", example=10200)
