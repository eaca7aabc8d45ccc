"""A sweep's own files, and how far it has got."""

import json
from collections.abc import Iterator
from dataclasses import replace

from hpcwire.errors import HpcwireError, InputError
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.status import status
from hpcwire.store import lock

INDEX, TABLE, FIGURE = "sweep.json", "sweep.ecsv", "sweep.png"


def is_sweep(folder: Folder) -> bool:
    return (folder.path / INDEX).exists()


def sweep_status(folder: Folder, *, verify: bool) -> Iterator[tuple[str, bool]]:
    """As `status`, with a line for each combination."""
    try:
        names = json.loads((folder.path / INDEX).read_text())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {folder.path / INDEX}; run the sweep again") from error
    if running := lock.holder(folder.path):
        yield f"running: {running}", True
    for name in names:
        member = replace(folder, path=folder.path / name)
        try:
            found = list(status(member, verify=verify)) if member.is_begun() else []
        except HpcwireError as error:
            found = [(str(error), False)]
        lines = (line for line, _ in found if not line.startswith("running"))
        yield f"{name}: {'; '.join(lines) or 'not started'}", all(well for _, well in found)
