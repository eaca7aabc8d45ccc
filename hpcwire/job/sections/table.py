"""The table stage's keys."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hpcwire.job.sections.base import KeyProblem, Section, key
from hpcwire.job.values import (
    Real,
    Whole,
    Word,
)


class Table(Section):
    """The potential of every wire on every other."""

    method: Annotated[Literal["radial", "gauss"], Word] = key(
        "radial", '"radial", or the paper\'s far slower "gauss"'
    )
    harmonics: Whole = key(
        64,
        "if set, every sum in k stops here; if not, the table stops at 64 and exact sums go on",
        example=64,
        ge=1,
        le=1024,
    )
    tolerance: Real = key(
        1e-5, "radial method: error of every U_k over abs(U_0), 1e-10 to 1e-2", ge=1e-10, le=1e-2
    )
    tile: Whole | None = key(
        None, "wires along a tile's side; default from n; less feeds more ranks", example=400, ge=1
    )
    gauss_samples: Whole = key(10000, "Gauss' method: the paper's K", ge=8, le=10**7)
    gauss_angles: Whole = key(128, "Gauss' method: the paper's N_FFT", ge=2, le=2**16)

    @model_validator(mode="after")
    def _check_angles(self) -> Self:
        if self.method == "gauss" and self.gauss_angles < 2 * self.harmonics:
            raise KeyProblem("gauss_angles", f"must be at least 2 harmonics ({2 * self.harmonics})")
        return self

    @property
    def last_harmonic(self) -> int | None:
        """Where sums with exact couplings stop, if they do."""
        return self.harmonics if "harmonics" in self.model_fields_set else None

    def _unused(self) -> set[str]:
        unset = {"harmonics"} - self.model_fields_set
        return unset | (set() if self.method == "gauss" else {"gauss_samples", "gauss_angles"})
