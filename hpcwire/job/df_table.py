"""A DF tabulated by the user, checked and in working units."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcwire.errors import InputError
from hpcwire.job.columns import read_columns
from hpcwire.job.values import ACTION, LENGTH, unit_factor

UNITS = {"l": ACTION, "i": ACTION, "a": LENGTH, "e": "1", "f": "kyr2 / mpc4"}
FEWEST_ROWS = 16


@dataclass(frozen=True)
class Samples:
    """Sorted, so that the order of the file's rows changes nothing."""

    L: NDArray[np.float64]
    I: NDArray[np.float64]
    F: NDArray[np.float64]


def read_samples(path: Path, GM: float, *, normalise: bool) -> Samples:
    """Rows with I < L, which a rectangular table in (L, I) cannot avoid, are left out."""
    columns = read_columns(path, [("l", "i", "f"), ("a", "e", "f")])
    factors = {}
    for name, unit in columns.units.items():
        try:
            factors[name] = unit_factor(unit, UNITS[name]) if unit not in ("", UNITS[name]) else 1.0
        except ValueError as error:
            raise InputError(f"{path}: column {name}: {error}") from None
    if factors.get("l", 1) != 1 and not columns.units["f"] and not normalise:
        raise InputError(
            f"{path}: L has a unit and F has none. Give F its unit, or set normalise = true."
        )
    values = {name: column * factors[name] for name, column in columns.values.items()}

    def require(valid: NDArray[np.bool_], problem: str) -> None:
        if not valid.all():
            raise InputError(f"{path}: {columns.place(int(np.argmin(valid)))}: {problem}")

    if "a" in values:
        require(np.isfinite(values["a"]) & (values["a"] > 0), "a must be a positive number")
        require((values["e"] >= 0) & (values["e"] < 1), "e must be at least 0 and under 1")
        I = np.sqrt(GM * values["a"])
        L = I * np.sqrt(1 - values["e"] ** 2)
    else:
        L, I = values["l"], values["i"]
        require(np.isfinite(L) & (L > 0), "L must be a positive number: the disc is prograde")
        require(np.isfinite(I) & (I > 0), "I must be a positive number")
    F, real = values["f"], I >= L * (1 - 1e-6)
    require(~real | (np.isfinite(F) & (F >= 0)), "F must be a number, and not negative")

    order = np.flatnonzero(real)[np.lexsort((I[real], L[real]))]
    repeated = (np.diff(L[order]) == 0) & (np.diff(I[order]) == 0)
    conflicting = np.isin(np.arange(len(F)), order[1:][repeated & (np.diff(F[order]) != 0)])
    require(~conflicting, "an earlier row gives another F for the same wire")
    order = np.delete(order, np.flatnonzero(repeated))
    if np.count_nonzero(F[order]) < FEWEST_ROWS:
        raise InputError(f"{path}: needs at least {FEWEST_ROWS} rows with I >= L and F > 0")
    return Samples(L[order], np.maximum(I, L)[order], F[order])
