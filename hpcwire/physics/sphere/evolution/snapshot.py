"""What is reported of a state of an evolving nucleus. Lengths are in mpc, and times in kyr."""

from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import RegularGridInterpolator
from hpcwire.numerics.power_law_spline import TINY
from hpcwire.physics.nucleus.disruption import RelativisticCone
from hpcwire.physics.sphere.evolution.gravity import enclosed
from hpcwire.physics.sphere.evolution.paths import Paths
from hpcwire.physics.sphere.evolution.phase_space import Anisotropic, Conditions
from hpcwire.physics.sphere.evolution.stepping import (
    CAPTURED,
    HEAT,
    INSPIRALLED,
    WORK,
    Evolution,
    State,
)
from hpcwire.physics.sphere.inspirals import Inspirals, chance_of_inspiral
from hpcwire.physics.sphere.mesh import inner_edge

INNERMOST, OUTERMOST = 10, 1 / 3  # of the mesh's edges: the radii between which profiles hold


class Snapshot(NamedTuple):
    """Rates are of stars per kyr, and counts of stars since the start. Each is [family]."""

    hole_mass: float
    enclosed_mass: Array  # [family, radius]
    density: Array  # [family, radius]
    anisotropy: Array  # [family, radius], Binney's beta = 1 - sigma_t^2 / (2 sigma_r^2)
    capture_per_log_a: Array  # [family, radius], by the radius of the circular orbit of equal I
    capture_rate: Array  # disruptions and plunges, without the inspirals
    disruption_rate: Array
    inspiral_rate: Array
    captured: Array
    inspiralled: Array
    remaining: Array  # on the mesh; with the last two its sum is constant
    energy_gain: float  # of the stars since the start, without the work of the hole's growth
    energy_from_losses: float  # what that should be: see `Evolution`'s tallies

    @classmethod
    def of(cls, evolution: Evolution, state: State, radii: Array) -> Self:
        """At these radii, which should lie within the `radial_range`."""
        now, space, stars = evolution.conditions(state), evolution.space, evolution.star_masses
        mass, tallies, log_r = state.mass[0], state.tallies[0], np.log(radii)
        f, sizes = evolution.df(now.hole, mass), orbit_sizes(evolution, now)
        rates, per_log_a = np.zeros((3, len(f))), np.zeros((len(f), len(radii)))
        for index, equation in enumerate(space.equations(now, f)):
            by_row = np.bincount(space.row, equation.scheme.sink * f[index]) / stars[index]
            inner = equation.scheme.absorbed(f[index]).sum() / stars[index]
            cone = RelativisticCone.of(now.hole, space.families[index])
            shares = cone.disrupted(equation.fullness)
            inspirals = inner * space.radiates[index]
            disruptions = by_row[-len(shares) :] @ shares + (inner - inspirals) * shares[0]
            rates[:, index] = by_row.sum() + inner - inspirals, disruptions, inspirals
            density = by_row / np.gradient(np.log(sizes))
            per_log_a[index] = _between(log_r, np.log(sizes), density)
        shells = _shells(evolution, now.paths, mass)
        grid = now.grid.log_r
        density = shells / (4 * np.pi * np.exp(3 * grid) * now.grid.step)
        start = _energy(evolution, evolution.initial, evolution.initial_paths)
        # If the stars' mass has no bound, nor has psi; energies then count from ten central radii.
        zero = min(float(np.interp(np.log(10 * evolution.extent.centre), grid, now.grid.psi)), 0)
        start += zero * float(tallies[:HEAT].sum())
        return cls(
            evolution.hole(tallies).mass,
            _enclosed_masses(log_r, grid, shells),
            np.array([_between(log_r, grid, each) for each in density]),
            _anisotropy(evolution, now.paths, mass, log_r),
            per_log_a,
            rates[0],
            rates[1],
            rates[2],
            tallies[CAPTURED] / stars,
            tallies[INSPIRALLED] / stars,
            mass.sum(axis=1) / stars,
            _energy(evolution, state, now.paths) - start - float(tallies[WORK].sum()),
            float(tallies[HEAT].sum() - zero * tallies[:HEAT].sum()),
        )


