"""The kinds of value in a job: numbers, with or without units, and words."""

import numbers
import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from hpcwire.errors import InputError
from hpcwire.job.text import NUMBER, number_from_text

MASS, LENGTH, TIME, ACTION = "solMass", "mpc", "kyr", "mpc2 / kyr"


def unit_factor(unit: object, target: str) -> float:
    """What a number in `unit` is multiplied by to be in `target`."""
    from astropy import units  # slow to import, and most jobs have bare numbers

    try:
        parsed = units.Unit(unit)
    except (ValueError, TypeError) as error:
        hint = re.search(r"Did you mean [^?]*\?", str(error))
        raise ValueError(f"{unit!r} is not a unit. {hint[0] if hint else ''}".strip()) from None
    if not parsed.is_equivalent(target):
        raise ValueError(f"{str(unit)!r} has the wrong dimension: it must convert to {target}")
    return float(parsed.to(target))


@dataclass(frozen=True)
class Number:
    """Reads a finite number, given bare, as text or as an astropy quantity."""

    unit: str | None = None

    def __call__(self, value: Any) -> float:
        given, unit = value, None
        if isinstance(value, str) and (match := NUMBER.match(value.strip())):
            value, unit = number_from_text(match[0]), value.strip()[match.end() :].strip() or None
            if unit and not unit[0].isalpha():
                raise ValueError(f"{given!r} is not a number; write it like 1234.5")
        elif hasattr(value, "unit") and hasattr(value, "value"):
            value, unit = value.value, value.unit
        if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
            raise ValueError(f"must be a number, not {given!r}")
        if unit is not None and self.unit is None:
            raise ValueError(f"must be a plain number with no unit, not {given!r}")
        if value != value or not -1e100 < value < 1e100:
            raise ValueError(f"must be finite and under 1e100, not {given!r}")
        if unit is None or self.unit is None:
            return float(value)
        # Rounded, so that "0.4 pc" is exactly 400 and resumes a run that said 400.
        return float(f"{float(value) * unit_factor(unit, self.unit):.15g}")


def number_in(name: str, value: Any, unit: str) -> float:
    """A function's positive argument, in working units."""
    try:
        if (number := Number(unit)(value)) > 0:
            return number
        raise ValueError(f"must be greater than 0, not {value!r}")
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def array_in(name: str, values: Any, unit: str) -> NDArray[np.float64]:
    """A function's array argument, in working units."""
    try:
        array = np.asarray(values, float)
        if not np.isfinite(array).all():
            raise ValueError("must be finite")
        return array * (unit_factor(values.unit, unit) if getattr(values, "unit", None) else 1)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: {error}") from None


def _whole(value: Any) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    number = Number()(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {value!r}")
    return int(number)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _switch(value: Any) -> bool:
    word = _word(str(value))
    if word not in ("true", "false", "yes", "no", "on", "off"):
        raise ValueError(f"must be true or false, not {value!r}")
    return word in ("true", "yes", "on")


def _listed(value: Any) -> Any:
    many = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return list(value) if many else [value]


Word = BeforeValidator(_word)
Listed = BeforeValidator(_listed)
Switch = Annotated[bool, BeforeValidator(_switch)]
Whole = Annotated[int, BeforeValidator(_whole), Field(lt=2**63)]
Real = Annotated[float, BeforeValidator(Number())]
Positive = Annotated[Real, Field(gt=0)]
Mass = Annotated[float, BeforeValidator(Number(MASS)), Field(gt=0)]
Length = Annotated[float, BeforeValidator(Number(LENGTH)), Field(gt=0)]
Time = Annotated[float, BeforeValidator(Number(TIME)), Field(gt=0)]
Action = Annotated[float, BeforeValidator(Number(ACTION)), Field(gt=0)]
