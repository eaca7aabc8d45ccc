"""Checking a file on many ranks, since one alone could spend a whole round on a large table."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

from hpcwire.parallel.pool import Pool, Work
from hpcwire.pipeline.layout import Layout
from hpcwire.store import files
from hpcwire.store.checkpoint import damaged_blocks

VERIFY_BYTES = 256e6  # the least of a file that is worth another rank's opening it


@dataclass(frozen=True)
class Verification(Work):
    path: Path
    layout: Layout[Any]

    def damage(self, pool: Pool) -> list[int]:
        """The blocks that are marked as done but fail their checksum."""
        ranks = min(pool.size, ceil(files.file_size(self.layout.datasets()) / VERIFY_BYTES))
        if ranks == 1:
            return self.compute(slice(None))
        with pool.working(self):
            found = pool.share([slice(rank, None, ranks) for rank in range(ranks)])
        return sorted(block for blocks in found for block in blocks)

    def compute(self, task: slice) -> list[int]:
        with files.reading(self.path) as file:
            files.check_datasets(file, self.layout.datasets())
            return damaged_blocks(file, self.layout, task)
