"""A run's answers and details as rows of text, for the terminal and for the page."""

import json
import shlex
from collections.abc import Callable
from typing import Any

from hpcwire.display.numbers import amount, answer_text, in_shown_units
from hpcwire.job.presentation import presenting
from hpcwire.job.schema import unit_of
from hpcwire.pipeline.answers import Answer
from hpcwire.pipeline.folder import PAGE, Folder
from hpcwire.pipeline.stage import Row
from hpcwire.pipeline.summary import answers_in

AnswerRow = tuple[str, str, list[str]]  # its label, value and remarks


def headline(folder: Folder) -> tuple[list[AnswerRow], dict[str, list[Row]]]:
    """The answers, and each finished stage's details."""
    summary, stages = folder.summary(), folder.pipeline.stages
    with presenting(summary["job"]) as shown:
        answers = [answer_row(answer, _options) for answer in answers_in(summary, folder.pipeline)]
        details = {
            name: [
                (shown.with_centre(a), shown.with_centre(b))
                for a, b in stages[name].details(summary)
            ]
            for name in summary["seconds"]
        }
    return answers, details


def first_answer(folder: Folder) -> str:
    """In a few words; "" if there is none."""
    rows = headline(folder)[0]
    return " ".join(rows[0][:2]) if rows else ""


def answer_row(answer: Answer, how_to_set: Callable[[dict[str, Any]], str]) -> AnswerRow:
    """The reasons take the place of a number that the model does not support."""
    if answer.caveats:
        return answer.label, "not supported", list(answer.caveats)
    remarks = [answer.note] * bool(answer.note)
    for variant in answer.sensitivity:
        value = answer_text(answer._replace(value=variant.value, error=None))
        found = ", ".join(filter(None, [value, variant.note]))
        remarks.append(
            f"{variant.label}: {found} ({how_to_set(_in_shown_units(variant.settings))})"
        )
    return answer.label, answer_text(answer), remarks


def _in_shown_units(settings: dict[str, Any]) -> dict[str, Any]:
    """A bare number is in the working units, so one in any other must name it."""
    units = {key: unit_of(key) or "" for key in settings}
    return {
        key: value if in_shown_units(units[key])[0] == 1 else amount(value, units[key])
        for key, value in settings.items()
    }


def _options(settings: dict[str, Any]) -> str:
    texts = (f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in settings.items())
    return " ".join(f"--set {shlex.quote(text)}" for text in texts)


def headline_text(folder: Folder) -> str:
    """The answers come last, where the eye is when a run ends."""
    answers, details = headline(folder)
    rows = []
    for label, value, remarks in answers:
        rows += [(label, value), *(("", remark) for remark in remarks)]
    return _aligned([row for own in details.values() for row in own], rows)


def paths_text(folder: Folder) -> str:
    """Where the results are, and the report if there is one."""
    page = folder.path / PAGE
    return _aligned([("results", str(folder.path)), *[("report", str(page))] * page.exists()])


def _aligned(*groups: list[Row]) -> str:
    """Each group that has rows, after an empty line."""
    groups = tuple(filter(None, groups))
    width = max((len(label) for group in groups for label, _ in group), default=0)
    return "\n".join(
        "".join(f"\n{label:<{width}}  {value}" for label, value in group) for group in groups
    )
