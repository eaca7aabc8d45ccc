"""The nwire stage's keys."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hpcwire.job.sections.base import KeyProblem, key
from hpcwire.job.sections.timed import Timed
from hpcwire.job.values import Length, Real, Switch, Tau, Whole, Word

# The keys that only some geometries take. l_max is not here, as `wire_rates` obeys it in any job.
GEOMETRIES = {
    "harmonics": ("plane",),
    "self_gravity": ("plane",),
    "tidal_radius": ("3d",),
    "cusp_wires": ("3d", "annuli"),
}
MOST_FOR_ANNULI = 64  # their errors are measured against four times as many multipoles


class Nwire(Timed):
    """Optional: simulate the wires directly. Raise the duration to extend a finished run."""

    tau: Tau = key(600.0, "duration, as tau = 2 pi (M_disc / M_bh) t with t in kyr")
    geometry: Annotated[Literal["plane", "3d", "annuli"], Word] = key(
        "plane", '"plane"; "3d"; or "annuli", which are averaged over their apsides too'
    )
    snapshots: Whole = key(21, "evenly spaced, the first at tau = 0", ge=2, le=2000)
    wires: Whole = key(
        100000,
        "they share the disc's mass; out of the plane, by default one a star",
        ge=2,
        le=10**9,
    )
    realisations: Whole = key(1, "independent runs, whose scatter gives the errors", ge=1, le=10**5)
    harmonics: Whole = key(8, "plane: the highest k of the forces", ge=1, le=64)
    l_max: Whole | None = key(
        None,
        "3d, annuli: the last multipole; if not set, the tolerance chooses",
        example=30,
        ge=2,
        le=128,
    )
    start: Annotated[Literal["random", "quiet", "catalogue"], Word] = key(
        "random", '"random"; "quiet", for growing modes; or "catalogue", its own stars'
    )
    self_gravity: Switch = key(True, "false: sources feel only the mean field, as in Landau's case")
    tolerance: Real | None = key(
        None,
        "rms error of the forces; default 0.01, if a modest mesh gives it",
        example=0.01,
        ge=1e-4,
        le=0.5,
    )
    step: Tau | None = key(None, "fixed, in tau; by default it follows the disc", example=1.0)
    theory: Switch = key(True, "also predict the diffusion of the same wires by kinetic theory")
    test_wires: Whole = key(0, "massless ones, drawn like the rest or on one orbit", ge=0, le=10**9)
    test_semi_major_axis: Length | None = key(None, "mpc; of that orbit", example=316.227766)
    test_j: Real | None = key(None, "its L / I; negative is retrograde", example=-0.05, ge=-1, le=1)
    eccentricity: Real | None = key(
        None, "of all the disc's wires at the start, in place of the DF's", example=0.7, ge=0, lt=1
    )
    tidal_radius: Length | None = key(
        None, "mpc; 3d: stars are disrupted within it; if not set, they plunge", example="1 au"
    )
    cusp_wires: Whole = key(
        0, "3d, annuli: they make the cusp grainy. Without [disc], they are alone", ge=0, le=10**9
    )
    cusp_inner: Length | None = key(
        None, "mpc; their least a; default half the disc's, or cusp_outer / 30", example=20.0
    )
    cusp_outer: Length | None = key(
        None,
        "mpc; their greatest; default twice the disc's, or where M(<r) = 0.1 M_bh",
        example=800.0,
    )
    softening: Length | None = key(
        None, "mpc; of a cusp that has no disc; default 0.001 cusp_outer", example=1.0
    )

    @property
    def is_spatial(self) -> bool:
        return self.geometry != "plane"

    @property
    def takes_own_orbits(self) -> bool:
        """Whether a catalogue's stars are taken as they are, with no DF fitted to them."""
        return self.is_spatial and self.start == "catalogue"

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
        if self.start == "catalogue" and self.eccentricity is not None:
            raise KeyProblem("eccentricity", 'has no effect with start = "catalogue"')
        return self

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        for name, geometries in GEOMETRIES.items():
            is_set = getattr(self, name) != type(self).model_fields[name].default
            if is_set and self.geometry not in geometries:
                wanted = " or ".join(f'"{each}"' for each in geometries)
                raise KeyProblem(name, f'is for geometry = {wanted}, and not "{self.geometry}"')
        if self.is_spatial and self.start == "quiet":
            raise KeyProblem("start", '"quiet" is for geometry = "plane"')
        if self.geometry == "annuli" and (self.l_max or 0) > MOST_FOR_ANNULI:
            raise KeyProblem("l_max", f"must be at most {MOST_FOR_ANNULI} for annuli")
        for name in ("cusp_inner", "cusp_outer", "softening"):
            if getattr(self, name) and not self.cusp_wires:
                raise KeyProblem(name, "has no effect without nwire.cusp_wires")
        return self

    def _unused(self) -> set[str]:
        unused = {"harmonics", "self_gravity"} if self.is_spatial else {"geometry"}
        if self.start == "catalogue" or (self.is_spatial and "wires" not in self.model_fields_set):
            unused.add("wires")
        return super()._unused() | unused | (set() if self.cusp_wires else {"cusp_wires"})
