"""What the stage asks of a geometry. Each has a folder, with modules of the same names."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py

from hpcwire.parallel.pool import Pool
from hpcwire.physics.nwire.system import ForceSums, WireSystem
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.pipeline.answers import Caution
from hpcwire.scenario.objects import Scenario
from hpcwire.stages.nwire.inputs import settings
from hpcwire.store.files import Dataset

if TYPE_CHECKING:
    from hpcwire.stages.nwire.layout import NwireLayout


class Datasets(NamedTuple):
    """Those of the file that depend on the geometry."""

    points: Dataset  # of one saved state
    setup: dict[str, Dataset]
    constants: dict[str, Dataset]  # each [realisation, ...]
    series: dict[str, Dataset]  # each [realisation, snapshot, ...]
    analysis: dict[str, Dataset]


class Geometry(ABC):
    """A job's wires. Making one raises `InputError` if its settings do not fit together."""

    system: type[WireSystem[Any]]
    part_size: int  # the most wires that are worked on at once
    tau_per_kyr: float
    wires: int  # with the test wires
    is_fixed: bool  # whether every realisation is the same

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.keys = scenario, settings(scenario)

    @property
    def duration(self) -> float:
        """As tau."""
        return self.keys.tau if self.keys.time is None else self.keys.time * self.tau_per_kyr

    @abstractmethod
    def layout_fields(self) -> dict[str, Any]:
        """Those of `NwireLayout` that are its own, with `populations` and `theories`."""

    def check(self) -> None:  # noqa: B027
        """Raise `InputError` if the wires cannot be followed."""

    def cautions(self) -> Iterator[Caution]:
        """Warnings that need no results."""
        yield from ()

    @abstractmethod
    def draw(self, realisation: int) -> WireSet:
        """Its wires at tau = 0."""

    @abstractmethod
    def set_up(self, pool: Pool) -> tuple[Any, float, dict[str, Any]]:
        """The tables for `system`, the longest step in tau, and the other `setup` datasets."""

    @abstractmethod
    def stored_tables(self, file: h5py.File) -> Any:
        """The same tables, from those datasets."""

    @abstractmethod
    def snapshot(
        self, start: WireSet, wires: WireSet, forces: list[ForceSums], *, first: bool
    ) -> dict[str, Any]:
        """Its `series`, and for the first its `constants` too."""

    @abstractmethod
    def analysis(self, layout: "NwireLayout", file: h5py.File, pool: Pool) -> dict[str, Any]:
        """Those datasets, once every snapshot is in the file."""


def module_of(geometry: str, name: str) -> ModuleType:
    """Loaded only when asked for, so that a job imports no geometry but its own."""
    return import_module(f"{__package__}.{'planar' if geometry == 'plane' else 'spatial'}.{name}")


def geometry_of(scenario: Scenario) -> Geometry:
    return module_of(settings(scenario).geometry, "geometry").make(scenario)
