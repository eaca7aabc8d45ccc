"""Reading one stage's file. Nothing is read until it is asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from hpcwire.store.files import UNREADABLE, damaged, population_group, read_header, reading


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

    def __contains__(self, name: object) -> bool:
        with self._item(".") as group:
            return isinstance(name, str) and name in group

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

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
                known = isinstance(name, str) and name in group
                item, names = (group[name], []) if known else (None, list(group))
            except UNREADABLE as error:
                raise damaged(self._path, error) from error
            if item is None:
                raise KeyError(f"{self._path} has no {name!r}; it has {', '.join(names)}")
            try:
                yield item
            except OSError as error:
                raise damaged(self._path, error) from error
