"""summary.json, from the stages that are finished."""

import json
from typing import Any

from hpcwire import __version__
from hpcwire.errors import InputError, worded
from hpcwire.job.presentation import presentation
from hpcwire.job.schema import resolved
from hpcwire.pipeline.answers import Answer, Caution
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.graph import Pipeline, Subject
from hpcwire.pipeline.provenance import fingerprint, versions
from hpcwire.pipeline.stage import Finished
from hpcwire.pipeline.stage_results import SUMMARY
from hpcwire.store import disk
from hpcwire.store.files import SECONDS

FORMAT_VERSION = 1  # of the summary, to which keys are only ever added
UNCHECKED = "to have its assumptions checked, run the same job again in this folder"


def write_summary(folder: Folder, scenario: Subject, warnings: list[Caution]) -> None:
    """`warnings` are those known before the run; the stages add their own."""
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "hpcwire_version": __version__}
    summary |= scenario.summarise()
    finished, warnings = folder.finished(), list(warnings)
    for name, results in finished.items():
        summary |= folder.pipeline.stages[name].summarise(results)
        warnings += folder.pipeline.stages[name].warnings(results)
    summary |= {
        "seconds": _seconds(finished),
        "warnings": [presentation().with_centre(str(warning)) for warning in warnings],
        "versions": versions(),
        "job": resolved(scenario.job),
    }
    answers = _declared(summary, folder.pipeline)
    summary["answers"] = {answer.name: answer.checked(warnings).entry() for answer in answers}
    summary["fingerprint"] = _fingerprint(summary, scenario)
    disk.write_text(folder.path / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def is_up_to_date(folder: Folder, scenario: Subject) -> bool:
    """Whether this code wrote the summary, for this job and the stages that are now finished.

    Its warnings then need not be worked out again. A job with a user's table is never taken to be
    the same, since the warnings depend on more of the table than the results do.
    """
    try:
        summary = folder.summary()
    except InputError:
        return False
    return (
        summary.get("fingerprint") == _fingerprint(summary, scenario)
        and "read_back" not in summary
        and summary.get("seconds") == _seconds(folder.finished())
    )


def _fingerprint(summary: dict[str, Any], scenario: Subject) -> str:
    """The times are left out, so that two runs of one job have the same."""
    contents = {key: summary[key] for key in summary if key not in ("seconds", "fingerprint")}
    return fingerprint([contents, resolved(scenario.job), worded(command="", python="Python")])


def _seconds(finished: Finished) -> dict[str, float]:
    return {name: round(float(each[SECONDS]), 3) for name, each in finished.items()}


def answers_in(summary: dict[str, Any], pipeline: Pipeline) -> list[Answer]:
    """Those of every finished stage. An earlier release's summary gives them too, unchecked."""
    if "answers" in summary:
        return [Answer.from_entry(*each) for each in summary["answers"].items()]
    return [
        a._replace(note=f"{a.note}; {UNCHECKED}".lstrip("; ")) for a in _declared(summary, pipeline)
    ]


def _declared(summary: dict[str, Any], pipeline: Pipeline) -> list[Answer]:
    stages = [pipeline.stages[name] for name in summary["seconds"]]
    variants = {name: own for kind in stages for name, own in kind.sensitivities(summary).items()}
    answers = (answer for kind in stages for answer in kind.answers(summary))
    return [each._replace(sensitivity=tuple(variants.get(each.name, ()))) for each in answers]
