"""The rms errors of the force and the torque between two wires, on the mesh that a run chooses."""

from calibration import draws
from calibration.harness import Estimate

from hpcwire.physics.nwire.planar.accuracy import ReferencePairs, choose_mesh
from hpcwire.physics.nwire.planar.mesh import WireMesh
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire.inputs import initial_conditions

NAMES = "force", "torque"
WIRES = 600  # of the reference, which so has 10 times as many pairs as a run measures


def settings(random):
    return {
        **draws.disc(random, softening=(2, 40)),
        "nwire.wires": 10000,
        "nwire.seed": int(random.integers(2**31)),
        "nwire.harmonics": draws.one_of(random, 2, 2, 4, 8),
        "nwire.tolerance": draws.one_of(random, None, None, 0.03, 0.1),
    }


def tighter(settings):
    return {}


def mesh_of(job):
    initial, keys = initial_conditions(disc_scenario(job)), job.nwire
    wires = initial.draw(0)
    return initial, choose_mesh(
        initial.disc, wires, initial.a_range, keys.harmonics, keys.tolerance
    )


def measure(job):
    _, mesh = mesh_of(job)
    errors = mesh.force_error, mesh.torque_error
    return {name: Estimate(0, error) for name, error in zip(NAMES, errors, strict=True)}


def reference(job):
    """The same mesh against the radial method, between more wires, of another realisation."""
    initial, mesh = mesh_of(job)
    pairs = ReferencePairs(initial.disc, initial.draw(1), WIRES, job.nwire.harmonics)
    errors = pairs.errors(pairs.on_mesh(WireMesh.spanning(*initial.a_range, mesh.spacing)))[0]
    return {name: Estimate(error, 0) for name, error in zip(NAMES, errors, strict=True)}
