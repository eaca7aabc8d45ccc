"""What is measured of the wires: a snapshot's sums, their conservation, and a mode's growth."""

from typing import NamedTuple

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.nwire.initial_conditions import PERTURBATION
from hpcwire.physics.nwire.system import ForceSums
from hpcwire.physics.nwire.wire_set import WireSet

# A mode is measured between this many times the start's noise, and this share of the rms e.
ABOVE_NOISE, STILL_LINEAR = 5.0, 0.05


def disc_totals(disc: Disc, wires: WireSet, forces: list[ForceSums]) -> dict[str, Array | float]:
    """Sums over a whole realisation, by name, in solar masses, mpc and kyr.

    The mean eccentricity vector (x, y) and its velocity per tau are over the mass that remains.
    The angular momentum and the energy count what plunged wires took, so both are conserved.
    """
    remaining, velocity = wires.mass * ~wires.plunged, sum(v for f in forces for v in f.velocities)
    mass = remaining.sum() or 1.0
    return {
        "eccentricity_vector": (remaining * wires.points[:2]).sum(axis=1) / mass,
        "eccentricity_velocity": velocity / mass,
        "angular_momentum": disc.mass * (wires.mass * wires.I * wires.points[2]).sum(),
        "energy": disc.mass * disc.tau_per_kyr * forces[0].energy,
        "plunged_mass": disc.mass * wires.mass[wires.plunged].sum(),
    }


def population_means(wires: WireSet, populations: int) -> Array:
    """[population, L or e]: means by mass, with L in mpc^2 / kyr. Plunged wires still count."""
    (x, y, _), places = wires.points, wires.population + 1
    terms = (wires.mass * each for each in (1, wires.L, np.sqrt(x * x + y * y)))
    masses, *sums = (np.bincount(places, each, populations + 1)[1:] for each in terms)
    return np.transpose(sums / (masses + 1e-300))


def conservation_errors(total_L: Array, energy: Array, mass: Array, L: Array) -> dict[str, Array]:
    """The relative changes of the two totals since the start, each [realisation, snapshot].

    The energy's is over its largest size. L's is over the sum of mass times abs(L) of the given
    wires, as the total may be zero.
    """
    varying = np.abs(energy).max(axis=1, keepdims=True) + 1e-300
    return {
        "angular_momentum": (total_L - total_L[:, :1]) / (mass @ np.abs(L)),
        "energy": (energy - energy[:, :1]) / varying,
    }


def standard_error(values: Array) -> Array:
    """The error of the mean over the first axis, which needs two or more independent entries."""
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


class Growth(NamedTuple):
    """A mode's growth rate + i pattern speed, per tau, and the errors of those two parts."""

    rate: complex
    error: complex


def last_linear(vector: Array, limit: float) -> int:
    """The snapshot of the largest abs(vector) before it first reaches this limit."""
    return int(np.argmax(np.abs(vector) * np.logical_and.accumulate(np.abs(vector) < limit)))


def lopsided_mode(
    vectors: Array,
    velocities: Array,
    mass: Array,
    j: Array,
    quiet: bool,
    torque_error: float,
    share: float = STILL_LINEAR,
) -> Growth | None:
    """The m = 1 mode that grew in every realisation, if there is one (docs/nwire.md, "Results").

    `vectors` and `velocities` are the complex mean eccentricity vector and its derivative, each
    [realisation, snapshot]. Their ratio is exact for a pure mode, however far apart the snapshots
    are, and is taken at the last one before it reaches this `share` of the rms e. `mass` and `j`
    are the wires' mass fractions and L / I at the start, which give the Poisson noise that the mode
    must rise above.

    The error combines the ratio's change since the snapshot before, the mesh's relative
    `torque_error`, and the scatter of the realisations, or Poisson's if there is only one.
    """
    squares, found = mass * (1 - j**2), []
    noise = PERTURBATION if quiet else np.sqrt(mass @ squares)
    for vector, velocity in zip(vectors, velocities, strict=True):
        last = last_linear(vector, share * np.sqrt(squares.sum()))
        if not last or abs(vector[last]) < ABOVE_NOISE * max(noise, abs(vector[0])):
            return None
        before, rate = velocity[last - 1 : last + 1] / vector[last - 1 : last + 1]
        found.append([[z.real, z.imag] for z in (rate, rate - before)])
    rates, changes = np.transpose(found, (1, 0, 2))
    error = np.hypot(changes.mean(axis=0), standard_error(rates) if len(rates) > 1 else 0)
    rate = complex(*rates.mean(axis=0))
    relative = np.hypot(torque_error, np.sqrt(mass @ mass) * (len(rates) == 1))
    return Growth(rate, complex(*np.hypot(error, relative * abs(rate))))
