"""Named columns of numbers, from CSV, whitespace-separated text, ECSV or HDF5."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcwire.errors import InputError
from hpcwire.job.text import lines_from_bytes, number_from_text, read_bytes

ALIASES = {"df": "f"}
# A name, and perhaps its unit in brackets.
HEADING = re.compile(r"\s*([^\s\[(]*)\s*(?:[\[(](.*)[\])])?\s*")
SPACED_FIELD = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?')
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad value and not a comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t]).*")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Columns:
    values: dict[str, NDArray[np.float64]]  # by lower-case name; NaN where a field is empty
    units: dict[str, str]
    lines: Sequence[int] | None = None  # of each row, in a text file

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"


def read_columns(path: Path, choices: Sequence[Sequence[str]]) -> Columns:
    """The first of these sets of lower-case names that the file has in full."""
    data = read_bytes(path)
    try:
        if data.startswith(b"\x89HDF"):
            return _from_hdf5(data, choices)
        lines = lines_from_bytes(data)
        if "%ECSV" in lines[0].upper():
            return _from_ecsv(lines, choices)
        return _from_text(lines, choices)
    except (ValueError, OSError, TypeError, KeyError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error


def _name(heading: str) -> str:
    return ALIASES.get(heading.lower(), heading.lower())


def _choose(names: Sequence[str], choices: Sequence[Sequence[str]]) -> dict[str, int] | None:
    """Where each name of the first complete choice stands."""
    names = [_name(name) for name in names]
    for choice in choices:
        if set(choice) <= set(names):
            for name in (name for name in choice if names.count(name) > 1):
                raise ValueError(f"two columns are named {name!r}")
            return {name: names.index(name) for name in choice}
    return None


def _no_header(choices: Sequence[Sequence[str]]) -> ValueError:
    return ValueError(f"found no columns named {' or '.join(', '.join(c) for c in choices)}")


def _from_hdf5(data: bytes, choices: Sequence[Sequence[str]]) -> Columns:
    found: list[tuple[str, NDArray[np.float64], object]] = []
    with h5py.File(io.BytesIO(data)) as file:
        for name, item in file.items():
            if isinstance(item, h5py.Dataset) and item.dtype.names:
                found += [(field, item[field], "") for field in item.dtype.names]
            elif isinstance(item, h5py.Dataset) and any(_name(name) in c for c in choices):
                found.append((name, item[...], item.attrs.get("units", item.attrs.get("unit", ""))))
    if not (chosen := _choose([name for name, _, _ in found], choices)):
        raise _no_header(choices)
    first, second, values = (np.asarray(found[index][1], float) for index in chosen.values())
    if first.ndim == second.ndim == 1 and values.shape == (len(first), len(second)):
        first, second = np.meshgrid(first, second, indexing="ij")
    if not first.shape == second.shape == values.shape:
        raise ValueError(f"the shapes differ: {first.shape}, {second.shape} and {values.shape}")
    units = {name: found[index][2] for name, index in chosen.items()}
    return Columns(
        dict(zip(chosen, map(np.ravel, (first, second, values)), strict=True)),
        {name: u.decode() if isinstance(u, bytes) else str(u) for name, u in units.items()},
    )


def _from_ecsv(lines: list[str], choices: Sequence[Sequence[str]]) -> Columns:
    from astropy.table import Table

    table = Table.read([line for line in lines if line.strip()], format="ascii.ecsv")
    if not (chosen := _choose(table.colnames, choices)):
        raise _no_header(choices)
    columns = {name: table.columns[index] for name, index in chosen.items()}
    return Columns(
        {name: np.ma.filled(np.ma.array(c, float), np.nan) for name, c in columns.items()},
        {name: str(column.unit or "") for name, column in columns.items()},
    )


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"') for field in SPACED_FIELD.findall(line)]
    fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _from_text(lines: list[str], choices: Sequence[Sequence[str]]) -> Columns:
    """The header is the last line that names the columns before any numbers."""
    header = None
    for index, line in enumerate(lines):
        if header and re.match(r'[\s",;|]*[-+.\d]', line):
            break
        for separator in ";,|\t ":
            headings = [HEADING.fullmatch(f) for f in _fields(line.lstrip("# "), separator)]
            if chosen := _choose([match[1] if match else "" for match in headings], choices):
                header = index, separator, headings, chosen
                break
    if header is None:
        raise _no_header(choices)
    start, separator, headings, chosen = header

    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        bare = COMMENT.sub("", line)
        if not bare.strip(' \t",;|') or line == lines[start]:
            continue
        fields = _fields(bare, separator)
        ragged = separator == " " and len(fields) != len(headings)
        if ragged or len(fields) <= max(chosen.values()) or any(fields[len(headings) :]):
            raise ValueError(
                f"line {number}: {len(fields)} fields under {len(headings)} headings: {line!r}"
            )
        rows[number] = [fields[index] for index in chosen.values()]
    values = _numbers(rows).reshape(-1, len(chosen)).T
    units = {name: (m[2] or "") if (m := headings[i]) else "" for name, i in chosen.items()}
    return Columns(dict(zip(chosen, values, strict=True)), units, list(rows))


def _numbers(rows: dict[int, list[str]]) -> NDArray[np.float64]:
    """Commas count as decimal marks only where nothing in the file suggests otherwise."""
    fields = [(number, field) for number, row in rows.items() for field in row]
    commas = [(number, field) for number, field in fields if "," in field]
    if commas and (
        any("." in f for _, f in fields) or all(THOUSANDS.fullmatch(f) for _, f in commas)
    ):
        raise ValueError(
            f"line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or thousands. "
            "Use one decimal mark throughout, and no thousands separator."
        )
    values = []
    for number, field in fields:
        value = (
            math.nan if field.lower() in ("", "nan") else number_from_text(field.replace(",", "."))
        )
        if value is None:
            raise ValueError(f"line {number}: {field!r} is not a number")
        values.append(value)
    return np.array(values)
