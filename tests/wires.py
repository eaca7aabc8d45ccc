"""Wires to try the N-wire code on, and two other ways to move them: Gauss' method, and REBOUND."""

from dataclasses import replace

import numpy as np
import rebound
from support import GM, job_with

from hpcwire.numerics.compiled import compiled
from hpcwire.physics.nwire.planar.accuracy import choose_mesh
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.potential.gauss import wire_force
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire.inputs import initial_conditions

# Semi-major axes whose periods, as 1 : 4.39 : 20.3, are far from any strong commensurability.
SPACED = (100, 268, 743)
SOFT = {
    "disc.softening": 20,
    "grid.radial_extent": 4,
    "grid.action_extent": 8,
    "nwire.harmonics": 2,
    "nwire.theory": False,
}
# D by quarter and its error, from an independent code's 8 runs of 32,000 wires in the mean field.
INDEPENDENT = np.array([[366, 748, 868, 284], [74, 81, 94, 35]])


def soft(**settings):
    """The job of the soft disc. Keys are written like nwire__wires."""
    return job_with(SOFT | {key.replace("__", "."): value for key, value in settings.items()})


def mesh_of(job):
    initial = initial_conditions(disc_scenario(job))
    settings = job.nwire.harmonics, job.nwire.tolerance
    return choose_mesh(initial.disc, initial.draw(0), initial.a_range, *settings)


def drawn(job, spacing=None):
    """Its scenario, first realisation and tables: on the mesh that it asks for, or on this one."""
    initial = initial_conditions(scenario := disc_scenario(job))
    spacing = spacing or mesh_of(job).spacing
    tables = HamiltonianTables.of(scenario.disc, initial.a_range, spacing, job.nwire.harmonics)
    return scenario, initial.draw(0), tables


def system_of(tables, start):
    return PlanarSystem(tables, start.parts(), max(start.mass.sum(), 1e-9))


def velocities(system):
    """[e cos g, e sin g or L / I, wire], per tau."""
    amplitudes = system.amplitudes()
    return np.hstack([part.velocities(amplitudes)[:3].copy() for part in system.parts])


@compiled
def _pair(a, j, other_a, other_e, angle, softening, samples):
    """Gauss' equations, averaged along a wire whose apsis is on the x axis, for G m = 1."""
    e, cos, sin, total = np.sqrt(1 - j * j), np.cos(angle), np.sin(angle), np.zeros(3)
    I = np.sqrt(GM * a)
    for sample in range(samples):
        eta = 2 * np.pi * (sample + 0.5) / samples
        x, y, time = a * (np.cos(eta) - e), a * j * np.sin(eta), 1 - e * np.cos(eta)
        vx, vy = -I / a * np.sin(eta) / time, I / a * j * np.cos(eta) / time
        along, across = wire_force(
            cos * x + sin * y, cos * y - sin * x, other_a, other_e, softening
        )
        fx, fy = cos * along - sin * across, sin * along + cos * across
        torque = x * fy - y * fx
        total[0] += time * (fy * j * I + vy * torque) / GM
        total[1] -= time * (fx * j * I + vx * torque) / GM
        total[2] += time * torque / I
    return total / samples


def gauss_velocities(start, softening, *, samples, harmonics=None, angles=1):
    """As `velocities`, by a sum over pairs. The harmonics beyond a given one are filtered out."""
    turns = 2 * np.pi * np.arange(angles) / angles
    weights = np.ones(1)
    if harmonics is not None:
        weights = np.cos(np.outer(turns, np.arange(-harmonics, harmonics + 1))).sum(axis=1) / angles
    a, g, j, e = start.I**2 / GM, start.g, start.points[2], np.hypot(*start.points[:2])
    found = np.zeros((3, len(a)))
    for n, m in np.argwhere(~np.eye(len(a), dtype=bool)):
        each = [_pair(a[n], j[n], a[m], e[m], g[m] - g[n] + t, softening, samples) for t in turns]
        found[:, n] += GM * start.mass[m] / (2 * np.pi) * weights @ each
    turned = (found[0] + 1j * found[1]) * np.exp(1j * g)
    return np.array([turned.real, turned.imag, found[2]])


def error_against_gauss(job, samples, angles):
    """rms over the job's wires, of the velocity on the sphere."""
    scenario, start, tables = drawn(job)
    options = {"samples": samples, "harmonics": job.nwire.harmonics, "angles": angles}
    exact = gauss_velocities(start, scenario.disc.softening, **options)
    return np.linalg.norm(velocities(system_of(tables, start)) - exact) / np.linalg.norm(exact)


def against_rebound(a, j, g, mass, snapshots=16):
    """The eccentricity vectors [wires or REBOUND, snapshot, body] over the slowest one's period.

    Every body has this share of the hole's mass. REBOUND's are averaged over the orbits.
    """
    disc = disc_scenario(job_with({"black_hole.relativity": False, "disc.softening": 1e-3})).disc
    disc = replace(disc, mass=len(a) * mass * disc.black_hole.mass)
    I = np.sqrt(GM * np.array(a))
    start = WireSet.of(I * j, I, np.array(g), 1 / len(a), 0)
    tables = HamiltonianTables.of(disc, (a[0], a[-1]), 0.025, 10)
    wires = system_of(tables, start)

    bodies = rebound.Simulation()
    bodies.add(m=GM)
    for n in range(len(a)):  # a retrograde orbit is turned over about x, which mirrors its angles
        tilt = {"inc": np.pi, "omega": -g[n]} if j[n] < 0 else {"omega": g[n]}
        bodies.add(m=GM * mass, a=a[n], e=np.sqrt(1 - j[n] ** 2), M=2.0 * n, **tilt)
    bodies.move_to_com()
    periods = 2 * np.pi * I**3 / GM**2
    bodies.integrator, bodies.dt = "whfast", periods[0] / 13.3
    bodies.integrator.safe_mode = 0  # it is synchronised for each output, not for each step

    def averaged(time):
        vectors = []
        for offset in np.linspace(0, 4 * periods[-1], 101):
            bodies.integrate(time + offset, exact_finish_time=0)
            vectors.append([orbit.evec.x + 1j * orbit.evec.y for orbit in bodies.orbits()])
        return np.mean(vectors, axis=0)

    # Each body's precession by the others alone: as a test wire, with its own mass taken away.
    alone = (start._replace(mass=start.mass * (np.arange(len(a)) != n)) for n in range(len(a)))
    rates = np.abs([system_of(tables, each).precession()[0][n] for n, each in enumerate(alone)])
    interval = 2 * np.pi / rates.min() / snapshots
    steps, found = int(interval * rates.max() / 0.1) + 1, []
    for snapshot in range(snapshots + 1):
        ours = wires.parts[0].points
        found.append([ours[0] + 1j * ours[1], averaged(snapshot * interval / disc.tau_per_kyr)])
        for _ in range(steps):
            wires.advance(0.0, interval / steps)
    return np.swapaxes(found, 0, 1)
