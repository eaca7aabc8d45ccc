"""Which code is running, so that what other code made is not taken as up to date."""

import hashlib
import json
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import hpcwire

LIBRARIES = ("numpy", "scipy", "numba", "h5py")  # those on which the results' bits depend
SOURCES = (".py", ".jinja", ".mplstyle")


def versions() -> dict[str, str]:
    """Of Python and the LIBRARIES."""
    libraries = {name: import_module(name).__version__ for name in LIBRARIES}
    return {"Python": platform.python_version()} | libraries


def fingerprint(value: Any) -> str:
    """A digest of anything that JSON can hold, which also changes with the code."""
    return hashlib.sha256(json.dumps([value, _sources(), versions()]).encode()).hexdigest()[:32]


@cache
def _sources() -> str:
    """The version's number would not do: it stays the same between releases."""
    digest = hashlib.sha256()
    for home, folders, names in os.walk(Path(hpcwire.__file__).parent):
        folders[:] = sorted(set(folders) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(SOURCES)):
            with suppress(OSError):  # such as an editor's link to nowhere
                digest.update(Path(home, name).read_bytes())
    return digest.hexdigest()
