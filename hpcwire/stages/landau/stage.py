"""The Landau stage: A and D on the grid, and all that follows from them.

Block l holds A and D at the l-th value of L. The last block holds the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic import relaxation
from hpcwire.physics.kinetic.landau import coefficients_from_table
from hpcwire.physics.models.density import disc_radii, surface_density, surface_density_matrix
from hpcwire.pipeline.layout import scalar, whole, within
from hpcwire.pipeline.stage import Figure, Film, Finished, Run, Stage
from hpcwire.stages.common.costs import SET_UP, line_flops
from hpcwire.stages.common.exact import Batch, ExactWork, exact_terms
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.table_rows import TableRows
from hpcwire.stages.common.units import ACTION, DENSITY, DF, DIFFUSION, DRIFT, FRICTION, OMEGA
from hpcwire.stages.landau import summary
from hpcwire.store.checkpoint import (
    Checkpoint,
    Region,
    checkpointing,
)
from hpcwire.store.files import Dataset, population_group, reading

RADII = 200
TERMS = ("drift_per_mass", "diffusion")
SPLIT = ("split/light", "split/heavy")
FLUX, RATE = "kyr / mpc2 per tau", f"{DF} per tau"
# What a check against finer meshes can miss: wires it does not look at, and the splines' ends.
LEAST_ERROR = 1e-3
TABLE_LINE, TABLE_ENTRY = 5e7, 500  # flops


@dataclass(frozen=True)
class LandauStage(Stage[Model]):
    name: ClassVar[str] = "landau"
    needs: ClassVar[tuple[str, ...]] = ("table",)
    shape: list[int]
    populations: list[str]

    @classmethod
    def plan(cls, model: Model) -> Self:
        return cls(list(model.grid.shape), [p.name for p in model.system.populations])

    @classmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        return model.dynamics_settings() | model.settings("landau")

    @classmethod
    def is_parallel(cls, model: Model) -> bool:
        return model.job.landau.couplings == "exact"

    @classmethod
    def flops(cls, model: Model) -> float:
        wires = prod(model.grid.shape)
        each = line_flops(model) if cls.is_parallel(model) else TABLE_LINE + TABLE_ENTRY * wires
        return SET_UP + wires * each

    @classmethod
    def memory(cls, model: Model, ranks: int) -> float:
        return (24 * model.grid.shape[1] + 3000) * prod(model.grid.covering_shape)

    size = staticmethod(Model.grid_size)
    summarise = staticmethod(summary.summarise)
    warnings = staticmethod(summary.warnings)
    headline = staticmethod(summary.headline)

    @classmethod
    def figures(cls, finished: Finished) -> Mapping[str, Figure | Film]:
        from hpcwire.stages.landau.figures import catalogue

        return catalogue(finished[cls.name])

    def datasets(self) -> dict[str, Dataset]:
        def on_grid(units: str, description: str) -> Dataset:
            return Dataset(tuple(self.shape), units, description)

        datasets = {
            "drift_per_mass": on_grid(FRICTION, "A of a star, over its mass"),
            "diffusion": on_grid(DIFFUSION, "D, the same for stars of every mass"),
            "L": on_grid(ACTION, "angular momentum; arrays are indexed [L, I - L]"),
            "I": on_grid(ACTION, "fast action, sqrt(G M_bh a)"),
            "omega": on_grid(OMEGA, "precession frequency"),
            "omega_per_myr": on_grid("rad / Myr", "precession frequency"),
            "df": on_grid(DF, "F of all stars; (2 pi)^2 times its integral is mass_fraction"),
            "flux": on_grid(FLUX, "A F + D dF/dL of all stars, which move along minus it"),
            "rate": on_grid(RATE, "dF/dtau, the flux's divergence"),
            "radius": Dataset((RADII,), "mpc", "radii of the surface densities"),
            "surface_density": Dataset((RADII,), DENSITY, "Sigma at the start"),
            "surface_density_relaxed": Dataset(
                (RADII,), DENSITY, "Sigma of F + relaxation_tau rate"
            ),
            "omega_range": Dataset((2,), OMEGA, "least and greatest Omega in the domain"),
            "rate_range": Dataset((2,), RATE, "least and greatest rate, edges left out"),
            "domain": Dataset((3,), ACTION, "L_min, L_max and the largest I - L"),
            "mass_fraction": scalar("1", "share of the disc's mass inside the domain"),
            "relaxation_tau": scalar("tau", "when F has changed by a tenth of its peak; 0: never"),
            "error_estimate": scalar("1", "worst error of A, D or a flux, over its peak"),
            "tau_per_myr": scalar("tau / Myr", "divide a tau by it, or multiply a rate"),
            "GM": scalar("mpc3 / kyr2", "G M_bh"),
        }
        for group in self._groups():
            datasets |= within(
                group,
                {
                    "df": on_grid(DF, "F of this population"),
                    "drift": on_grid(DRIFT, "its A"),
                    "diffusion": on_grid(DIFFUSION, "its D"),
                    "flux": on_grid(FLUX, "drift df + diffusion d(df)/dL"),
                    "rate": on_grid(RATE, "d(df)/dtau"),
                    "star_mass": scalar("solMass", "mass of each star"),
                    "mean_L": scalar(ACTION, "mean L of its stars"),
                    "mean_L_rate": scalar(DRIFT, "d(mean_L)/dtau"),
                },
            )
        return datasets

    def _groups(self) -> list[str]:
        """A disc of one population also gets the paper's split into light and heavy stars."""
        return [*map(population_group, self.populations), *SPLIT * (len(self.populations) == 1)]

    def __len__(self) -> int:
        return self.shape[0] + 1

    def regions(self, block: int) -> list[Region]:
        if block < self.shape[0]:
            return [Region(name, block) for name in TERMS]
        return whole(name for name in self.datasets() if name not in TERMS)

    def compute(self, run: Run[Model]) -> None:
        model, rows = run.model, range(self.shape[0])
        L, I = model.grid.actions()
        omega = model.precession(L, I)
        with checkpointing(run.path(self.name), self) as checkpoint:
            if model.job.landau.couplings == "exact":
                with run.pool.working(ExactWork(model.couplings())):
                    run.farm(
                        self.name,
                        checkpoint,
                        rows,
                        lambda l: Batch(l, L[l], I[l], omega[l]),
                        _named,
                    )
            else:
                self._from_table(run, checkpoint, omega)
            if not checkpoint.is_done(len(rows)):
                terms = np.array([checkpoint.file[name][...] for name in TERMS])
                results = self._consequences(model, terms, omega)
                checkpoint.save(len(rows), results | {"error_estimate": _check(run, terms)})

    def _from_table(self, run: Run[Model], checkpoint: Checkpoint, omega: Array) -> None:
        grid, missing = run.model.grid, checkpoint.missing(range(len(omega)))
        with (
            reading(run.path("table")) as file,
            run.progress.bar(self.name, len(omega), len(missing)) as advance,
        ):
            table = TableRows(file, grid)
            for l in missing:
                run.pool.check_stop()
                couplings = table[l : l + 1].reshape(grid.shape[1], -1)
                terms = coefficients_from_table(run.model.bath, grid, l, omega[l], couplings)
                checkpoint.save(l, _named(terms))
                advance(1)

    def _consequences(self, model: Model, terms: Array, omega: Array) -> dict[str, Any]:
        system, grid, populations = model.system, model.grid, model.system.populations
        responses = [relaxation.response(population, grid, terms) for population in populations]
        df, flux, rate = np.sum([(r.df, r.flux, r.rate) for r in responses], axis=0)
        masses = [population.star_mass for population in populations]
        if len(populations) == 1:
            responses += relaxation.split_in_two(populations[0], grid, terms)
            masses += [masses[0], 10 * masses[0]]

        tau, inner = relaxation.relaxation_tau(df, rate), relaxation.interior(rate)
        radii = disc_radii(system.domain, system.GM, RADII)
        density = surface_density(system.df, system.domain, system.GM, radii)
        change = surface_density_matrix(grid, system.GM, radii) @ (tau * rate).ravel()
        L, I = grid.actions()
        results = {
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
        for group, response, mass in zip(self._groups(), responses, masses, strict=True):
            results |= within(group, vars(response) | {"star_mass": mass})
        return results


def _named(terms: Array) -> dict[str, Array]:
    return dict(zip(TERMS, terms, strict=True))


def _check(run: Run[Model], terms: Array) -> float:
    """Compute a few wires again, better: table couplings exactly, exact ones on finer meshes."""
    model = run.model
    L, I = model.grid.actions()
    values = relaxation.observables(model.system, L, I, terms)
    chosen = relaxation.wires_to_check(values)
    L, I = L.ravel()[chosen], I.ravel()[chosen]
    exact = model.job.landau.couplings == "exact"
    precession, couplings = model.refined() if exact else (model.precession, model.couplings())
    better = exact_terms(run.pool, couplings, L, I, precession(L, I))
    better = relaxation.observables(model.system, L, I, better)
    return relaxation.error_estimate(values, chosen, better) + LEAST_ERROR
