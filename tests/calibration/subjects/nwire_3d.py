"""The rms errors of the rates of wires and annuli in three dimensions, at the l_max of a run."""

from dataclasses import replace

import numpy as np
from calibration import draws
from calibration.harness import Estimate

from hpcwire.physics.nwire.spatial.accuracy import choose_resolution
from hpcwire.physics.nwire.spatial.system import SpatialSystem
from hpcwire.physics.nwire.spatial.tables import SpatialTables
from hpcwire.scenario.objects import scenario_of
from hpcwire.stages.nwire.spatial.start import spatial_start

FINER = 3  # the reference's l_max, over the run's


def settings(random):
    nwire = {
        "geometry": draws.one_of(random, "3d", "3d", "annuli"),
        "seed": int(random.integers(2**31)),
    }
    nwire["l_max"], count = draws.one_of(random, 8, 12, 16), draws.one_of(random, 100, 300, 1000)
    if random.random() < 0.3:
        cusp = {
            "cusp_wires": count,
            "cusp_inner": 40,
            "cusp_outer": 400,
            "softening": random.uniform(15, 60),
        }
        return {"cusp": {"mass": 1e6, "slope": random.uniform(1, 2.2)}, "nwire": nwire | cusp}
    disc = {"softening": random.uniform(25, 80), "inclination": random.uniform(0.1, 0.6)}
    return {"disc": disc, "nwire": nwire | {"wires": count}}


def tighter(settings):
    return {}


def measure(job):
    start = spatial_start(scenario_of(job))
    found = choose_resolution(start.model, start.draw(0), None, job.nwire.l_max)
    return {"torque": Estimate(0, found.torque_error), "force": Estimate(0, found.force_error)}


def reference(job):
    """All the wires, against far more multipoles. A cusp's keep their own mean field."""
    start = spatial_start(scenario_of(job))
    model = replace(start.model, counted=None)
    coarse, fine = (
        np.hstack(SpatialSystem.of(SpatialTables.of(model, l_max), start.draw(0)).mutual_rates())
        for l_max in (job.nwire.l_max, FINER * job.nwire.l_max)
    )
    return {
        name: Estimate(np.linalg.norm((coarse - fine)[rows]) / np.linalg.norm(fine[rows]), 0)
        for name, rows in (("torque", slice(3)), ("force", slice(-3, None)))
    }
