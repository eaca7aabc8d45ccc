"""A stage whose results are shown by two modules in its folder, `summary` and `figures`."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from hpcwire.pipeline.stage import Figure, Film, Finished, Reference, Row, Stage
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.common.model import Model


class PresentedStage(Stage[Model]):
    @classmethod
    def _module(cls, name: str) -> ModuleType:
        """Loaded only when asked for, so that workers never import matplotlib."""
        return import_module(f"hpcwire.stages.{cls.name}.{name}")

    @classmethod
    def summarise(cls, results: StageResults, /) -> dict[str, Any]:
        return cls._module("summary").summarise(results)

    @classmethod
    def warnings(cls, results: StageResults, /) -> Iterable[str]:
        return cls._module("summary").warnings(results)

    @classmethod
    def headline(cls, summary: dict[str, Any]) -> Iterable[Row]:
        return cls._module("summary").headline(summary)

    @classmethod
    def references(cls, results: StageResults, /) -> Iterable[Reference]:
        return cls._module("summary").references(results)

    @classmethod
    def figures(cls, finished: Finished) -> Mapping[str, Figure | Film]:
        return cls._module("figures").catalogue(finished[cls.name])
