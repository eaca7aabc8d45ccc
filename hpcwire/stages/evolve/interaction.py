"""The evolution's matrix w, cut into strips of rows that live on the ranks.

The strips do not depend on the number of ranks, and so neither does the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Pool, Work
from hpcwire.physics.evolution.faces import Resonances, face_couplings
from hpcwire.physics.evolution.particles import PARTS, Move
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.stages.common.table_rows import TableRows
from hpcwire.store.files import reading

STRIP_ENTRIES = 600_000
# Couplings that a rank keeps. Beyond this it reads them from the table at each step.
CACHE_BYTES = 400e6


class Tune(NamedTuple):
    strip: int
    omega: Array
    widths: Array


class Integrate(NamedTuple):
    strip: int
    sources: Array


@dataclass
class EvolveWork(Work):
    table: Path
    grid: Grid
    _couplings: dict[int, Array] = field(default_factory=dict)
    _resonances: dict[int, Resonances] = field(default_factory=dict)

    @property
    def strips(self) -> range:
        """The first index along L of each."""
        along_L, along_Jr = (size - 1 for size in self.grid.shape)
        return range(0, along_L, max(1, STRIP_ENTRIES // (along_L * along_Jr**2)))

    def warm(self) -> None:
        one = np.ones(1)
        Resonances.of(np.ones((1, 1)), 0, one, one, 1.0).integrate(np.ones((1, 3)))
        Move(np.ones(2), np.ones((2, PARTS)), one, one, 1.0, 1, (0,))()

    def compute(self, task: Tune | Integrate | Callable[[], Any]) -> Any:
        if isinstance(task, Integrate):
            return self._resonances[task.strip].integrate(task.sources)
        if isinstance(task, Tune):
            first, couplings = task.strip * (self.grid.shape[1] - 1), self._strip(task.strip)
            built = Resonances.of(couplings, first, task.omega, task.widths, self.grid.step)
            self._resonances[task.strip] = built
            return None
        return task()

    def _strip(self, strip: int) -> Array:
        if strip in self._couplings:
            return self._couplings[strip]
        with reading(self.table) as file:
            rows = TableRows(file, self.grid)[strip : strip + self.strips.step + 1]
        couplings = face_couplings(rows, self.grid)
        if sum(kept.nbytes for kept in self._couplings.values()) < CACHE_BYTES:
            self._couplings[strip] = couplings
        return couplings


@dataclass(frozen=True)
class SharedInteraction:
    pool: Pool
    strips: range

    def tune(self, omega: Array, widths: Array) -> None:
        self.pool.share([Tune(strip, omega, widths) for strip in self.strips])

    def integrate(self, sources: Array) -> Array:
        return np.vstack(self.pool.share([Integrate(strip, sources) for strip in self.strips]))
