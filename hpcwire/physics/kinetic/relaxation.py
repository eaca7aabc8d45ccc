"""What follows from A and D on the grid: fluxes, dF/dtau, and time scales."""

from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.models.discs import Domain
from hpcwire.physics.models.system import Population, System

# The checked wires have shown 0.7 to 1 of the worst error, over cold, hot and wide discs.
CHECK_MARGIN = 2.0


@dataclass(frozen=True)
class Response:
    """One population's terms of the Landau equation (the paper's section 3.3)."""

    df: Array
    drift: Array
    diffusion: Array
    flux: Array
    rate: Array
    mean_L: float
    mean_L_rate: float


def population_flux(
    population: Population, domain: Domain, L: Array, I: Array, terms: Array
) -> Array:
    """`terms` is A / star_mass and D."""
    drift = population.star_mass * terms[0]
    return drift * population.df(L, I) + terms[1] * domain.slope(population.df, L, I)


def response(population: Population, grid: Grid, terms: Array) -> Response:
    L, I = grid.actions()
    df, flux = population.df(L, I), population_flux(population, grid.domain, L, I, terms)
    mass = (grid.volumes * df).sum()
    return Response(
        df=df,
        drift=population.star_mass * terms[0],
        diffusion=terms[1],
        flux=flux,
        rate=grid.derivative(flux),
        mean_L=(grid.volumes * df * L).sum() / mass,
        mean_L_rate=-(grid.volumes * flux).sum() / mass,
    )


def split_in_two(population: Population, grid: Grid, terms: Array) -> list[Response]:
    """Half of the disc's mass put into stars ten times heavier, as in the paper's section 3.3."""
    split = np.array([terms[0], 5.5 * terms[1]])  # D goes as the mean star mass, (1 + 10) / 2
    return [
        response(Population("", factor * population.star_mass, 0.5, population.shape), grid, split)
        for factor in (1, 10)
    ]


def interior(values: Array) -> Array:
    """Without the edges, where dF/dtau is one-sided and, at the circular one, unbounded in n."""
    return values[1:-1, 1:-1] if min(values.shape) > 2 else values[:, 1:]


def relaxation_tau(df: Array, rate: Array) -> float:
    """When the fastest change reaches a tenth of the DF's peak; 0 if nothing changes."""
    fastest = np.abs(interior(rate)).max()
    return 0.1 * df.max() / fastest if fastest > 0 else 0.0


def observables(system: System, L: Array, I: Array, terms: Array) -> Array:
    """A, D, the total flux and each population's, along a new first axis."""
    fluxes = [population_flux(p, system.domain, L, I, terms) for p in system.populations]
    return np.array([*terms, sum(fluxes), *fluxes[:1], *fluxes[-1:]])


def wires_to_check(values: Array) -> Array:
    """Flat indices of where `observables` on the grid are likely to be worst.

    That is at their peaks, and at their extremes next to the circular edge, from which the
    coupling rises too steeply for the grid.
    """
    peaks = np.abs(values).reshape(len(values), -1).argmax(axis=1)
    signed = np.delete(values[:, :, 1], 1, axis=0)  # all but D
    extremes = np.r_[values[:, :, 1].argmax(axis=1), signed.argmin(axis=1)]
    return np.unique(np.r_[peaks, extremes * values.shape[2] + 1])


def error_estimate(values: Array, checked: Array, better: Array) -> float:
    """The worst error of the `observables` over their peaks, from better values at some wires."""
    values = values.reshape(len(values), -1)
    others = np.delete(values, checked, axis=1)
    peaks = np.abs(np.hstack([others, better])).max(axis=1)
    errors = np.abs(values[:, checked] - better).max(axis=1)
    return CHECK_MARGIN * float((errors / np.maximum(peaks, 1e-300)).max())
