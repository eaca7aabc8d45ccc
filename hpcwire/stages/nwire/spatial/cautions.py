"""What can be said against a job's wires in three dimensions before they move."""

from collections.abc import Iterator

import numpy as np

from hpcwire.display.numbers import amount, percent
from hpcwire.physics.disc.models.validity import NEAR, SMALL
from hpcwire.physics.nwire.spatial.initial_conditions import CUSP, LEAST_ANNULUS_J, SpatialStart
from hpcwire.physics.nwire.spatial.state import eccentricities
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.pipeline.answers import Caution, Objection
from hpcwire.scenario.assumptions import ORBIT_AVERAGING

UNLIKE = 2.0  # a wire's mass over a star's, or the inverse, beyond which the user is told


def cautions(start: SpatialStart, wires: WireSet) -> Iterator[Caution]:
    """`wires` are a realisation's. A drawn disc has had the checks of kinetic theory already."""
    model, is_disc = start.model, wires.population >= 0
    own = is_disc if is_disc.any() else wires.population == CUSP
    a, e, mass = wires.I[own] ** 2 / model.GM, eccentricities(wires.points)[own], wires.mass[own]
    shares = mass / mass.sum() if len(mass) > 1 / SMALL else np.full(len(mass), 1 / len(mass))
    inside = model.nucleus.stellar_mass_within(a) + is_disc.any() * model.mass * mass.cumsum()
    ratio = inside / model.nucleus.black_hole.mass
    if not start.disc and (share := shares @ (ratio > SMALL)) >= SMALL:
        cure = "Leave out the widest" if start.given else "Lower nwire.cusp_outer"
        yield Objection(
            ORBIT_AVERAGING,
            f"{percent(share)} of the wires enclose over {SMALL:g} of the hole's mass in stars, "
            f"and up to {ratio.max():.2g}, so their orbits are not Keplerian. {cure}",
        )
    if (companion := model.nucleus.companion) and (companion.eccentricity or not start.disc):
        near, far = companion.semi_major_axis * (1 + companion.eccentricity * np.array([-1, 1]))
        if (share := shares @ ((a * (1 - e) < NEAR * far) & (a * (1 + e) > near / NEAR))) >= SMALL:
            yield Objection(
                ORBIT_AVERAGING,
                f"{percent(share)} of the wires come too near the companion's orbit for orbit "
                "averaging, which leaves out close encounters and mean-motion resonances. Move "
                "companion.semi_major_axis away from them",
            )
    if is_disc.any() and not 1 / UNLIKE < (factor := wire_to_star_mass(start, wires)) < UNLIKE:
        cure = "" if start.given else "; leave out nwire.wires for one wire a star, up to 100,000"
        yield (
            f"the disc's wires weigh {amount(factor, '')} times as much as its stars, so they "
            f"relax {'sooner' if factor > 1 else 'later'} than the stars would{cure}"
        )
    if model.annuli and start.given:
        limit = np.sqrt(1 - LEAST_ANNULUS_J**2)
        if count := np.count_nonzero(start.given.e > limit):
            yield f"{count} orbits have e over {limit:.3f}, and as annuli they take that"


def wire_to_star_mass(start: SpatialStart, wires: WireSet) -> float:
    """Of the disc: the ratio of the two sums of squared masses, as which relaxation goes."""
    mass = start.model.mass * wires.mass[wires.population >= 0]
    return float(mass @ mass / (mass @ start.star_masses(wires)))
