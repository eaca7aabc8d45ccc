"""What a rank does for the table: it computes tiles, and under MPI-IO writes them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from hpcwire.job import sections
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.workspace import Workspace
from hpcwire.parallel.pool import Work
from hpcwire.potential.tiles import gauss_tile, radial_tile
from hpcwire.potential.wires import Wires
from hpcwire.stages.table.tiling import Tiling
from hpcwire.store.checkpoint import (
    BlockWriter,
    Receipt,
)
from hpcwire.store.files import open_file

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


@dataclass
class TableWork(Work):
    """Under MPI-IO a rank writes its own tiles, and replies only with receipts."""

    tiling: Tiling
    path: Path
    mpio: bool
    wires: Wires
    GM: float
    softening: float
    settings: sections.Table
    file: h5py.File = None
    workspace: Workspace = field(default_factory=Workspace)

    def warm(self) -> None:
        wire = Wires(np.array([10 * self.softening]), np.array([0.5]))
        self._tile(wire, wire, Workspace())

    def open(self, comm: "Intracomm | None") -> None:
        if self.mpio or comm is None or comm.rank == 0:
            self.file = open_file(self.path, "r+", comm if self.mpio else None)
            self._writer = BlockWriter(self.file, self.tiling, mpio=self.mpio)

    def compute(self, task: int) -> dict[str, Array]:
        rows, columns = self.tiling.spans(task)
        # The columns' wires are the narrower, and fewer windows hold them when they go first.
        first = self.wires[columns]
        second = first if rows == columns else self.wires[rows]
        u0, coupling = self._tile(first, second, self.workspace)
        return {"u0": self.GM * u0.T, "coupling": self.GM**2 * coupling.T}

    def reply(self, task: int, result: dict[str, Array]) -> dict[str, Array] | list[Receipt]:
        if not self.mpio:
            return result
        self._writer.write(task, result)
        return self._writer.receipts(now=False)

    def last_receipts(self) -> list[Receipt]:
        return self._writer.receipts(now=True)

    def close(self) -> None:
        if self.file is not None:
            self.file.close()

    def _tile(self, first: Wires, second: Wires, workspace: Workspace) -> tuple[Array, Array]:
        table = self.settings
        if table.method == "gauss":
            return gauss_tile(
                first,
                second,
                softening=self.softening,
                harmonics=table.harmonics,
                samples=table.gauss_samples,
                angles=table.gauss_angles,
            )
        return radial_tile(
            first,
            second,
            softening=self.softening,
            harmonics=table.harmonics,
            tolerance=table.tolerance,
            workspace=workspace,
        )
