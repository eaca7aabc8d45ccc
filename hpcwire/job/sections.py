"""The tables of a job file. Each key is described here once, for `init` and for the manual."""

import math
import os
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hpcwire.job.values import (
    Action,
    Length,
    Listed,
    Mass,
    Positive,
    Real,
    Switch,
    Time,
    Whole,
    Word,
)

DERIVED = math.nan  # a default that follows from other keys
MODEL_KEYS = {
    "ring": {"width", "dispersion"},
    "power_law": {"inner_radius", "outer_radius", "slope", "taper", "dispersion"},
    "table": {"file", "normalise"},
    "function": {"function", "normalise", "width", "dispersion"},
}
ALL_MODEL_KEYS = set[str]().union(*MODEL_KEYS.values())


def key(default: Any, description: str, *, example: object = None, **limits: Any) -> Any:
    """`example` is shown, commented out, for a key that has no fixed default."""
    examples = None if example is None else [example]
    return Field(default, description=description, examples=examples, **limits)


class KeyProblem(ValueError):
    """A key that is wrong given the others in its table."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(problem)
        self.name = name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    def _derive(self, name: str, value: object) -> None:
        if name not in self.model_fields_set:
            self.__dict__[name] = value

    def _unused(self) -> set[str]:
        """Keys that have no effect, given the others."""
        return set()


class BlackHole(Section):
    """The central mass."""

    mass: Mass = key(4e6, "solar masses")
    relativity: Switch = key(True, "include the 1PN Schwarzschild precession")


class Cusp(Section):
    """Optional: a spherical power-law cusp, which adds its precession and nothing else."""

    mass: Mass = key(..., "solar masses within `radius`", example=1e6)
    radius: Length = key(1000.0, "mpc")
    slope: Real = key(1.75, "density ~ r^-slope, with 0 <= slope < 3", ge=0, lt=3)


def _path_text(value: Any) -> Any:
    return (
        os.path.abspath(os.path.expanduser(value))
        if isinstance(value, str | os.PathLike)
        else value
    )


def _model_named(given: dict[str, Any]) -> object:
    implied = "table" if "file" in given else "function" if "function" in given else None
    model = given.get("model", implied)
    return model.strip().lower().replace("-", "_") if isinstance(model, str) else model


class Shape(Section):
    """Optional: this population's own DF. Keys left out are those of the disc."""

    model: Literal["ring", "power_law", "table", "function"] = key(
        "ring", 'the DF: "ring", "power_law", "table", or from Python "function"'
    )
    radius: Length = key(400.0, "mpc; the ring's mean radius, and for any model the disc's scale")
    width: Length = key(
        DERIVED, "mpc; ring: its standard deviation; default 0.15 radius", example=60
    )
    dispersion: Positive = key(
        0.2, "sigma_r / v_c: at `radius` for the ring, local for a power law"
    )
    inner_radius: Length = key(DERIVED, "mpc; power law; default radius / 2", example=200)
    outer_radius: Length = key(DERIVED, "mpc; power law; default 2 radius", example=800)
    slope: Real = key(1.5, "power law: Sigma ~ R^-slope", example=1.5, ge=-10, le=10)
    taper: Positive = key(0.15, "power law: width of each edge in ln R", example=0.15, le=2)
    file: Annotated[str | None, BeforeValidator(_path_text)] = key(
        None, "table: its path, from the job file's folder", example="df.csv"
    )
    function: Callable[..., Any] | None = key(None, "from Python only: any F(L, I)")
    normalise: Switch = key(
        False, "table or function: scale F to hold exactly the disc's mass", example=False
    )

    @model_validator(mode="before")
    @classmethod
    def _infer_model(cls, given: Any) -> Any:
        if isinstance(given, dict) and (model := _model_named(given)) is not None:
            return {**given, "model": model}
        return given

    @model_validator(mode="after")
    def _complete_shape(self) -> Self:
        for name in sorted(self.model_fields_set & self._unused()):
            users = " or ".join(f'"{model}"' for model, keys in MODEL_KEYS.items() if name in keys)
            raise KeyProblem(name, f'has no effect with model = "{self.model}"; it is for {users}')
        if self.model == "table" and self.file is None:
            raise KeyProblem("file", 'is needed with model = "table"')
        if {"inner_radius", "outer_radius"} <= self.model_fields_set:
            self._derive("radius", math.sqrt(self.inner_radius * self.outer_radius))
        self._derive("width", 0.15 * self.radius)
        self._derive("inner_radius", 0.5 * self.radius)
        self._derive("outer_radius", 2 * self.radius)
        if self.inner_radius >= self.outer_radius:
            raise KeyProblem("inner_radius", f"must be under outer_radius ({self.outer_radius:g})")
        return self

    def _unused(self) -> set[str]:
        return ALL_MODEL_KEYS - MODEL_KEYS[self.model]


class Population(Section):
    """Stars of one mass. Repeat the table for more."""

    name: str = key("stars", "any text, different for each", min_length=1, max_length=200)
    star_mass: Mass = key(1.0, "solar masses")
    mass_fraction: Positive = key(1.0, "share of the disc's mass; the shares add up to 1", le=1)
    df: Shape | None = None

    @model_validator(mode="after")
    def _check_name(self) -> Self:
        if not self.name.isprintable():
            raise KeyProblem("name", f"must be one line of printable text, not {self.name!r}")
        return self


