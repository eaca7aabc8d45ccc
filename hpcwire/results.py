"""An output folder from Python. Nothing is read until it is asked for."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from hpcwire.errors import InputError
from hpcwire.job.schema import Job
from hpcwire.store.checkpoint import is_finished
from hpcwire.store.files import UNREADABLE, damaged, population_group, read_header, reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY = "summary.json"
STAGE_NAMES = ("table", "landau", "langevin", "evolve")


class StageResults:
    """One stage's file, or a group in it. Datasets are attributes, or items by their path."""

    def __init__(self, path: Path, group: str = "/") -> None:
        self._path, self._group = path, group

    def read(self, name: str, index: Any = ()) -> Any:
        """A dataset as a numpy array, or only the part at `index`. A group gives its like."""
        with self._item(name) as item:
            return (
                StageResults(self._path, item.name) if isinstance(item, h5py.Group) else item[index]
            )

    def units(self, name: str) -> str:
        with self._item(name) as item:
            return str(item.attrs["units"])

    def keys(self) -> list[str]:
        with self._item(".") as group:
            return [name for name in group if name != "checkpoint"]

    @property
    def populations(self) -> dict[str, "StageResults"]:
        """By name, in the job's order."""
        with reading(self._path) as file:
            names = read_header(file).layout.get("populations", [])
        return {name: StageResults(self._path, population_group(name)) for name in names}

    @property
    def job(self) -> dict[str, Any]:
        """The resolved job with which this file was begun."""
        with reading(self._path) as file:
            return read_header(file).job

    def __getitem__(self, name: str) -> Any:
        return self.read(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self.read(name)
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.keys()]

    def __repr__(self) -> str:
        return f"<{self._path}: {', '.join(self.keys())}>"

    @contextmanager
    def _item(self, name: str) -> Iterator[Any]:
        with reading(self._path) as file:
            try:
                group = file[self._group]
                item = group.get(name)
            except UNREADABLE as error:
                raise damaged(self._path, error) from error
            if item is None:
                raise KeyError(f"{self._path} has no {name!r}; it has {', '.join(group)}")
            yield item


class Results:
    """The results in a folder. Get one from `run` or `load`.

    `table`, `landau`, `langevin` and `evolve` give the datasets of docs/output.md:

    >>> results.landau.flux.shape  # doctest: +SKIP
    (31, 10)
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of those that are finished."""
        return tuple(name for name in STAGE_NAMES if self._is_finished(name))

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        path = self.folder / SUMMARY
        try:
            return dict(json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}; run the job again to write it") from error

    @property
    def job(self) -> Job:
        """The job of the latest run. A DF given as a Python function is not stored."""
        return Job(**self.summary["job"])

    @property
    def table(self) -> StageResults:
        return self._stage("table")

    @property
    def landau(self) -> StageResults:
        return self._stage("landau")

    @property
    def langevin(self) -> StageResults:
        return self._stage("langevin")

    @property
    def evolve(self) -> StageResults:
        return self._stage("evolve")

    @property
    def figures(self) -> tuple[str, ...]:
        """The names that `plot` takes, which are those of the report's files."""
        from hpcwire.report.catalogue import catalogue

        return tuple(catalogue(self))

    def plot(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Draw one of `figures` on `ax`, or on a new pyplot figure, and return the axis."""
        from hpcwire.report.catalogue import catalogue

        figures = catalogue(self)
        if name not in figures:
            raise InputError(f"no figure {name!r}; these results have {', '.join(figures)}")
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        figures[name].draw(ax)
        return ax

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {', '.join(self.stages) or 'no stage finished'}>"

    def _is_finished(self, name: str) -> bool:
        path = self.folder / f"{name}.h5"
        if not path.exists():
            return False
        with reading(path) as file:
            return is_finished(file)

    def _stage(self, name: str) -> StageResults:
        if not self._is_finished(name):
            raise InputError(f"the {name} stage has not been finished in {self.folder}")
        return StageResults(self.folder / f"{name}.h5")


def load(folder: str | os.PathLike[str]) -> Results:
    """Open an output folder.

    >>> load("out").summary["relaxation_time_myr"]  # doctest: +SKIP
    """
    results = Results(Path(folder).absolute())
    if not any((results.folder / f"{name}.h5").exists() for name in STAGE_NAMES):
        raise InputError(f"{folder} holds no hpcwire results")
    _ = results.stages  # a damaged or newer file is named now, and not at some later use
    return results
