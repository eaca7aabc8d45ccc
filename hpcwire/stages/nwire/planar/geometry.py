"""A job's wires in the disc's plane."""

from typing import Any

import h5py
import numpy as np

from hpcwire.errors import InputError
from hpcwire.parallel.pool import Pool
from hpcwire.physics.nwire.measures import disc_totals, population_means
from hpcwire.physics.nwire.planar.accuracy import choose_mesh
from hpcwire.physics.nwire.planar.system import PlanarSystem
from hpcwire.physics.nwire.planar.tables import HamiltonianTables
from hpcwire.physics.nwire.planar.time_step import longest_step
from hpcwire.physics.nwire.system import ForceSums
from hpcwire.physics.nwire.wire_set import PART, WireSet
from hpcwire.pipeline.layout import within
from hpcwire.scenario.nucleus import require_outside_horizon
from hpcwire.scenario.objects import DiscScenario
from hpcwire.scenario.validity import tilted_keys
from hpcwire.stages.nwire.geometry import Geometry
from hpcwire.stages.nwire.inputs import initial_conditions, theories
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.stages.nwire.planar.diffusion import diffusion
from hpcwire.store.files import population_group


class PlanarGeometry(Geometry):
    system, part_size = PlanarSystem, PART
    scenario: DiscScenario

    def __init__(self, scenario: DiscScenario) -> None:
        super().__init__(scenario)
        self._initial, self._disc = initial_conditions(scenario), scenario.disc
        self.tau_per_kyr, self.wires = scenario.disc.tau_per_kyr, len(self._initial)
        self.is_fixed = self._initial.is_fixed

    def layout_fields(self) -> dict[str, Any]:
        names = [population.name for population in self._disc.populations]
        return {"populations": names, "theories": theories(self.scenario)}

    def check(self) -> None:
        for key in tilted_keys(self.scenario.job) + ["nwire.l_max"] * bool(self.keys.l_max):
            raise InputError(f'{key}: is for nwire.geometry = "3d" or "annuli", and not "plane"')
        if stars := self._initial.stars:
            hole = self._disc.black_hole
            require_outside_horizon("disc.catalogue", stars[1].min() ** 2 / hole.GM, hole)

    def draw(self, realisation: int) -> WireSet:
        return self._initial.draw(realisation)

    def set_up(self, pool: Pool) -> tuple[HamiltonianTables, float, dict[str, Any]]:
        keys, first, a_range = self.keys, self.draw(0), self._initial.a_range
        mesh = choose_mesh(
            self._disc, first, a_range, keys.harmonics, keys.tolerance, pool.check_stop
        )
        tables = self._tables(mesh.spacing)
        longest = keys.step or longest_step(self._disc, first, tables)
        return tables, longest, within("mesh", mesh._asdict())

    def stored_tables(self, file: h5py.File) -> HamiltonianTables:
        return self._tables(float(file["mesh/spacing"][()]))

    def snapshot(
        self, start: WireSet, wires: WireSet, forces: list[ForceSums], *, first: bool
    ) -> dict[str, Any]:
        disc, (x, y) = self._disc, wires.points[:2].astype("f4")
        arrays: dict[str, Any] = {"L": wires.L, "apsis": np.arctan2(y, x), "plunged": wires.plunged}
        means = population_means(wires, len(disc.populations))
        for population, (L, e) in zip(disc.populations, means, strict=True):
            group = population_group(population.name)
            arrays |= within(group, {"mean_L": L, "mean_eccentricity": e})
        if first:
            arrays |= {"I": wires.I, "mass": disc.mass * wires.mass, "population": wires.population}
            arrays["omega"] = np.concatenate([part for each in forces for part in each.omega])
        return arrays | disc_totals(disc, wires, forces)

    def analysis(self, layout: NwireLayout, file: h5py.File, pool: Pool) -> dict[str, Any]:
        return diffusion(layout, file, self.scenario, pool)

    def _tables(self, spacing: float) -> HamiltonianTables:
        return HamiltonianTables.of(self._disc, self._initial.a_range, spacing, self.keys.harmonics)


make = PlanarGeometry
