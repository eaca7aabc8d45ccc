"""What the stage takes from a job."""

from hpcwire.errors import InputError
from hpcwire.job import sections
from hpcwire.physics.nwire.initial_conditions import InitialConditions, quiet_copies
from hpcwire.scenario.objects import DiscScenario, Scenario


def settings(scenario: Scenario) -> sections.Nwire:
    assert scenario.job.nwire is not None
    return scenario.job.nwire


def orbit_of_tests(job: sections.Nwire) -> tuple[float, float] | None:
    a, j = job.test_semi_major_axis, job.test_j
    return None if a is None or j is None else (a, j)


def initial_conditions(scenario: DiscScenario, wires: int | None = None) -> InitialConditions:
    """Of the disc's wires in its plane: so many, or else the job's number."""
    job, disc, stars = settings(scenario), scenario.disc, None
    wires, spread = wires or job.wires, scenario.job.disc.apsidal_spread
    if spread is not None and job.start == "quiet":
        raise InputError(
            'disc.apsidal_spread: aligns the apsides, which nwire.start = "quiet" spreads'
        )
    copies = quiet_copies(job.harmonics) if job.start == "quiet" else 1
    if job.start == "catalogue":
        if not scenario.catalogue:
            raise InputError('nwire.start: "catalogue" needs the stars of a disc.catalogue')
        stars = scenario.catalogue.own_stars(disc.populations)
        if spread is not None and stars.apsis is not None:
            raise InputError(
                "disc.apsidal_spread: has no effect, as the catalogue gives the apsides"
            )
    elif wires < (least := copies * len(disc.populations)):
        raise InputError(f"nwire.wires: this start needs at least {least}, not {wires}")
    tests = job.test_wires, orbit_of_tests(job)
    return InitialConditions(disc, wires, job.seed, copies, stars, *tests, spread, job.eccentricity)


def theories(scenario: DiscScenario) -> list[str]:
    """Those whose diffusion goes beside the wires'. A quiet start has none to speak of."""
    if not (job := settings(scenario)).theory or job.start == "quiet":
        return []
    return ["landau", "balescu_lenard"] if scenario.job.landau.collective else ["landau"]
