"""What the test stars will cost."""

from dataclasses import replace

from hpcwire.physics.stars.langevin import most_steps
from hpcwire.physics.stars.track import Track
from hpcwire.stages.common.costs import SET_UP, line_flops
from hpcwire.stages.common.model import Model
from hpcwire.stages.langevin.theory import choose_nodes, node_wires, senses

STEP = 350  # flops


def flops(model: Model) -> float:
    nodes = model.job.langevin.nodes * len(senses(model))
    return SET_UP + nodes * line_flops(model) + STEP * _steps(model)


def memory(model: Model, ranks: int) -> float:
    job, masses = model.job.langevin, len(model.job.langevin.star_masses)
    return 8 * job.stars * (masses + 3) + 768 * job.nodes * job.snapshots * masses


def size(model: Model) -> str:
    return f"langevin.stars = {model.job.langevin.stars}"


def _steps(model: Model) -> float:
    """Of all stars, from a rough track: a large softening, few harmonics and few nodes."""
    job, softening = model.job.langevin, max(model.system.softening, 0.01 * model.job.disc.radius)
    rough = replace(model.couplings(24), softening=softening, harmonics=16, tolerance=1e-3)
    wires = node_wires(model, *choose_nodes(model, 48))
    track = Track.through(wires[0], *rough.coefficients(*wires))
    return job.stars * sum(most_steps(track, mass, model.duration(job)) for mass in job.star_masses)