class Fates(NamedTuple):
    """Of a family that radiates, if the nucleus stayed as it is. Here a is I^2 / (G M_bh)."""

    inspirals: Inspirals
    chance: Array  # [a, j], that a star on this orbit spirals in before it plunges; 0 in the cone

    @classmethod
    def of(cls, evolution: Evolution, state: State, family: int, a: Array, j: Array) -> Self:
        """At these a, in mpc, and j. All is 0 for a family that does not radiate."""
        space = evolution.space
        if not (isinstance(space, Anisotropic) and space.radiates[family]):
            return cls(Inspirals.none(a), np.zeros((len(a), len(j))))
        now, mesh = evolution.conditions(state), space.mesh
        f = evolution.df(now.hole, state.mass[0])
        equation = space.equations(now, f)[family]
        square = mesh.square(chance_of_inspiral(equation))
        square += np.triu(np.diag(square)[:, None] + 0 * square, 1)  # beyond circular orbits
        u = np.log(now.hole.GM * a)[:, None] + 0 * j
        w, axes = u + 2 * np.log(j), (mesh.axis, mesh.axis)
        chance = RegularGridInterpolator(axes, square)(tuple(np.clip([u, w], *mesh.axis[[0, -1]])))
        inspirals = Inspirals.of(equation, space.coefficients(now), f[family], a)
        return cls(inspirals, np.clip(chance, 0, 1) * (w > equation.domain.cone_w))


def radial_range(evolution: Evolution) -> tuple[float, float]:
    """The least and greatest radius for a `Snapshot`, in mpc. They are alike at any resolution."""
    return INNERMOST * inner_edge(evolution.nucleus), OUTERMOST * evolution.extent.outer


def initial_masses(evolution: Evolution, radii: Array) -> Array:
    """The `Snapshot`'s enclosed_mass[family, radius] at the start, in solar masses."""
    shells = _shells(evolution, evolution.initial_paths, evolution.initial.mass[0])
    return _enclosed_masses(np.log(radii), evolution.initial_grid.log_r, shells)


def orbit_sizes(evolution: Evolution, now: Conditions) -> Array:
    """The radius of the circular orbit with each row's I, in mpc."""
    u, known = evolution.space.mesh.axis, now.grid.circular_w
    return np.exp(np.interp(u, known, now.grid.log_r) + np.minimum(u - known[0], 0))


def _enclosed_masses(log_r: Array, known: Array, shells: Array) -> Array:
    within = np.maximum.accumulate(enclosed(shells), axis=1)
    return np.array([_between(log_r, known, each) for each in within])


def _between(log_r: Array, known: Array, values: Array) -> Array:
    """Power laws between the known radii."""
    found = np.exp(np.interp(log_r, known, np.log(np.maximum(values, TINY))))
    return found * (found > 2 * TINY)


def _shells(evolution: Evolution, paths: Paths, mass: Array) -> Array:
    """Each family's mass about each radius, with the stars that come in from beyond the mesh.

    Far out, those are what the initial profile has over the mesh's own stars.
    """
    grid, shells = evolution.initial_grid, []
    r = np.exp(grid.log_r)
    far = r**2 / (r**2 + 0.1 * evolution.extent.centre * evolution.extent.outer)
    for index, family in enumerate(evolution.space.families):
        relaxing, fixed = evolution.initial_stars[:, index]
        missing = far * 4 * np.pi * r**3 * grid.step * family.density(r)
        missing -= far * evolution.in_shells(evolution.initial_paths, relaxing + fixed)
        missing += evolution.in_shells(evolution.initial_paths, fixed)
        shells.append(np.maximum(evolution.in_shells(paths, mass[index]) + missing, 0))
    return np.array(shells)


def _anisotropy(evolution: Evolution, paths: Paths, mass: Array, log_r: Array) -> Array:
    """Each family's beta, less that which the mesh gives to its isotropic DF at the start.

    That is up to -0.05 where the DF falls steeply. Near the hole it is the empty cone's, and stays.
    """
    mesh = evolution.space.mesh
    if evolution.isotropic:
        return np.zeros((len(mass), len(log_r)))

    def beta(paths: Paths, mass: Array) -> Array:
        tangential = np.exp(paths.at_points(mesh.axis[mesh.column]) - 2 * paths.log_r)
        across, total = (
            _between(log_r, evolution.initial_grid.log_r, evolution.in_shells(paths, mass, each))
            for each in (tangential, paths.speed2)
        )
        return 1 - np.divide(across, 2 * (total - across), out=1 + 0 * log_r, where=total > across)

    far = 1 / (1 + 0.03 * evolution.extent.centre * np.exp(-log_r))
    pairs = zip(mass, evolution.initial_stars[0], strict=True)
    return np.array([beta(paths, m) - far * beta(evolution.initial_paths, m0) for m, m0 in pairs])


def _energy(evolution: Evolution, state: State, paths: Paths) -> float:
    """Of the mesh's stars. The sum of their orbital energies counts each pair of them twice."""
    orbital = -float(state.mass[0].sum(axis=0) @ paths.energy)
    return orbital + evolution.initial_grid.self_energy(state.enclosed[0])
