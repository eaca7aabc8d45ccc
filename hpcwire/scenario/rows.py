"""Which rows of a catalogue are kept, and that they give each star once, at one time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcwire.job.catalogue import StarList, marks_of
from hpcwire.job.columns import place_of
from hpcwire.job.read_back import LeftOut
from hpcwire.job.star_columns import LABEL
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import pdtrc

MOST_NAMED = 5  # of the stars that are left out for one reason
CROWDING = 10  # how much more often rounded rows may coincide than if columns were independent
LEAST_SNAPSHOT = 10  # stars; fewer rows could repeat a pattern by chance
SAME_ORBIT = 0.1  # of the typical difference in I between two stars
ONCE = "Give each star once, at one time"


class Rows:
    """`kept` is a mask of the rows, and `left_out` has the indices of the others, by reason."""

    def __init__(self, stars: StarList) -> None:
        self._names, self._lines = stars.names, stars.lines
        self.kept = np.ones(stars.read_back.rows, bool)
        self.left_out: dict[str, Array] = {}

    def leave_out(self, reason: str, which: Any) -> None:
        if len(rows := np.flatnonzero(which & self.kept)):
            self.left_out[reason] = np.union1d(self.left_out.get(reason, rows), rows)
            self.kept[rows] = False

    def name(self, row: int) -> str:
        """The star's own, or else where it stands."""
        own = "" if self._names is None else str(self._names[row])
        return own or place_of(row, self._lines)

    def place(self, row: int) -> str:
        """Such as "S2 at line 5"."""
        return " at ".join(dict.fromkeys([self.name(row), place_of(row, self._lines)]))

    def some(self, rows: Array) -> str:
        """The first of these rows, or the first few if they have names."""
        if self._names is None:
            return f"first at {self.place(int(rows[0]))}"
        more = f" and {len(rows) - MOST_NAMED} more" * (len(rows) > MOST_NAMED)
        return ", ".join(map(self.place, rows[:MOST_NAMED].tolist())) + more

    def require(self, valid: Array, problem: str) -> None:
        """Of the rows that are kept."""
        if (wrong := self.kept & ~valid).any():
            raise ValueError(f"{self.place(int(wrong.argmax()))}: {problem}")

    def summarise(self) -> list[LeftOut]:
        return [LeftOut(why, len(rows), self.some(rows)) for why, rows in self.left_out.items()]


def check_each_once(stars: StarList, rows: Rows, key: str) -> Iterator[str]:
    """Refuses several snapshots or a repeated star, and warns of what may be either.

    `key` is the job's that can set a column aside.
    """
    repeat = _repeated_name(stars)
    if stars.epochs is not None and (stars.epochs != stars.epochs[:1]).any():
        _, counts = np.unique(marks_of(stars.epochs[stars.epochs != ""]), return_counts=True)
        heading = next(each.heading for each in stars.read_back.columns if each.name == "epoch")
        found = f"column {heading} has {len(counts)} different times"
        advice = f'If the rows are different stars, and of much the same time, set {key}.epoch = ""'
        alike = counts.min() == counts.max() >= LEAST_SNAPSHOT
        if len(counts) > 1:
            if repeat or alike or (stars.names is None and counts.mean() >= 2):
                raise ValueError(f"{found}, as for several snapshots. {ONCE}. {advice}.")
            yield f"{found}, but the rows are taken for different stars at one time. {advice}"
    if repeat:
        raise ValueError(
            f"{rows.place(repeat[1])} repeats {rows.place(repeat[0])}. {ONCE}. If that column does "
            f'not tell the stars apart, set {key}.name = "".'
        )
    if twins := _identical_rows(stars):
        count, first, second = twins
        found = f"{count} rows repeat others, as {rows.place(second)} does {rows.place(first)}"
        if "x" in stars.values:
            raise ValueError(f"{found}, but no two stars can be at one place. {ONCE}.")
        if stars.names is None:
            yield f"{found}. Each is counted as another star"


def check_blocks(I: Array) -> Iterator[str]:
    """Warns of snapshots that follow one another with no time or name, by each row's action I.

    A star keeps nearly the same semi-major axis from one snapshot to the next.
    """
    lengths = np.arange(LEAST_SNAPSHOT, len(I) // 2 + 1)
    for length in lengths[len(I) % lengths == 0].tolist():
        count = min(length, 100)
        first, second = I[:count], I[length : length + count]
        if (known := np.isfinite(first + second)).sum() < LEAST_SNAPSHOT:
            continue
        first, second = first[known], second[known]
        rising = np.mean(np.diff(first) > 0), np.mean(np.diff(first) < 0)  # a lattice is in order
        change, spread = np.median(np.abs(second - first)), np.median(np.abs(np.diff(first)))
        if min(rising) > 0.25 and change < SAME_ORBIT * spread:
            yield (
                f"the semi-major axes repeat every {length} rows, as they would for several "
                "snapshots. Each row is counted as another star"
            )
            return


def _first_repeat(marks: Array) -> tuple[int, int, int] | None:
    """How many repeat an earlier one, and the indices of the first such pair."""
    ordered = np.sort(marks)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return None
    first, second = np.flatnonzero(marks == marks[np.isin(marks, repeated).argmax()])[:2]
    return len(repeated), int(first), int(second)


def _repeated_name(stars: StarList) -> tuple[int, int] | None:
    """Each population may count its stars anew."""
    if stars.names is None:
        return None
    named = np.flatnonzero(stars.names != "")
    codes = [stars.values[LABEL][named]] if LABEL in stars.values else []
    repeat = _first_repeat(marks_of(stars.names[named], *codes))
    return (int(named[repeat[1]]), int(named[repeat[2]])) if repeat else None


def _identical_rows(stars: StarList) -> tuple[int, int, int] | None:
    """As `_first_repeat`, if more rows are alike than rounding can explain."""
    values, pair = stars.values, ("x", "y") if "x" in stars.values else stars.orbit
    first, second = (values[name] for name in pair)
    if not _first_repeat(marks_of(first, second)):  # this is the quick test
        return None
    whole = np.flatnonzero(np.isfinite(first + second))
    every = [*values.values(), *([stars.apsis.values] if stars.apsis else [])]
    if not (repeat := _first_repeat(marks := marks_of(*every)[whole])):
        return None
    count, one, other = repeat
    # In a cold disc, L all but fixes I.
    alike = 1 / CROWDING if pair == ("L", "I") else _chance_alike(second[whole])
    by_chance = len(whole) ** 2 / 2 * _chance_alike(first[whole]) * alike
    # If every row is there twice, that is no chance, however few the digits.
    counts = np.unique(marks, return_counts=True)[1]
    is_doubled = counts.min() > 1 and len(counts) >= LEAST_SNAPSHOT
    if is_doubled or pdtrc(count - 1, CROWDING * by_chance) < 1e-3:
        return count, int(whole[one]), int(whole[other])
    return None


def _chance_alike(values: Array) -> float:
    """That two rows have the same value in this column."""
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1)) / len(values) ** 2
