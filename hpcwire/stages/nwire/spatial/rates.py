"""The mutual rates of any table of orbits, for Python."""

from typing import Any

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job.schema import Job, given
from hpcwire.job.sections import Nwire
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.components import BlackHole, Nucleus
from hpcwire.physics.nwire.spatial.accuracy import USUAL_TOLERANCE, choose_resolution
from hpcwire.physics.nwire.spatial.initial_conditions import SpatialStart
from hpcwire.physics.nwire.spatial.state import E, J
from hpcwire.physics.nwire.spatial.system import SpatialSystem
from hpcwire.physics.nwire.spatial.tables import SpatialTables, WireModel
from hpcwire.pipeline.progress import Progress
from hpcwire.scenario.orbits import catalogue_orbits
from hpcwire.scenario.stars import Stars


def wire_rates_of(job: Job, table: Any) -> tuple[Array, Array, float, float, int]:
    """The fields of `WireRates`."""
    keys, columns = job.nwire or Nwire(), given(job.disc).get("columns")
    try:
        own = Job(black_hole=given(job.black_hole), disc={"columns": columns, "catalogue": table})
        found = catalogue_orbits(own, stars := Stars(own, "disc"))
    except InputError as error:
        raise InputError(str(error).replace("disc.catalogue", "stars")) from None
    orbits, hole = found.orbits, BlackHole(job.black_hole.mass, relativity=False)
    if left_out := stars.left_out():
        raise InputError(f"stars: every row must be a bound star, but there are {left_out[0]}")
    if "mass" not in stars.values or not (np.isfinite(orbits.normals[0]) & orbits.has_apsis).all():
        raise InputError(
            "stars: needs each star's mass, and its inclination, node and argument or else its "
            "position and velocity"
        )
    a_range = float(orbits.a.min()), float(orbits.a.max())
    model = WireModel(Nucleus(hole), float(orbits.mass.sum()), job.disc.softening, a_range)
    start, tolerance = SpatialStart(model, 0, given=orbits), keys.tolerance or USUAL_TOLERANCE
    wires, progress = start.draw(0), Progress()
    resolution = choose_resolution(model, wires, tolerance, keys.l_max)
    for note in found.notes:
        progress.warn(note.replace("disc.catalogue", "stars"))
    if resolution.error > tolerance and not keys.l_max:
        progress.warn(
            f"the wires' forces miss nwire.tolerance even at l <= {resolution.l_max}, with an "
            f"error of {resolution.error:.2g}; raise disc.softening"
        )
    system = SpatialSystem.of(SpatialTables.of(model, resolution.l_max), wires)
    rates = model.tau_per_kyr * np.hstack(system.mutual_rates()).T[np.argsort(start.rows(wires))]
    errors = resolution.torque_error, resolution.force_error
    return rates[:, J:E].copy(), rates[:, E:].copy(), *errors, resolution.l_max
