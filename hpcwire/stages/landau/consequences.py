"""All that follows from A and D, by the name of each dataset."""

from typing import Any

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic import relaxation
from hpcwire.physics.kinetic.means import MassQuadrature
from hpcwire.physics.models.density import disc_radii, surface_density, surface_density_matrix
from hpcwire.pipeline.layout import within
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.refinement import Refined
from hpcwire.stages.landau.layout import RADII


def consequences(
    model: Model, groups: list[str], terms: Array, rule: MassQuadrature, nodes: Refined
) -> dict[str, Any]:
    """`terms` are on the grid, and `nodes` at the rule's."""
    system, domain = model.system, model.system.domain
    cases = [(population, np.ones(2)) for population in system.populations]
    if len(cases) == 1:
        halves, factors = relaxation.split_in_two(system.populations[0])
        cases += [(half, factors) for half in halves]

    results, responses = dict[str, Any](), []
    for group, (population, factors) in zip(groups, cases, strict=True):
        responses.append(
            relaxation.response(population, model.grid, factors[:, None, None] * terms)
        )
        means = relaxation.means(population, domain, rule, *factors[:, None] * np.array(nodes))
        own = vars(responses[-1]) | vars(means) | {"star_mass": population.star_mass}
        results |= within(group, own)
    tau, error = relaxation.diffusion_tau(system.df, domain, rule, nodes.terms[1], nodes.errors[1])
    results |= {"diffusion_tau": tau, "diffusion_tau_error": error}
    return results | _of_all_stars(model, responses[: len(system.populations)])


def _of_all_stars(model: Model, responses: list[relaxation.Response]) -> dict[str, Any]:
    system, grid = model.system, model.grid
    df, flux, rate = np.sum([(r.df, r.flux, r.rate) for r in responses], axis=0)
    tau, inner = relaxation.relaxation_tau(df, rate), relaxation.interior(rate)
    radii = disc_radii(system.domain, system.GM, RADII)
    density = surface_density(system.df, system.domain, system.GM, radii)
    change = surface_density_matrix(grid, system.GM, radii) @ (tau * rate).ravel()
    L, I = grid.actions()
    omega = model.precession(L, I)
    return {
        "L": L,
        "I": I,
        "omega": omega,
        "omega_per_myr": omega * system.tau_per_myr,
        "df": df,
        "flux": flux,
        "rate": rate,
        "radius": radii,
        "surface_density": system.disc_mass * density,
        "surface_density_relaxed": system.disc_mass * (density + change),
        "omega_range": model.bath.omega_range,
        "rate_range": (inner.min(), inner.max()),
        "domain": tuple(vars(system.domain).values()),
        "mass_fraction": system.domain.integrate(system.df),
        "relaxation_tau": tau,
        "tau_per_myr": system.tau_per_myr,
        "GM": system.GM,
    }
