"""What a stage's file holds, and how that is cut into blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import h5py
from numpy.typing import ArrayLike

from hpcwire.store.checkpoint import Region, read_marks
from hpcwire.store.files import Dataset

Model = TypeVar("Model")
Block = tuple[int, Mapping[str, ArrayLike]]  # its number, and its arrays by dataset


class Layout(ABC, Generic[Model]):
    """One revision of a stage's file.

    Subclasses are frozen dataclasses whose fields are stored in the file, so that a resumed run
    cuts the work as the first one did. The fields, the datasets, the blocks' numbers and the order
    of their regions make up the format: to change any of them takes a new revision.
    """

    revision: ClassVar[int] = 1

    @abstractmethod
    def datasets(self) -> dict[str, Dataset]: ...

    @abstractmethod
    def __len__(self) -> int:
        """The number of blocks."""

    @abstractmethod
    def regions(self, block: int) -> list[Region]: ...

    @property
    def required(self) -> range:
        """The blocks that must be done for the stage to be. They are the last ones."""
        return range(len(self))

    def describe(self, file: h5py.File) -> str:
        """More on an unfinished stage's progress than its count of blocks."""
        return ""

    def conflicts(self, model: Model) -> list[str]:
        """Changes of setting that only this layout can reveal."""
        return []

    def is_extended_by(self, model: Model) -> bool:
        """Whether the job asks for more than this file would hold when finished."""
        return False

    def successor(self, model: Model) -> "Layout[Model] | None":
        """The layout to move on to: the next revision, or a longer run that the job asks for.

        A finished file that is not extended never moves on, and so stays as it is.
        """
        return None

    def bequest(self, file: h5py.File) -> Iterator[Block]:
        """The successor's blocks that this file can fill: by default, those that it has done."""
        for block in read_marks(file)[0].nonzero()[0].tolist():
            regions = (region for region in self.regions(block) if not region.transposed)
            yield block, {name: file[name][place] for name, place, _ in regions}


def whole(names: Iterable[str]) -> list[Region]:
    return [Region(name) for name in names]


def within(group: str, items: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{group}/{name}": item for name, item in items.items()}


def scalar(units: str, description: str) -> Dataset:
    return Dataset((), units, description)
