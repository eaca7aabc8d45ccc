"""The stages that exist, and which of them a run is to do."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from pkgutil import resolve_name
from typing import Any, Protocol

from hpcwire.errors import InputError, option, worded
from hpcwire.job.schema import Job
from hpcwire.pipeline.answers import Caution
from hpcwire.pipeline.fits import Fits
from hpcwire.pipeline.stage import Kind


class Subject(Protocol):
    """What the stages compute on. The pipeline hands it to them, and itself needs only this."""

    @property
    def job(self) -> Job: ...

    @property
    def fits(self) -> Fits: ...

    def warnings(self) -> Iterable[Caution]: ...

    def summarise(self) -> dict[str, Any]: ...


class Stages(Mapping[str, Kind]):
    """By name, each after those that it needs. An optional one is imported when it is taken."""

    def __init__(self) -> None:
        self.entries: dict[str, Kind | str] = {}  # an optional one as "module:class"

    def __getitem__(self, name: str) -> Kind:
        if not isinstance(entry := self.entries[name], str):
            return entry
        self.check(kind := resolve_name(entry))
        return kind

    def __delitem__(self, name: str) -> None:
        del self.entries[name]

    def __contains__(self, name: object) -> bool:
        return name in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def check(self, kind: Kind) -> None:
        if not set(kind.needs) <= set(takewhile(kind.name.__ne__, self)):
            raise ValueError(f"{kind.name}: register a stage after those that it needs")
        if [layout.revision for layout in kind.earlier] != list(range(1, kind.revision)):
            raise ValueError(f"{kind.name}: `earlier` must have a layout for every past revision")


@dataclass(frozen=True)
class Pipeline:
    build: Callable[[Job, Fits], Subject]  # given the stored fits, it makes only those it lacks
    stages: Stages = field(default_factory=Stages)

    def register(self, kind: Kind) -> None:
        self.stages.check(kind)
        self._add(kind.name, kind)

    def register_optional(self, name: str, address: str) -> None:
        """A stage that needs the job's table of its name. Jobs without that do not import it.

        `address` is "module:class".
        """
        self._add(name, address)

    def _add(self, name: str, entry: Kind | str) -> None:
        if name in self.stages:
            raise ValueError(f"{name}: register a stage once")
        self.stages.entries[name] = entry

    def chosen(self, job: Job, *, until: str | None = None, only: str | None = None) -> list[Kind]:
        """The job's stages: all, or those up to one, or one with what it needs."""
        kinds = self._named(job) if job.stages else self.possible(job)
        names = [kind.name for kind in kinds]
        if until is not None and only is not None:
            raise InputError(
                f"{option('only', only)}: takes the place of {option('until', until)}; "
                "give only one"
            )
        for argument, name in ("until", until), ("only", only):
            if name is not None and name not in names:
                left_out = any(kind.name == name for kind in self.possible(job))
                cure = worded(
                    command=f"add --set stages={name}",
                    python=f"run job.replace({{'stages': {name!r}}})",
                )
                advice = f". For {name}, {cure}" * left_out
                raise InputError(
                    f"{option(argument, name)}: this job's stages are {', '.join(names)}{advice}"
                )
        if only is not None:
            return self._with_needs(only, job)
        return kinds if until is None else kinds[: names.index(until) + 1]

    def settings(self, kind: Kind, scenario: Subject) -> dict[str, Any]:
        """All that a stage's results depend on."""
        parts = (each.depends_on(scenario) for each in self._with_needs(kind.name, scenario.job))
        return {name: value for part in parts for name, value in part.items()}

    def possible(self, job: Job) -> list[Kind]:
        """Those that the job has the tables for."""
        names = (name for name in self.stages if getattr(job, name, True) is not None)
        return [kind for name in names if (kind := self.stages[name]).is_in(job)]

    def _named(self, job: Job) -> list[Kind]:
        """Those of the job's `stages`, with what they need."""
        possible = self.possible(job)
        names = ", ".join(kind.name for kind in possible)
        for name in job.stages:
            if name not in self.stages:
                raise InputError(f"stages: there is no stage {name!r}; this job can have {names}")
            if getattr(job, name, True) is None:
                raise InputError(f"stages: {name} needs a [{name}] table, which may be empty")
            if self.stages[name] not in possible:
                raise InputError(f"stages: this job's settings allow {names}, but not {name}")
        wanted = {kind for name in job.stages for kind in self._with_needs(name, job)}
        return [kind for kind in possible if kind in wanted]

    def _with_needs(self, name: str, job: Job) -> list[Kind]:
        """A stage that the job does not have is not needed."""
        wanted = {name}
        possible = {kind.name for kind in self.possible(job)}
        for each in reversed(list(self.stages)):
            if each in wanted:
                wanted.update(possible.intersection(self.stages[each].needs))
        return [self.stages[each] for each in self.stages if each in wanted]
