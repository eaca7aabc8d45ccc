"""The nwire stage's keys."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hpcwire.job.sections.base import KeyProblem, key
from hpcwire.job.sections.timed import Timed
from hpcwire.job.values import Length, Real, Switch, Tau, Whole, Word


class Nwire(Timed):
    """Optional: simulate the wires directly. Raise the duration to extend a finished run."""

    tau: Tau = key(600.0, "duration, as tau = 2 pi (M_disc / M_bh) t with t in kyr")
    snapshots: Whole = key(21, "evenly spaced, the first at tau = 0", ge=2, le=2000)
    wires: Whole = key(100000, "in each realisation; they share the disc's mass", ge=2, le=10**9)
    realisations: Whole = key(1, "independent runs, whose scatter gives the errors", ge=1, le=10**5)
    harmonics: Whole = key(8, "the highest k of the forces", ge=1, le=64)
    start: Annotated[Literal["random", "quiet", "catalogue"], Word] = key(
        "random", '"random"; "quiet", for growing modes; or "catalogue", its own stars'
    )
    self_gravity: Switch = key(True, "false: sources feel only the mean field, as in Landau's case")
    tolerance: Real | None = key(
        None,
        "rms error of the force between two wires; default 0.01, if a modest mesh gives it",
        example=0.01,
        ge=1e-4,
        le=0.5,
    )
    step: Tau | None = key(None, "fixed, in tau; by default it follows the disc", example=1.0)
    theory: Switch = key(True, "also predict the diffusion of the same wires by kinetic theory")
    test_wires: Whole = key(0, "massless ones, drawn like the rest or on one orbit", ge=0, le=10**9)
    test_semi_major_axis: Length | None = key(None, "mpc; of that orbit", example=316.227766)
    test_j: Real | None = key(None, "its L / I; negative is retrograde", example=-0.05, ge=-1, le=1)

    @model_validator(mode="after")
    def _check_wires(self) -> Self:
        if self.start == "catalogue" and "wires" in self.model_fields_set:
            raise KeyProblem(
                "wires", 'has no effect with start = "catalogue", which takes them all'
            )
        if (self.test_j is None) != (self.test_semi_major_axis is None):
            missing = "test_j" if self.test_j is None else "test_semi_major_axis"
            raise KeyProblem(missing, "must be given too, to fix the test wires' orbit")
        if self.test_j is not None and not self.test_wires:
            raise KeyProblem("test_wires", "must be at least 1, as their orbit is given")
        return self

    def _unused(self) -> set[str]:
        return super()._unused() | ({"wires"} if self.start == "catalogue" else set())
