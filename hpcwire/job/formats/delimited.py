"""The rows of delimited text. astropy splits them, once they are tidied."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from astropy.io import ascii
from numpy.typing import NDArray

from hpcwire.job.columns import LABEL, MISSING, Columns, Wanted, coded
from hpcwire.job.formats.header import COMMENT, REMARK, RULE, Header, Line, fields_of, find_header
from hpcwire.job.text import number_from_text, shortened
from hpcwire.job.values import unmasked

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
POINT = re.compile(r"\.\d++(?![eEdD*])")  # with an exponent, it cannot be marking thousands
TOTAL = re.compile(r'[\s"]*(?i:total|sum|mean|average)s?:?"?[,;\t ]')  # a spreadsheet's last row
OPEN_CELL = re.compile(r'[^#]*[,;\t]"[^"]{0,2000}')
LONGEST_FIELD = 200
# astropy strips tabs from a line's ends, and with them empty fields.
STAND_INS = {"\t": "\x01"}


def from_delimited(first: list[Line], later: Iterable[list[Line]], wanted: Wanted) -> Columns:
    header, rest = find_header(first, wanted)
    pieces: dict[str, list[NDArray[np.float64]]] = {name: [np.empty(0)] for name in header.places}
    lines, labels, marks = [np.empty(0, int)], dict[str, int](), DecimalMarks()
    for batch in chain([rest], later):
        if rows := {n: row for n, text in _joined(batch) if (row := _tidied(n, text, header))}:
            lines.append(np.array(list(rows)))
            pointed = any(map(POINT.search, rows.values()))
            for name, column in _split(rows, header).items():
                if name == LABEL:
                    pieces[name].append(coded(column, labels))
                else:
                    marks.point |= pointed and column.dtype.kind == "f"
                    pieces[name].append(marks.numbers(column, lines[-1]))
    marks.require_clear()
    return Columns(
        {name: np.concatenate(pieces.pop(name)) for name in header.places},
        {name: header.headings[place] for name, place in header.places.items()},
        tuple(labels),
        np.concatenate(lines),
    )


def _joined(batch: list[Line]) -> list[Line]:
    """With a row made whole where a quoted cell has a line break, and with no row of totals."""
    lines: list[Line] = []
    for number, text in batch:
        if lines and lines[-1][1].count('"') % 2 and OPEN_CELL.fullmatch(lines[-1][1]):
            lines[-1] = lines[-1][0], f"{lines[-1][1]} {text}"
        else:
            lines.append((number, text))
    is_total = len(lines) > 1 and TOTAL.match(lines[-1][1]) and not TOTAL.match(lines[-2][1])
    return lines[:-1] if is_total else lines


def _tidied(number: int, text: str, header: Header) -> str:
    """The row with one field a heading; empty if the line is no row."""
    separator, width = header.separator, len(header.headings)
    if REMARK.match(text) or RULE.fullmatch(text) or text == header.line[1]:
        return ""
    if "#" in text:
        in_label = LABEL in header.places and separator != " "  # as in "disc #2"
        text = text if in_label else re.sub(rf'("[^"]*")|{COMMENT}.*', r"\1", text)
    count = len(text.split()) if separator == " " else text.count(separator) + 1
    if count == width and '"' not in text and len(text) <= LONGEST_FIELD:
        return text.replace("\t", " ") if separator == " " else text
    fields = fields_of(text, separator)
    if not header.spans(fields):
        raise ValueError(
            f"line {number}: {len(fields)} fields under {width} headings: {shortened(text)}"
        )
    kept = ["0"] * width
    for place in header.places.values():
        if len(fields[place]) > LONGEST_FIELD:
            raise ValueError(f"line {number}: {shortened(fields[place])} is too long for a value")
        kept[place] = '"' + fields[place].replace('"', "'") + '"'
    return separator.join(kept)


def _split(rows: dict[int, str], header: Header) -> dict[str, Any]:
    separator = STAND_INS.get(header.separator, header.separator)
    table = ascii.read(
        "\n".join([*rows.values(), ""]).replace(header.separator, separator),
        format="no_header",
        delimiter=separator,
        comment=None,
        guess=False,
        include_names=[f"col{place + 1}" for place in header.places.values()],
    )
    if len(table) != len(rows):
        raise ValueError(f"the rows from line {min(rows)} on hold characters that break a line")
    return {name: table[f"col{place + 1}"] for name, place in header.places.items()}


@dataclass
class DecimalMarks:
    """Commas count as decimal marks only where nothing in the file suggests otherwise."""

    first_comma: Line | None = None
    point: bool = False
    all_thousands: bool = True

    def numbers(self, column: Any, lines: NDArray[np.int64]) -> NDArray[np.float64]:
        if column.dtype.kind in "if":
            return unmasked(column)
        values = []
        for line, text in zip(lines.tolist(), np.ma.filled(column, "").tolist(), strict=True):
            self.point |= bool(POINT.search(text))
            if "," in text:
                self.first_comma = self.first_comma or (line, text)
                self.all_thousands &= bool(THOUSANDS.fullmatch(text))
            value = number_from_text(text.replace(",", "."))
            if value is None and text.lower() not in MISSING:
                grouped = re.fullmatch(r"[-+]?\d+([ ,.']\d+)+", text)
                hint = ". Write it with no thousands separator." if grouped else ""
                raise ValueError(f"line {line}: {text!r} is not a number{hint}")
            values.append(np.nan if value is None else value)
        return np.array(values)

    def require_clear(self) -> None:
        if self.first_comma and (self.point or self.all_thousands):
            line, text = self.first_comma
            raise ValueError(
                f"line {line}: the comma in {text!r} may mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator."
            )
