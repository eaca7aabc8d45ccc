"""The disc and its populations."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hpcwire.job.sections.base import DERIVED, KeyProblem, Section, key
from hpcwire.job.sections.shape import MODEL_KEYS, Shape, model_named
from hpcwire.job.values import (
    Length,
    Listed,
    Mass,
    Positive,
    Real,
    Whole,
)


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
            model = model_named(population["df"]) or model_named(given) or "ring"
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
