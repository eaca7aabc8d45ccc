"""Wires in three dimensions to try the code on, and the problems whose answers are known."""

from copy import deepcopy
from functools import partial

import numpy as np
import rebound
from support import GM, ROOT, job_with

import hpcwire
from hpcwire.physics.nucleus.components import BlackHole, Companion, Nucleus
from hpcwire.physics.nucleus.elements import normals_from_angles, pericentres_from_angles
from hpcwire.physics.nwire.integration import WireIntegrator
from hpcwire.physics.nwire.spatial.system import SpatialSystem, part_size
from hpcwire.physics.nwire.spatial.tables import SpatialTables, WireModel
from hpcwire.physics.nwire.spatial.time_step import longest_step
from hpcwire.physics.nwire.wire_set import WireSet

NEWTONIAN = Nucleus(BlackHole(4e6, relativity=False))
COLUMNS = "a", "e", "inclination", "node", "argument", "mass"
_TORQUES = np.loadtxt(ROOT / "tests/data/torques.txt").T
REFERENCE_STARS = dict(zip(COLUMNS, _TORQUES, strict=False))
REFERENCE_DJ, REFERENCE_DE = _TORQUES[6:9].T, _TORQUES[9:].T
# An isotropic cusp, with 100,000 stars in the range of its wires, which precess by its mass.
CUSP = {
    "cusp": {"mass": 4e6, "radius": 2000, "star_mass": 2},
    "sphere": {"a_max": 200, "l_max": 4, "tolerance": 0.02},
    "stages": ["nwire"],
    "nwire": {"geometry": "3d", "l_max": 4, "cusp_wires": 500, "snapshots": 13},
    "nwire.cusp_inner": 15,
    "nwire.cusp_outer": 200,
}


