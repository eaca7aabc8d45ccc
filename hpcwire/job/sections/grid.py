"""The domain and its wires."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hpcwire.job.sections.base import KeyProblem, Section, key
from hpcwire.job.values import (
    Action,
    Positive,
    Real,
    Whole,
    Word,
)


class Grid(Section):
    """The domain of actions, and the grid of wires on it."""

    n: Whole = key(30, "steps in L; the table grows as n^4", ge=2, le=10**6)
    spacing: Annotated[Literal["auto", "even", "log"], Word] = key(
        "auto", 'of the wires: "even" or "log"; "auto" takes "log" for a wide disc'
    )
    radial_extent: Positive = key(2.5, "how far the domain reaches in radius, in widths or tapers")
    action_extent: Positive = key(3.0, "how far it reaches in I - L, in sigma_r^2 / kappa")
    mass_held: Real | None = key(
        None,
        "in place of the extents: the share of the disc that the domain holds",
        example=0.999,
        ge=0.5,
        le=0.999999,
    )
    l_min: Action | None = key(None, "mpc^2 / kyr; sets the lowest L outright", example=67000)
    l_max: Action | None = key(None, "mpc^2 / kyr; sets the highest L outright", example=99500)
    jr_max: Action | None = key(None, "mpc^2 / kyr; sets the highest I - L outright", example=10200)

    @model_validator(mode="after")
    def _check_extents(self) -> Self:
        for name in sorted(self.model_fields_set & self._unused()):
            raise KeyProblem("mass_held", f"takes the place of {name}; give only one")
        return self

    def _unused(self) -> set[str]:
        return set() if self.mass_held is None else {"radial_extent", "action_extent"}
