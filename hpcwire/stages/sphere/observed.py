"""The observed stars of sphere.catalogue: their checks, and the tasks that fill catalogue/."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job.sections import Sphere
from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import give_up_if_stopping
from hpcwire.physics.nucleus.components import Nucleus
from hpcwire.physics.nucleus.loss_cone import loss_cone_j
from hpcwire.physics.sphere.mesh import inner_edge
from hpcwire.physics.sphere.observed import ObservedStar, star_nodes
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.table import DiffusionTable
from hpcwire.pipeline.layout import within
from hpcwire.scenario.observed import ObservedStars
from hpcwire.stages.sphere.output import MYR, orbit_coefficients


def ages_of(stars: ObservedStars, keys: Sphere) -> Array | None:
    """In kyr: each star's own, or else the job's. None if no likelihood is asked for."""
    ages = np.where(np.isnan(stars.age), keys.age or keys.time or np.nan, stars.age)
    return None if not keys.start_j or np.isnan(ages).all() else ages


def check_observed(stars: ObservedStars, nucleus: Nucleus, keys: Sphere) -> None:
    """Refuse stars that the theory cannot follow, by name."""
    inner, ages = int(np.argmin(stars.a)), ages_of(stars, keys)
    if stars.a[inner] < (least := inner_edge(nucleus)):
        raise InputError(
            f"sphere.catalogue: {stars.names[inner]} has a = {stars.a[inner]:.3g} mpc, but orbits "
            f"within {least:.3g} mpc are too near to capture to be followed. Check the unit of a."
        )
    if ages is None:
        return
    if len(unknown := np.flatnonzero(np.isnan(ages))):
        raise InputError(f"sphere.age: must be given, as {stars.names[unknown[0]]} has no age")
    cone = loss_cone_j(nucleus.black_hole, stars.a[inner], nucleus.families[0])
    if keys.start_j and keys.start_j <= cone:
        raise InputError(
            f"sphere.start_j: must lie outside the loss cone of {stars.names[inner]}, "
            f"above {cone:.3g}"
        )


@dataclass(frozen=True)
class CatalogueTasks:
    """Each rank has a copy."""

    stars: ObservedStars
    nucleus: Nucleus
    total: ResonantSum | None  # None without resonant relaxation
    nodes: int  # of each star's resonant sums, in j
    start_j: float | None
    ages: Array | None
    j: Array  # the file's axis

    def __call__(self, batch: slice) -> dict[str, Any]:
        nucleus, a, e = self.nucleus, self.stars.a[batch], self.stars.e[batch]
        j, found = np.sqrt(1 - e**2), list(map(self._star, range(batch.start, batch.stop)))
        orbits = {
            "name": [name.encode() for name in self.stars.names[batch]],
            "a": a,
            "e": e,
            "j": j,
            "loss_cone": loss_cone_j(nucleus.black_hole, a, nucleus.families[0]),
            "cusp_mass": nucleus.stellar_mass_within(a) / nucleus.black_hole.mass,
        }
        columns = {name: [star[name] for star in found] for name in found[0]}
        return within("catalogue", orbits | orbit_coefficients(nucleus, self.total, a, j) | columns)

    def _star(self, index: int) -> dict[str, Any]:
        give_up_if_stopping()
        stars, start_j, a = self.stars, self.start_j, self.stars.a[index]
        star = ObservedStar(self._table(a), a, stars.e[index], stars.e_error[index])
        time, error = star.with_error(ObservedStar.memory_time)
        found = {"memory_time_myr": MYR * time, "memory_time_error_myr": MYR * error}
        if self.ages is None or start_j is None:
            return found
        age = self.ages[index]
        value, error = star.with_error(lambda each: each.log_likelihood(start_j, age))
        nodes, df = star.df(start_j, age)
        return found | {
            "age_myr": MYR * age,
            "log_likelihood": value,
            "log_likelihood_error": error,
            "density": 2 * self.j * np.interp(self.j, nodes, df, left=0),
        }

    def _table(self, a: float) -> DiffusionTable:
        """Of its own, since D is too sharp near the barrier to be interpolated in a."""
        total = self.total
        rows = (star_nodes(total, a, self.nodes, give_up_if_stopping),) if total else ()
        return DiffusionTable(self.nucleus, np.array([a]), rows)
