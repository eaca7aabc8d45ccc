"""What every stage has in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import h5py
from numpy.typing import ArrayLike

from hpcwire.parallel.pool import Pool
from hpcwire.stages.model import Model
from hpcwire.stages.progress import Progress
from hpcwire.store.checkpoint import Checkpoint, Region
from hpcwire.store.files import Dataset

# Units, as astropy parses them. tau is in kyr, so "per tau" is said in words.
ACTION, DF, DENSITY = "mpc2 / kyr", "kyr2 / mpc4", "solMass / mpc2"
OMEGA, DRIFT, DIFFUSION = "rad per tau", "mpc2 / kyr per tau", "mpc4 / kyr2 per tau"
FRICTION = "mpc2 / (kyr solMass) per tau"


@dataclass(frozen=True)
class Run:
    """A run in progress, on rank 0."""

    folder: Path
    model: Model
    pool: Pool
    progress: Progress

    def farm(
        self,
        name: str,
        checkpoint: Checkpoint,
        blocks: range,
        task: Callable[[int], Any],
        arrays: Callable[[Any], Mapping[str, ArrayLike]],
    ) -> None:
        """Compute and save those of these blocks that are missing. A task has a `block`."""
        missing = checkpoint.missing(blocks)
        with self.progress.bar(name, len(blocks), len(missing)) as advance:

            def receive(done: Any, result: Any) -> None:
                checkpoint.save(done.block, arrays(result))
                advance(1)

            self.pool.farm(deque(map(task, missing)), receive, checkpoint.commit)
        checkpoint.commit(now=True)


class Stage(ABC):
    """A stage's file, and how to fill it.

    Subclasses are frozen dataclasses whose fields are stored in the file as its layout, so that a
    resumed run cuts the work as the first one did. The layout, the blocks' numbers and the order of
    their regions are part of the file format.
    """

    name: ClassVar[str]

    @classmethod
    def path(cls, folder: Path) -> Path:
        return folder / f"{cls.name}.h5"

    @classmethod
    @abstractmethod
    def plan(cls, model: Model) -> Self:
        """The layout of a new file. Cheap, however large the job."""

    @classmethod
    @abstractmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        """The settings whose change makes the stored results wrong."""

    @abstractmethod
    def datasets(self) -> dict[str, Dataset]: ...

    @abstractmethod
    def __len__(self) -> int:
        """The number of blocks."""

    @abstractmethod
    def regions(self, block: int) -> list[Region]: ...

    @abstractmethod
    def compute(self, run: Run) -> None:
        """Fill the blocks that are missing."""

    @property
    def required(self) -> range:
        """The blocks that must be done for the stage to be. They are the last ones."""
        return range(len(self))

    def conflicts(self, model: Model) -> list[str]:
        """Changes of setting that only this layout can reveal."""
        return []

    def extended(self, model: Model) -> Self | None:
        """A larger layout that the job now asks for and that starts with this one's blocks."""
        return None

    def describe(self, file: h5py.File) -> str:
        """More on an unfinished stage's progress than its count of blocks."""
        return ""


def whole(names: Iterable[str]) -> list[Region]:
    return [Region(name) for name in names]


def within(group: str, items: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{group}/{name}": item for name, item in items.items()}


def scalar(units: str, description: str) -> Dataset:
    return Dataset((), units, description)
