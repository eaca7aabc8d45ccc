"""From a job file, and from `--set`, to nested dictionaries. Nothing in either is ever run."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpcwire.errors import InputError
from hpcwire.job.text import UNDECODED, lines_from_bytes, read_bytes

# A quoted string, a comment, or a bare value with what leads up to it.
TOKEN = re.compile(
    r""""[^"]*"|'[^']*'|#.*|(^\s*|[=\[,]\s*)([-+.\w][^][{},#"'=]*?)(?=\s*(?:[],}#]|$))"""
)
DECIMAL_COMMA = re.compile(r"=\s*[-+]?\d+,\d")
EXCLUSIVE = {
    "tau": "time",
    "time": "tau",
    "populations": "mass_function",
    "mass_function": "populations",
}


def read_toml(path: Path) -> dict[str, Any]:
    lines = lines_from_bytes(read_bytes(path))
    for number, line in enumerate(lines, 1):
        if UNDECODED in TOKEN.sub(lambda match: "" if match[0][:1] == "#" else match[0], line):
            raise InputError(
                f"{path}, line {number}: a character is in an unknown code page. "
                "Save the file as UTF-8."
            )
    try:
        tables = normalised(_parse(lines))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    _anchor_files(tables, path.parent)
    return tables


def _parse(lines: list[str]) -> dict[str, Any]:
    """TOML, except that values such as 4d6, .5, True and 0.4 pc need no quotes."""
    mended, causes = list(lines), dict[int, str]()
    while True:
        try:
            return tomllib.loads("\n".join(mended))
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            index = int(found[1]) - 1 if found else len(lines) - 1
        if index in causes:
            hint = ". Write decimals with a point." if DECIMAL_COMMA.search(lines[index]) else ""
            raise InputError(f"line {index + 1}: {causes[index]}: {lines[index].strip()!r}{hint}")
        causes[index] = cause
        if not lines[index].lstrip().startswith("["):
            mended[index] = TOKEN.sub(lambda m: f"{m[1]}'{m[2]}'" if m[2] else m[0], lines[index])


def normalised(value: Any) -> Any:
    """A copy with keys in lower case. Tables that differ only by case become one."""
    if isinstance(value, list | tuple):
        return [normalised(item) for item in value]
    if not isinstance(value, Mapping):
        return value
    result: dict[str, Any] = {}
    for given, item in value.items():
        _merge(result, _key(str(given)), normalised(item))
    return result


def _key(given: str) -> str:
    return given.strip().lower().replace("-", "_")


def _merge(table: dict[str, Any], name: str, item: Any) -> None:
    if name not in table:
        table[name] = item
    elif isinstance(table[name], dict) and isinstance(item, dict):
        for inner, value in item.items():
            _merge(table[name], inner, value)
    else:
        raise InputError(f"{name}: given twice, in different letter case")


def _anchor_files(value: Any, folder: Path) -> None:
    if isinstance(value, dict):
        if isinstance(value.get("file"), str) and not value["file"].startswith("~"):
            value["file"] = folder / value["file"]
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _anchor_files(item, folder)


def setting_from_text(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where VALUE is TOML or else plain text."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--set {text!r}: write KEY=VALUE, such as grid.n=60")
    if re.search(r"\.(name|file)\s*$", name) and not value.startswith(("'", '"')):
        return name, value
    try:
        return name, _parse([f"value = {value}"])["value"]
    except InputError:
        return name, value


def apply_setting(tables: dict[str, Any], name: str, value: Any) -> None:
    """Set a dotted key, where a number picks a population, counting from 0."""
    *parents, last = re.sub(r"\[(\d+)\]", r".\1", _key(name)).split(".")
    place: Any = tables
    for part in parents:
        if isinstance(place, dict):
            place = place.setdefault(part, [{}] if part == "populations" else {})
        elif isinstance(place, list) and part.isdecimal() and int(part) < len(place):
            place = place[int(part)]
        else:
            place = None
    if not isinstance(place, dict):
        raise InputError(
            f"{name}: no such key. Populations count from 0, as in disc.populations.0.star_mass."
        )
    place.pop(EXCLUSIVE.get(last, last), None)
    place[last] = normalised(value)
