"""What every table of a job file is made of."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

DERIVED = math.nan  # a default that follows from other keys


def key(default: Any, description: str, *, example: object = None, **limits: Any) -> Any:
    """`example` is shown, commented out, for a key that has no fixed default."""
    examples = None if example is None else [example]
    return Field(default, description=description, examples=examples, **limits)


class KeyProblem(ValueError):
    """A key that is wrong given the others in its table."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(problem)
        self.name = name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    def _derive(self, name: str, value: object) -> None:
        if name not in self.model_fields_set:
            self.__dict__[name] = value

    def _unused(self) -> set[str]:
        """Keys that have no effect, given the others."""
        return set()
