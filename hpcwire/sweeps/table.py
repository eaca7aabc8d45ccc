"""The table of a sweep: a row a combination, with the numbers of its summary."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from astropy.table import Column, MaskedColumn, Table

from hpcwire.job.schema import flattened, unit_of
from hpcwire.store import disk
from hpcwire.sweeps.combinations import Combination, as_text

NOT_RESULTS = ("format_version", "job", "seconds", "warnings")


def write_table(
    path: Path, combinations: list[Combination], summaries: Mapping[str, dict[str, Any]]
) -> Table:
    """`summaries` are by name, of the combinations that did not fail."""
    table = Table()
    for key in combinations[0].values:
        values = [combination.values[key] for combination in combinations]
        if any(isinstance(value, str) for value in values):
            table[key] = [as_text(value) for value in values]
        else:
            table[key] = Column(values, unit=unit_of(key))
    rows = [_numbers(summaries.get(combination.name, {})) for combination in combinations]
    for name in dict.fromkeys(name for row in rows for name in row):
        missing = [row.get(name) is None for row in rows]
        values = [float(row.get(name) or 0) for row in rows]
        table[name] = MaskedColumn(values, mask=missing) if any(missing) else values
        table[name].unit = "Myr" if name.endswith(("time_myr", "error_myr")) else None
    table["folder"] = [combination.name for combination in combinations]
    table["error"] = [" ".join(combination.error.split()) for combination in combinations]

    table.write(text := io.StringIO(), format="ascii.ecsv")
    disk.write_text(path, text.getvalue())
    return table


def _numbers(summary: dict[str, Any]) -> dict[str, float | None]:
    results = flattened({k: v for k, v in summary.items() if k not in NOT_RESULTS})
    return {k: v for k, v in results.items() if v is None or isinstance(v, int | float)}
