"""Coefficients with exact couplings, spread over ranks."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Pool, Work
from hpcwire.physics.kinetic.landau import ExactCouplings
from hpcwire.potential.radial import radial_harmonics
from hpcwire.potential.wires import Wires

BATCH = 4  # wires in a task


class Batch(NamedTuple):
    block: int
    L: Array
    I: Array
    omega: Array


@dataclass(frozen=True)
class ExactWork(Work):
    couplings: ExactCouplings

    def warm(self) -> None:
        wire = Wires(np.array([10.0]), np.array([0.5]))
        radial_harmonics(wire, wire, softening=1, harmonics=1, tolerance=self.couplings.tolerance)

    def compute(self, task: Batch) -> Array:
        return self.couplings.coefficients(task.L, task.I, task.omega)


def exact_terms(pool: Pool, couplings: ExactCouplings, L: Array, I: Array, omega: Array) -> Array:
    """A / star_mass and D, as [2, wire], with no checkpoint."""
    terms = np.zeros((2, len(L)))
    parts = [slice(start, start + BATCH) for start in range(0, len(L), BATCH)]

    def receive(task: Batch, result: Array) -> None:
        terms[:, parts[task.block]] = result

    tasks = deque(Batch(block, L[part], I[part], omega[part]) for block, part in enumerate(parts))
    with pool.working(ExactWork(couplings)):
        pool.farm(tasks, receive)
    return terms
