"""The Landau stage's file, at each of its revisions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import h5py
import numpy as np

from hpcwire.physics.kinetic.means import MassQuadrature
from hpcwire.pipeline.layout import Block, Layout, scalar, whole, within
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.units import ACTION, DENSITY, DF, DIFFUSION, DRIFT, FRICTION, OMEGA
from hpcwire.store.checkpoint import Region
from hpcwire.store.files import Dataset, population_group, read_header

RADII = 200
TERMS = ("drift_per_mass", "diffusion")
TABLE_TERMS = tuple(f"table_pass/{name}" for name in TERMS)
ERRORS, NODES = "checkpoint/errors", "checkpoint/nodes"
SPLIT = ("split/light", "split/heavy")
FLUX, RATE = "kyr / mpc2 per tau", f"{DF} per tau"


@dataclass(frozen=True)
class FirstLayout(Layout[Model]):
    """Block l holds A and D at the l-th value of L. The last block holds the rest."""

    shape: list[int]
    populations: list[str]

    def datasets(self) -> dict[str, Dataset]:
        on_grid = self._on_grid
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
        for group in self.groups():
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

    def groups(self) -> list[str]:
        """A disc of one population also gets the paper's split into light and heavy stars."""
        return [*map(population_group, self.populations), *SPLIT * (len(self.populations) == 1)]

    def _on_grid(self, units: str, description: str) -> Dataset:
        return Dataset(tuple(self.shape), units, description)

    def __len__(self) -> int:
        return self.shape[0] + 1

    def regions(self, block: int) -> list[Region]:
        if block < self.shape[0]:
            return [Region(name, block) for name in TERMS]
        return whole(name for name in self.datasets() if name not in TERMS)

    def successor(self, model: Model) -> Layout[Model] | None:
        intervals = list(MassQuadrature.intervals(model.system.domain))
        return LandauLayout(self.shape, self.populations, intervals)

    def bequest(self, file: h5py.File) -> Iterator[Block]:
        """Its rows. The last block is cheap, and has more in it now."""
        rows, exact = self.shape[0], read_header(file).job["landau"]["couplings"] == "exact"
        for l, arrays in super().bequest(file):
            if l < rows and exact:
                yield rows + l, {**arrays, ERRORS: np.zeros((2, self.shape[1]))}
            elif l < rows:
                yield l, within("table_pass", arrays)


@dataclass(frozen=True)
class LandauLayout(FirstLayout):
    """The blocks are A and D: from the table at each L of the grid; final, at each L of the grid;
    and at each L of the rule for means. The last block holds all that follows from them.
    """

    revision: ClassVar[int] = 2
    intervals: list[int]  # of the rule for means

    def datasets(self) -> dict[str, Dataset]:
        (rows, columns), on_grid = self.shape, self._on_grid
        nodes = (self.intervals[0] - 1, 2, 2, self.intervals[1] - 1)
        times = {
            "diffusion_tau": scalar("tau", "<I - abs(L)>^2 / (2 <D>); 0: never"),
            "diffusion_tau_error": scalar("tau", "its error"),
        }
        datasets = super().datasets() | times
        datasets |= {
            ERRORS: Dataset((rows, 2, columns), "1", "errors of drift_per_mass and diffusion"),
            NODES: Dataset(nodes, "1", "the same two, and their errors, for the means"),
            TABLE_TERMS[0]: on_grid(FRICTION, "drift_per_mass, interpolated from the table"),
            TABLE_TERMS[1]: on_grid(DIFFUSION, "diffusion, interpolated from the table"),
            "table_pass/flux": on_grid(FLUX, "the flux that follows from them"),
            "table_pass/error_estimate": scalar("1", "their worst error, over their peaks"),
        }
        for group in self.groups():
            datasets |= within(group, times | {"mean_L_rate_error": scalar(DRIFT, "its error")})
        return datasets

    @property
    def grid_blocks(self) -> range:
        return range(self.shape[0], 2 * self.shape[0])

    @property
    def node_blocks(self) -> range:
        return range(2 * self.shape[0], len(self) - 1)

    def __len__(self) -> int:
        return 2 * self.shape[0] + self.intervals[0]

    def regions(self, block: int) -> list[Region]:
        if block < self.grid_blocks.start:
            return [Region(name, block) for name in TABLE_TERMS]
        if block in self.grid_blocks:
            return [Region(name, block - self.grid_blocks.start) for name in (*TERMS, ERRORS)]
        if block in self.node_blocks:
            return [Region(NODES, block - self.node_blocks.start)]
        return whole(n for n in self.datasets() if n not in (*TERMS, *TABLE_TERMS, ERRORS, NODES))

    def successor(self, model: Model) -> None:
        return None
