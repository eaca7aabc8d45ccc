"""Text and numbers as people save and type them."""

import codecs
import re
import unicodedata
from pathlib import Path

from hpcwire.errors import InputError

# Stands for a byte that is not UTF-8. Which code page it is from cannot be known, so it is
# harmless in a comment or a title and an error in a value.
UNDECODED = "\ufffd"
NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None})


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def lines_from_bytes(data: bytes) -> list[str]:
    """Decode UTF-8, UTF-16 or UTF-32, with any line ending."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = unicodedata.normalize("NFC", data.decode(encoding, "replace")).translate(LOOKALIKES)
    return re.split(r"\r*\n|\r", text.rstrip("\x1a"))


def number_from_text(text: str) -> float | None:
    """The value of `4e6`, `4E6` or Fortran's `4d6`; None for anything else."""
    text = text.strip()
    return float(re.sub("[dD]", "e", text)) if NUMBER.fullmatch(text) else None
