"""The models that a job's is compared with. Each step keeps the changes of those before it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TypeVar

from hpcwire.errors import Stopped
from hpcwire.job import sections
from hpcwire.job.schema import Job, given
from hpcwire.physics.disc.kinetic.rough import equivalent_softening
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.scenario.objects import DiscScenario, disc_scenario

STEPS = ("whole_disc", "thickness", "collective")
WHOLE = 0.999  # grid.mass_held
EXTENTS = ("radial_extent", "action_extent")
# Of the softening that stands for the thickness. The time grows about as the softening at most, so
# the rest of the way would change it by less than a rough value can show.
THICK_ENOUGH = 0.9

T = TypeVar("T")


class Outcome(IntEnum):
    """Of a step. The numbers are part of the file format."""

    DECIDED = 0  # by the job, and so skipped
    FOUND = 1
    UNSTABLE = 2
    FAILED = 3


@dataclass(frozen=True)
class Step:
    disc: Disc | None  # None if it could not be made
    collective: bool


def attempt(function: Callable[[], T]) -> T | None:
    """None if it fails. The user did not ask for these models, so none may end the run."""
    try:
        return function()
    except Stopped:
        raise
    except Exception:
        return None


def has_own_domain(job: Job) -> bool:
    """By the keys' values, as the job that `init` or `submit` writes gives the defaults too."""
    grid, usual = job.grid, sections.Grid()
    keys = (*EXTENTS, "mass_held", "l_min", "l_max", "jr_max")
    from_data = job.disc.model in ("table", "catalogue")
    return from_data or any(getattr(grid, key) != getattr(usual, key) for key in keys)


def steps_of(scenario: DiscScenario) -> list[Step | None]:
    """One for each of STEPS; None where the job has decided. A step that fails changes nothing."""
    job, disc, collective = scenario.job, scenario.disc, scenario.job.landau.collective
    whole_step = thick_step = None
    if not has_own_domain(job):
        whole_step = Step(attempt(lambda: _whole_disc(scenario)), collective)
        disc = whole_step.disc or disc
    # Rounded, so that the setting which is shown is the one that was used.
    height = attempt(lambda: float(f"{equivalent_softening(disc, job.disc.inclination):.2g}"))
    if height is None:
        thick_step = Step(None, collective)
    elif disc.softening < THICK_ENOUGH * height:
        disc = replace(disc, softening=height)
        thick_step = Step(disc, collective)
    return [whole_step, thick_step, None if collective else Step(disc, True)]


def _whole_disc(scenario: DiscScenario) -> Disc:
    job = Job(**given(scenario.job) | {"grid": {"mass_held": WHOLE}})
    return disc_scenario(job, scenario.fits).disc
