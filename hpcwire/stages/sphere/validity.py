"""Warnings that a cusp lies where its theory stops holding."""

from collections.abc import Iterator

import numpy as np

from hpcwire.job.schema import Job, has_disc
from hpcwire.stages.sphere.settings import nucleus_of

HEAVIEST = 2.0  # cusp within a_max, over the hole: the usual sphere of influence
FEWEST_STARS = 100


def cautions(job: Job) -> Iterator[str]:
    nucleus = nucleus_of(job)
    masses = [float(f.mass_within(np.array(nucleus.a_max))) for f in nucleus.families]
    if (ratio := sum(masses) / nucleus.black_hole_mass) > 1.001 * HEAVIEST:
        yield (
            f"the cusp within its edge has {ratio:.3g} times black_hole.mass, but its orbits are "
            "taken as Keplerian; lower sphere.a_max"
        )
    for family, mass in zip(nucleus.families, masses, strict=True):
        if (count := mass / family.star_mass) < FEWEST_STARS:
            yield (
                f"the cusp has {count:.2g} stars of {family.star_mass:g} Msun; "
                "the theory needs many, of every family"
            )
    if not has_disc(job) and (job.black_hole.spin or job.companion):
        yield "black_hole.spin and [companion] act on a disc alone, and this job has none"
