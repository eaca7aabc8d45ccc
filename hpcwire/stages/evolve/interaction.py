"""The evolution's matrix w, cut into strips of rows that live on the ranks.

The strips do not depend on the number of ranks, and so neither does the result.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Pool, Work
from hpcwire.physics.disc.evolution.faces import couplings_from_table
from hpcwire.physics.disc.evolution.particles import PARTS, Move
from hpcwire.physics.disc.evolution.resonances import Resonances, resonances
from hpcwire.physics.disc.models.grid import Grid
from hpcwire.tasks.table_rows import TableRows

STRIP_ENTRIES = 300_000  # smaller strips share out more evenly, and cost more messages
CACHE_BYTES = 400e6  # of the table's couplings on a rank; it reads the rest again at each step


class Strip(NamedTuple):
    """The faces of one sense of rotation in a run of the grid's L."""

    grid: Grid
    start: int
    stop: int
    sense_index: int

    @property
    def faces(self) -> slice:
        """Its rows among the faces of all senses."""
        along_L, along_Jr = (size - 1 for size in self.grid.shape)
        first = self.sense_index * along_L
        return slice((first + self.start) * along_Jr, (first + self.stop) * along_Jr)


@dataclass
class EvolveWork(Work):
    """A task is a move of particles, or else one of the methods below and its arguments."""

    table: TableRows
    _couplings: dict[Strip, Array] = field(default_factory=dict)
    _resonances: dict[Strip, Resonances] = field(default_factory=dict)

    def warm(self) -> None:
        one = np.ones(1)
        resonances(np.ones((1, 1)), 0, one, one).dot(np.ones((1, 1)))
        Move(np.ones(2), np.ones((2, PARTS)), one, one, 1.0, 1, (0,))()

    def compute(self, task: Move | tuple[Any, ...]) -> Any:
        return task() if isinstance(task, Move) else task[0](self, *task[1:])

    def keep(self, strip: Strip, couplings: Array) -> None:
        self._couplings[strip] = couplings

    def build(self, strip: Strip, omega: Array, widths: Array, dressing: Array | None) -> None:
        if (couplings := self._couplings.get(strip)) is None:
            couplings = couplings_from_table(self.table[strip.start : strip.stop + 1], strip.grid)
            if sum(kept.nbytes for kept in self._couplings.values()) < CACHE_BYTES:
                self.keep(strip, couplings)
        self._resonances[strip] = resonances(couplings, strip.faces.start, omega, widths, dressing)

    def integrate(self, strip: Strip, sources: Array) -> Array:
        return self._resonances[strip].dot(sources)


class SharedInteraction:
    """With the table's couplings, or with those whose `upper` triangle is given."""

    def __init__(self, pool: Pool, grid: Grid, senses: int, upper: Array | None) -> None:
        along_L, along_Jr = (size - 1 for size in grid.shape)
        step = max(1, STRIP_ENTRIES // (along_L * along_Jr**2))
        grid = replace(grid)  # a copy, so that its cached arrays are not sent with each task
        spans = [(l, min(l + step, along_L)) for l in range(0, along_L, step)]
        self._strips = [Strip(grid, *span, index) for index in range(senses) for span in spans]
        self._share = pool.share
        if upper is not None:
            whole = upper + np.triu(upper, 1).T
            rows = [whole[strip._replace(sense_index=0).faces] for strip in self._strips]
            self._share([(EvolveWork.keep, *each) for each in zip(self._strips, rows, strict=True)])

    def build(self, omega: Array, widths: Array, dressing: Array | None) -> None:
        rows = {s: None if dressing is None else dressing[s.faces] for s in self._strips}
        self._share([(EvolveWork.build, s, omega, widths, rows[s]) for s in self._strips])

    def integrate(self, sources: Array) -> Array:
        return np.hstack(self._share([(EvolveWork.integrate, s, sources) for s in self._strips]))