def relative(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def cluster(count, seed=0, inclination=None):
    """Stars of 4000 solar masses in all: isotropic, or a disc of this rms inclination."""
    random = np.random.default_rng(seed)
    stars = {"a": np.sort(random.uniform(100, 600, count)), "e": np.sqrt(random.random(count))}
    stars["inclination"] = np.arccos(random.uniform(-1, 1, count))
    if inclination is not None:
        stars["e"] = np.minimum(random.rayleigh(0.3 / np.sqrt(2), count), 0.9)
        stars["inclination"] = random.rayleigh(inclination / np.sqrt(2), count)
    node, argument = random.uniform(0, 2 * np.pi, (2, count))
    return stars | {"node": node, "argument": argument, "mass": np.full(count, 4000 / count)}


class Orbits:
    """Stars as wires, in the order given. Times are in kyr."""

    def __init__(self, stars, l_max, softening, nucleus=NEWTONIAN, **options):
        a, e, i, node, argument, mass = np.broadcast_arrays(
            *(np.atleast_1d(stars[k]) for k in COLUMNS)
        )
        j = np.sqrt(1 - e**2) * normals_from_angles(i, node)
        phase = np.random.default_rng(0).random(len(a))
        points = np.vstack([j, e * pericentres_from_angles(i, node, argument), phase])
        I, population = np.sqrt(nucleus.black_hole.GM * a), np.zeros(len(a), np.int16)
        self.start = WireSet(I, mass / mass.sum(), population, points, a < 0)
        a_range = float(a.min()), float(a.max())
        self.model = WireModel(nucleus, float(mass.sum()), softening, a_range, **options)
        self.tables = SpatialTables.of(self.model, l_max)
        parts = self.start.parts(part_size(annuli=self.model.annuli))
        self._integrator = WireIntegrator(partial(SpatialSystem, self.tables, mass=1.0), parts, [])
        self.system, self._longest = self._integrator.system, None
        self._first = self.system.energy(), self.angular_momentum

    @property
    def j(self):
        return np.hstack([part.points[:3] for part in self.system.parts])

    @property
    def e(self):
        return np.hstack([part.points[3:6] for part in self.system.parts])

    @property
    def lost(self):
        return np.hstack([part.plunged for part in self.system.parts])

    @property
    def angular_momentum(self):
        return self.j @ (self.start.mass * self.start.I)

    def rates(self):
        return self.model.tau_per_kyr * np.hstack(self.system.mutual_rates())

    def precession(self):
        return self.model.tau_per_kyr * np.hstack(self.system.rates(with_precession=True)[1])

    def advance(self, time, steps=None):
        """As a run does, or else in so many fixed steps."""
        tau = time * self.model.tau_per_kyr
        if not steps:
            self._longest = self._longest or longest_step(self.tables, self.start, lambda: None)
        count = steps or int(np.ceil(tau / self._longest))
        for _ in range(count):
            (self._integrator.advance if steps else self._integrator.advance_adaptively)(
                0, tau / count
            )
        return self

    def errors(self):
        """Of the angular momentum, and of the energy over its varying part."""
        system, (energy, momentum) = self.system, self._first
        change = system.energy() + system.plunged_energy - energy
        L = np.linalg.norm(self.angular_momentum - momentum) / (self.start.mass @ self.start.I)
        return L, abs(change / (energy - system.circular_energy()))


def laplace_lagrange(l_max):
    """The two apsidal frequencies and the nodal one of two rings, per kyr."""
    small, apsidal, nodal = 1e-4, [], []
    for own in np.eye(2):
        stars = {"a": [100, 200], "node": 0, "argument": 0, "mass": 1000}
        apsidal.append(Orbits(stars | {"e": small * own, "inclination": 0}, l_max, 0.1).rates()[4])
        nodal.append(Orbits(stars | {"e": 0, "inclination": small * own}, l_max, 0.1).rates()[0])
    return *np.sort(np.linalg.eigvals(apsidal))[::-1] / small, np.trace(nodal) / small


def kozai_lidov():
    """The greatest e from 60 degrees, and when it comes, over (M / m_c) (a_c / a)^3 / n."""
    star = {"a": 10, "e": 0.01, "inclination": np.pi / 3, "node": 0, "argument": np.pi / 2}
    nucleus = Nucleus(NEWTONIAN.black_hole, companion=Companion(4e4, 1000))
    orbit, unit = Orbits(star | {"mass": 1}, 20, 0.1, nucleus), 1e8 / np.sqrt(GM / 10**3)
    orbit.advance(3.83 * unit)
    e = [np.linalg.norm(orbit.advance(0.01 * unit).e) for _ in range(3)]
    parabola = np.polynomial.Polynomial.fit([3.84, 3.85, 3.86], e, 2)
    (peak,) = parabola.deriv().roots()
    return parabola(peak), peak


def eccentric_ring(tilt, l_max):
    """64 wires, each tilted alike by these angles about its two axes."""
    turns, size, about = 2 * np.pi * np.arange(64) / 64, abs(tilt), np.angle(tilt)
    stars = {"a": 100, "e": 0.7, "inclination": size, "node": turns + about, "argument": -about}
    return Orbits(stars | {"mass": 1.0}, l_max, 10.0)


def inclination_instability(l_max):
    """Its growth rate over n M_disc / M_bh, from the linearised motion, and its mode's tilt."""
    small, columns = 1e-6, []
    for tilt in 1, 1j:
        ring = eccentric_ring(small * tilt, l_max)
        (dj_x, dj_y, *_), j = ring.rates()[:, 0], np.sqrt(0.51)
        change = 1j * (dj_x + 1j * dj_y) / (j * small) - 1j * ring.precession()[0, 0] * tilt
        columns.append([change.real, change.imag])
    rates, modes = np.linalg.eig(np.transpose(columns))
    fastest = rates.real.argmax()
    return rates[fastest].real / (np.sqrt(GM / 100**3) * 64 / 4e6), complex(*modes[:, fastest].real)


def against_rebound(stars, snapshots=8, turns=1.0):
    """j and e as [wires or REBOUND, snapshot, 6, body], over so many of the slowest one's periods.

    REBOUND's are averaged over the orbits.
    """
    wires = Orbits(stars, 20, 1e-3)
    bodies, periods = bodies_of(stars)

    def averaged(time):
        vectors = []
        for offset in np.linspace(0, 4 * periods.max(), 101):
            bodies.integrate(time + offset, exact_finish_time=0)
            orbits = bodies.orbits()
            j = [np.sqrt(1 - o.e**2) * _xyz(o.hvec) / o.h for o in orbits]
            vectors.append(np.hstack([j, [_xyz(o.evec) for o in orbits]]).T)
        return np.mean(vectors, axis=0)

    interval, found = turns * 2 * np.pi / np.abs(wires.precession()[0]).min() / snapshots, []
    for snapshot in range(snapshots + 1):
        found.append([np.vstack([wires.j, wires.e]), averaged(snapshot * interval)])
        wires.advance(interval * (snapshot < snapshots) + 1e-9)
    return np.swapaxes(found, 0, 1)


def _xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def bodies_of(stars):
    """The same stars in REBOUND, and their periods."""
    bodies = rebound.Simulation()
    bodies.add(m=GM)
    columns = np.broadcast_arrays(*(stars[name] for name in COLUMNS))
    for n, (a, e, i, node, argument, mass) in enumerate(zip(*columns, strict=True)):
        bodies.add(m=GM * mass / 4e6, a=a, e=e, inc=i, Omega=node, omega=argument, M=2.0 * n)
    bodies.move_to_com()
    periods = 2 * np.pi * np.sqrt(columns[0] ** 3 / GM)
    bodies.integrator, bodies.dt = "whfast", periods.min() / 13.3
    bodies.integrator.safe_mode = 0  # it is synchronised for each output, not for each step
    return bodies, periods


def inclined_bodies(share):
    """Three, each with this share of the hole's mass, far from any strong commensurability."""
    angles = {"inclination": [0.5, 0.1, 0.3], "node": [0, 2, 4], "argument": [1, 3, 5]}
    return {"a": [100, 268, 743], "e": [0.25, 0.15, 0.2], "mass": 4e6 * share, **angles}


def isotropic_annuli(annuli, stars, l_max, softening):
    """Each one's expected (dn/dt)^2 per kyr^2, by a plain quadrature of Plummer's kernel."""
    cos = np.cos(np.pi * (np.arange(12) + 0.5) / 12)
    weights = 1 - stars["e"][:, None] * cos
    r, count = (stars["a"][:, None] * weights).ravel(), len(weights)
    R = 0.5 * (np.hypot(r[:, None] + r, softening) + np.hypot(r[:, None] - r, softening))
    pairs, total = np.outer(weights, weights) / (144 * R), np.zeros((count, count))
    for l in range(2, l_max + 1, 2):
        mean = (pairs * (np.outer(r, r) / R**2) ** l).reshape(count, 12, count, 12).sum(axis=(1, 3))
        J = GM / 4e6 * stars["mass"] * np.polynomial.legendre.Legendre.basis(l)(0) ** 2 * mean
        total += l * (l + 1) / (2 * l + 1) * J**2
    momenta = annuli.start.I * np.sqrt(1 - stars["e"] ** 2)
    return (total.sum(axis=1) - total.diagonal()) / momenta**2


def cusp_against_sphere(folder, **settings):
    """The wires' <(dj)^2> / dt per Myr in a run, and the sphere stage's of the same orbits."""
    job = job_with(
        deepcopy(CUSP) | {key.replace("__", "."): value for key, value in settings.items()}
    )
    results = hpcwire.run(job, folder, report=False, quiet=True)
    a, e = results.nwire.I**2 / GM, results.nwire.eccentricity
    measured = a >= 3 * a.min(axis=1, keepdims=True)
    every = max(measured.sum() // 1000, 1)
    a, j = a[measured][::every], np.sqrt(1 - e[measured][::every] ** 2)
    return results, 1000 * hpcwire.cusp_coefficients(job, a, j).resonant.mean()
