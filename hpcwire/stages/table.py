"""The table stage: U_0 and abs(A_tot)^2 for every pair of wires.

Block 0 lists the wires. Each later block is a tile on or below the diagonal, with its mirror image.
"""

from collections import deque
from dataclasses import dataclass, field
from math import ceil, isqrt, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import h5py
import numpy as np

from hpcwire.job import sections
from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Work
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.potential.mesh import precision
from hpcwire.potential.radial import Workspace, working_bytes
from hpcwire.potential.tiles import gauss_tile, radial_tile, tiling_order
from hpcwire.potential.wires import Wires
from hpcwire.stages.model import Model
from hpcwire.stages.stage import ACTION, Run, Stage, whole
from hpcwire.store.checkpoint import BlockWriter, Checkpoint, Receipt, Region, checkpointing
from hpcwire.store.files import Dataset, has_mpio, open_file

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

TILE_BYTES = 420e6  # before the last row is thinned
LAST_ROW = 0.4  # of a tile


@dataclass(frozen=True)
class TableStage(Stage):
    name: ClassVar[str] = "table"
    wires: int
    tile: int

    @classmethod
    def plan(cls, model: Model) -> Self:
        """A wire's set-up is repeated in each tile that it is in, so tiles are few and large.

        A thin last row costs nothing more, and gives ranks small tiles to end together on.
        """
        wires, table = prod(model.grid.covering_shape), model.job.table
        if table.tile:
            return cls(wires, min(table.tile, wires))
        if table.method == "gauss":
            return cls(wires, max(4, wires // 400))
        largest, dtype = 1000, precision(table.tolerance)
        while working_bytes(largest, largest, table.harmonics, dtype) > TILE_BYTES:
            largest -= 10
        side = max(3, min(5, wires // 120), -(-wires // largest))
        return cls(wires, ceil(wires / (side - 1 + LAST_ROW)))

    @classmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        names = "black_hole.mass", "disc.softening", "grid.n", "table"
        return model.settings(*names) | model.domain_settings()

    def datasets(self) -> dict[str, Dataset]:
        line, square, chunks = (self.wires,), (self.wires, self.wires), (self.tile, self.tile)
        return {
            "L": Dataset(line, ACTION, "angular momentum of each wire"),
            "I": Dataset(line, ACTION, "fast action of each wire"),
            "node": Dataset(line, "1", "each wire's index in the flattened [L, I - L] grid", "i8"),
            "u0": Dataset(square, "mpc2 / kyr2", "U_0 of each pair", chunks=chunks),
            "coupling": Dataset(square, "mpc4 / kyr4", "abs(A_tot)^2 of each pair", chunks=chunks),
        }

    @property
    def side(self) -> int:
        return -(-self.wires // self.tile)

    def __len__(self) -> int:
        return 1 + self.side * (self.side + 1) // 2

    def spans(self, block: int) -> tuple[slice, slice]:
        """A tile's rows and columns."""
        row = (isqrt(8 * block - 7) - 1) // 2
        column = block - 1 - row * (row + 1) // 2
        return tuple(slice(i * self.tile, (i + 1) * self.tile) for i in (row, column))  # type: ignore[return-value]

    def costliest_first(self) -> list[int]:
        """Whole tiles, from those of the widest wires down, and then the last row."""
        last_row = len(self) - self.side
        return [*range(last_row - 1, 0, -1), *range(last_row, len(self))]

    def regions(self, block: int) -> list[Region]:
        if block == 0:
            return whole(["L", "I", "node"])
        rows, columns = self.spans(block)
        regions = [Region(name, (rows, columns)) for name in ("u0", "coupling")]
        if rows != columns:
            regions += [
                Region(name, (columns, rows), transposed=True) for name in ("u0", "coupling")
            ]
        return regions

    def compute(self, run: Run) -> None:
        path, system = self.path(run.folder), run.model.system
        with checkpointing(path, self) as checkpoint:
            if not checkpoint.is_done(0):
                L, I = (actions.ravel() for actions in run.model.grid.actions(covering=True))
                order = tiling_order(system.wires(L, I), self.tile)
                checkpoint.save(0, {"L": L[order], "I": I[order], "node": order})
            wires = system.wires(checkpoint.file["L"][...], checkpoint.file["I"][...])

        mpio = has_mpio() and run.pool.size > 1
        writer = "each rank writes its own (mpio)" if mpio else "rank 0 writes (serial HDF5)"
        run.progress.say(f"table: {self.wires} wires in {len(self) - 1} tiles; {writer}")
        work = TableWork(self, path, mpio, wires, system.GM, system.softening, run.model.job.table)
        with run.pool.working(work):
            checkpoint = Checkpoint(work.file, self, mpio=mpio)
            missing = checkpoint.missing(self.costliest_first())
            with run.progress.bar(self.name, len(self) - 1, len(missing)) as advance:

                def receive(block: int, reply: Any) -> None:
                    checkpoint.add(reply) if mpio else checkpoint.save(block, reply)
                    advance(1)

                try:
                    run.pool.farm(deque(missing), receive, checkpoint.commit)
                finally:
                    try:
                        for receipts in run.pool.everywhere("last_receipts") if mpio else []:
                            checkpoint.add(receipts)
                    finally:
                        checkpoint.commit(now=True)


@dataclass
class TableWork(Work):
    """Under MPI-IO a rank writes its own tiles, and replies only with receipts."""

    stage: TableStage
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
            self._writer = BlockWriter(self.file, self.stage, mpio=self.mpio)

    def compute(self, task: int) -> dict[str, Array]:
        rows, columns = self.stage.spans(task)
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


class TableRows:
    """Reads a finished table's couplings in the grid's order, a few rows at a time."""

    def __init__(self, file: h5py.File, grid: Grid) -> None:
        self._coupling, self._grid = file["coupling"], grid
        self._places = np.argsort(file["node"][...]).reshape(grid.covering_shape)

    def __getitem__(self, along_L: slice) -> Array:
        """couplings[L, Jr, L, Jr], from nodes in the domain to those that cover it."""
        places = self._places[along_L, : self._grid.shape[1]]
        rows = [self._coupling[place][self._places] for place in places.ravel()]
        return np.reshape(rows, places.shape + self._places.shape)
