"""Printing that cannot end a run."""

import os
import sys
from contextlib import suppress
from typing import TextIO


def say(text: str) -> None:
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO | None) -> None:
    """What the locale lacks is escaped. A line is dropped if its reader or its disk is gone."""
    if stream is None:
        return
    try:
        try:
            stream.write(f"{text}\n")
        except UnicodeEncodeError as error:
            encoding = stream.encoding or error.encoding
            stream.write(f"{text}\n".encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except (OSError, ValueError):
        with suppress(OSError, ValueError):
            _discard_buffer(stream)


def _discard_buffer(stream: TextIO) -> None:
    """Or Python would try it again at exit, and fail there."""
    descriptor = stream.fileno()
    with open(os.dup(descriptor), "wb") as original, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
        try:
            stream.flush()
        finally:
            os.dup2(original.fileno(), descriptor)
