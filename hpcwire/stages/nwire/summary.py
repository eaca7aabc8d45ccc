"""The wires' part of the summary and the headline, which each geometry has its own module for."""

from collections.abc import Iterable
from types import ModuleType
from typing import Any

from hpcwire.pipeline.answers import Answer, Caution
from hpcwire.pipeline.stage import Reference, Row
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.stages.nwire.geometry import module_of


def summarise(nwire: StageResults) -> dict[str, Any]:
    return _own(nwire.job["nwire"]).summarise(nwire)


def warnings(nwire: StageResults) -> Iterable[Caution]:
    return _own(nwire.job["nwire"]).warnings(nwire)


def answers(summary: dict[str, Any]) -> Iterable[Answer]:
    return _own(summary["nwire"]).answers(summary)


def details(summary: dict[str, Any]) -> Iterable[Row]:
    return _own(summary["nwire"]).details(summary)


def references(nwire: StageResults) -> Iterable[Reference]:
    return _own(nwire.job["nwire"]).references(nwire)


def _own(keys: dict[str, Any]) -> ModuleType:
    return module_of(keys.get("geometry", "plane"), "summary")
