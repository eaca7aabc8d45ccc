"""The diffusion of 32,000 wires in the soft disc, against the Landau and Balescu-Lenard equations.

    python tests/validation/nwire_diffusion.py [SHARE of the realisations]

One realisation is noisy whatever N, as it holds few independent frequencies, so there are many.
They skip the stage's file, and take steps of twice the default. It exits with 1 if an error
is over 7 %, or if the wires differ from what is expected by more than three errors.

Wires in the mean field feel no friction, so they heat during the run, and their D changes. The same
wires in a fainter field, that of many more sources, show the limit that Landau's equation gives.
"""

import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import hpcwire
from hpcwire.parallel.threads import one_thread
from hpcwire.physics.nwire.diffusion import QUARTERS, PrecessionGroups, squared_changes
from hpcwire.physics.nwire.initial_conditions import DFSampler
from hpcwire.physics.nwire.measures import standard_error
from hpcwire.physics.nwire.planar.accuracy import choose_mesh
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire.inputs import initial_conditions

sys.path.insert(0, str(Path(__file__).parents[1]))
from wires import INDEPENDENT

WIRES, INTERVAL, STEPS, SNAPSHOTS = 32000, 50.0, 12, 13
TOLERANCE = 0.015  # of the mesh
TRACERS = 16  # without self-gravity, one source in this many is followed
MORE = 64  # times as many sources, for the fainter field


def job(collective=False, star_mass=1.0, **nwire):
    return hpcwire.Job(
        disc={"softening": 20, "populations": [{"star_mass": star_mass}]},
        grid={"radial_extent": 4, "action_extent": 8},
        table={"harmonics": 2},
        landau={"collective": collective, "tolerance": 0.005},
        nwire={"harmonics": 2, "tolerance": TOLERANCE} | nwire,
    )


def theory(collective, lattices=4, points=1024):
    """[lattice, quarter], on independent quasi-random samples of the disc."""
    disc = disc_scenario(job()).disc
    star_mass = disc.mass * disc.domain.integrate(disc.df) / WIRES
    square = np.concatenate([qmc.Sobol(2, rng=seed).random(points) for seed in range(lattices)])
    L, I = DFSampler(disc.df, disc.domain)(*square.T)
    found = hpcwire.coefficients(job(collective, star_mass), L, I)
    groups = PrecessionGroups.of(found.omega, np.ones(len(L))).number.reshape(lattices, -1)
    D = found.diffusion.reshape(lattices, -1)
    return np.array([np.bincount(g, d) / np.bincount(g) for g, d in zip(groups, D, strict=True)])


def self_gravitating(system, wires, groups):
    return [walk(system, None, groups)]


def in_the_mean_field(system, wires, groups):
    """In the sources' field, and in the fainter one with its D scaled back."""
    tracers = WireSet(*(np.ascontiguousarray(each[..., ::TRACERS]) for each in wires))
    parts = tracers._replace(mass=0 * tracers.mass).parts()
    field = cache(partial(system.precessed_amplitudes, system.precession()))
    found = []
    for more in 1, MORE:
        scale = np.array([1, more**-0.5, more**-0.5])[:, None, None]
        moving = PlanarSystem(system.tables, parts, wires.mass.sum())
        found.append(more * walk(moving, lambda tau, s=scale: s * field(tau), groups[::TRACERS]))
    return found


def walk(system, sources, groups):
    """[measure, quarter]: D between lags of 100 and 300, and three variants of it."""
    L = []
    for step in range((SNAPSHOTS - 1) * STEPS + 1):
        if step:
            system.advance((step - 1) * INTERVAL / STEPS, INTERVAL / STEPS, sources)
        if step % STEPS == 0:
            L.append(np.concatenate([part.I * part.points[2] for part in system.parts]))
    L, half = np.array(L), SNAPSHOTS // 2
    members = [groups == quarter for quarter in range(QUARTERS)]
    whole, early, late = (
        np.transpose([squared_changes(part[:, own], 1 / own.sum()) for own in members])
        for part in (L, L[: half + 1], L[half:])
    )
    return np.array(
        [*(slope(each, 100, 300) for each in (whole, early, late)), slope(whole, 300, 500)]
    )


def slope(squares, short, long):
    first, second = (squares[round(lag / INTERVAL)] for lag in (short, long))
    return (second - first) / (2 * (long - short))


def simulated(realisations, experiment):
    """[field, measure, realisation, quarter]."""
    scenario = disc_scenario(job(wires=WIRES, seed=WIRES + (experiment is self_gravitating)))
    initial = initial_conditions(scenario)
    mesh = choose_mesh(scenario.disc, initial.draw(0), initial.a_range, 2, TOLERANCE)
    tables = HamiltonianTables.of(scenario.disc, initial.a_range, mesh.spacing, 2)
    found = []
    for realisation in range(realisations):
        wires = initial.draw(realisation)
        system = PlanarSystem(tables, wires.parts(), wires.mass.sum())
        groups = PrecessionGroups.of(np.concatenate(system.precession()), wires.mass).number
        found.append(experiment(system, wires, groups))
    return np.moveaxis(found, 0, 2)


def show(label, values):
    cells = (f"{mean:6.1f} +- {error:4.1f}" for mean, error in zip(*estimate(values), strict=True))
    print(f"{label:<44}", *cells, sep="   ", flush=True)


def estimate(values):
    return values.mean(axis=0), standard_error(values)


def compared(label, measured, expected, its_error):
    """Whether the errors are small enough, and cover the difference."""
    show(f"{label} ({measured.shape[1]} runs)", measured[0])
    for name, values in zip(
        ("first half", "second half", "lags 300 to 500"), measured[1:], strict=True
    ):
        show(f"    {name}", values)
    D, error = estimate(measured[0])
    sigmas = (D - expected) / np.hypot(error, its_error)
    print(
        f"{'    over what is expected, in errors':<44}", *(f"{s:14.1f}" for s in sigmas), sep="   "
    )
    return (error <= 0.07 * D).all() and (np.abs(sigmas) < 3).all()


def main(share=1.0):
    def runs(count):
        return max(round(share * count), 2)

    show("Balescu-Lenard", dressed := theory(collective=True))
    show("Landau", bare := theory(collective=False))
    strong, faint = simulated(runs(240), in_the_mean_field)
    passed = compared("wires in the mean field", strong, *INDEPENDENT)
    passed &= compared(f"of {MORE} times as many", faint, *estimate(bare))
    show("    the first less the second", strong[0] - faint[0])
    (own,) = simulated(runs(64), self_gravitating)
    passed &= compared("wires, self-gravitating", own, *estimate(dressed))
    return passed


if __name__ == "__main__":
    with one_thread():
        sys.exit(not main(*map(float, sys.argv[1:])))