class MassFunction(Section):
    """Optional, in place of populations: dN/dm ~ m^-slope, in bins even in ln m."""

    slope: Real = key(2.35, "Salpeter's is 2.35", ge=-10, le=10)
    min_mass: Mass = key(1.0, "solar masses")
    max_mass: Mass = key(30.0, "solar masses")
    bins: Whole = key(4, "each becomes a population: bin1, bin2 and so on", ge=1, le=100)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_mass >= self.max_mass:
            raise KeyProblem("min_mass", f"must be under max_mass ({self.max_mass:g})")
        return self


class Disc(Shape):
    """The disc of prograde stars."""

    mass: Mass = key(4e3, "solar masses")
    softening: Length = key(DERIVED, "mpc; default 0.001 radius", example=0.4)
    populations: Annotated[tuple[Population, ...], Listed] = Field((Population(),), min_length=1)
    mass_function: MassFunction | None = None

    @model_validator(mode="before")
    @classmethod
    def _inherit_shapes(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("populations"), list | tuple):
            return given

        def completed(population: Any) -> Any:
            if not isinstance(population, dict) or not isinstance(population.get("df"), dict):
                return population
            model = _model_named(population["df"]) or _model_named(given) or "ring"
            names = {"radius", *MODEL_KEYS.get(str(model), ())} & given.keys()
            shape = {"model": model, **{name: given[name] for name in names}, **population["df"]}
            return {**population, "df": shape}

        return {**given, "populations": [completed(p) for p in given["populations"]]}

    @model_validator(mode="after")
    def _complete_disc(self) -> Self:
        self._derive("softening", 0.001 * self.radius)
        if self.mass_function and "populations" in self.model_fields_set:
            raise KeyProblem("mass_function", "takes the place of disc.populations; give only one")
        names = [population.name for population in self.populations]
        for name in {name for name in names if names.count(name) > 1}:
            raise KeyProblem("populations", f"each needs its own name, but {name!r} is repeated")
        total = sum(population.mass_fraction for population in self.populations)
        if abs(total - 1) > 1e-6:
            raise KeyProblem("populations", f"mass_fraction must add up to 1, not {total:.7g}")
        return self

    def _unused(self) -> set[str]:
        return super()._unused() | ({"populations"} if self.mass_function else set())


class Grid(Section):
    """The domain of actions, and the grid of wires on it."""

    n: Whole = key(30, "steps in L; the table grows as n^4", ge=2, le=10**6)
    radial_extent: Positive = key(2.5, "how far the domain reaches in radius, in widths or tapers")
    action_extent: Positive = key(3.0, "how far it reaches in I - L, in sigma_r^2 / kappa")
    l_min: Action | None = key(None, "mpc^2 / kyr; sets the lowest L outright", example=67000)
    l_max: Action | None = key(None, "mpc^2 / kyr; sets the highest L outright", example=99500)
    jr_max: Action | None = key(None, "mpc^2 / kyr; sets the highest I - L outright", example=10200)


class Table(Section):
    """The potential of every wire on every other."""

    method: Annotated[Literal["radial", "gauss"], Word] = key(
        "radial", '"radial", or the paper\'s far slower "gauss"'
    )
    harmonics: Whole = key(64, "highest k", ge=1, le=1024)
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

    def _unused(self) -> set[str]:
        return set() if self.method == "gauss" else {"gauss_samples", "gauss_angles"}


class Landau(Section):
    """The drift and diffusion coefficients on the grid."""

    couplings: Annotated[Literal["table", "exact"], Word] = key(
        "table", '"table" interpolates; "exact" evaluates them on the resonant lines'
    )


class Timed(Section):
    """A stage that runs for a while."""

    tau: Positive = key(400.0, "duration, as tau = 2 pi (M_disc / M_bh) t with t in kyr")
    time: Time | None = key(None, "kyr; the duration, in place of tau", example="100 Myr")
    snapshots: Whole = key(21, "evenly spaced, the first at tau = 0", ge=2, le=10000)
    seed: Whole = key(0, "of the random numbers", ge=0)

    @model_validator(mode="after")
    def _check_duration(self) -> Self:
        if self.time is not None and "tau" in self.model_fields_set:
            raise KeyProblem("time", "takes the place of tau; give only one")
        return self

    def _unused(self) -> set[str]:
        return set() if self.time is None else {"tau"}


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


class Evolve(Timed):
    """Optional: evolve the disc itself. Raise the duration to extend a finished run."""

    tau: Positive = key(2000.0, "duration, as tau = 2 pi (M_disc / M_bh) t with t in kyr")
    method: Annotated[Literal["grid", "particles"], Word] = key("grid", '"grid" or "particles"')
    tolerance: Real = key(1e-4, "grid: error of one step over the peak of F", ge=1e-10, le=0.1)
    particles: Whole = key(200000, "particles: how many sample each population", ge=100, le=10**9)
