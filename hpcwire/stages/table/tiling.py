"""The table's file.

Block 0 lists the wires. Each later block is a tile on or below the diagonal, with its mirror image.
"""

from dataclasses import dataclass
from math import ceil, isqrt, prod
from typing import Self

from hpcwire.pipeline.layout import Layout, whole
from hpcwire.potential.mesh import precision
from hpcwire.potential.radial import working_bytes
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.units import ACTION
from hpcwire.store.checkpoint import (
    Region,
)
from hpcwire.store.files import Dataset

TILE_BYTES = 420e6  # before the last row is thinned
LAST_ROW = 0.4  # of a tile


@dataclass(frozen=True)
class Tiling(Layout[Model]):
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
