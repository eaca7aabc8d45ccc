"""A job's wires or annuli in three dimensions."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import h5py
import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Pool
from hpcwire.physics.nwire.spatial.accuracy import choose_resolution
from hpcwire.physics.nwire.spatial.measures import DiscFrame
from hpcwire.physics.nwire.spatial.state import PHASE, E, J, eccentricities
from hpcwire.physics.nwire.spatial.system import APSIDAL, PLANE, SpatialSystem, part_size
from hpcwire.physics.nwire.spatial.tables import SpatialTables
from hpcwire.physics.nwire.spatial.time_step import longest_step
from hpcwire.physics.nwire.system import ForceSums
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.pipeline.answers import Caution
from hpcwire.pipeline.layout import within
from hpcwire.scenario.objects import Scenario
from hpcwire.stages.nwire.geometry import Geometry
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.stages.nwire.spatial.analysis import analysis
from hpcwire.stages.nwire.spatial.cautions import cautions
from hpcwire.stages.nwire.spatial.start import spatial_start
from hpcwire.store.files import population_group


class SpatialGeometry(Geometry):
    system = SpatialSystem

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._start = start = spatial_start(scenario)
        self._model, self.part_size = start.model, part_size(annuli=start.model.annuli)
        self.tau_per_kyr, self.wires = start.model.tau_per_kyr, len(start)
        self.is_fixed, self._draw = start.is_fixed, lru_cache(1)(start.draw)

    def layout_fields(self) -> dict[str, Any]:
        start, keys = self._start, self.keys
        has_theory = keys.theory and start.cusp and not self._model.annuli
        own = {"geometry": keys.geometry, "disc_wires": start.disc_wires}
        return own | {"populations": self._populations, "theories": ["cusp"] * bool(has_theory)}

    def cautions(self) -> Iterator[Caution]:
        return cautions(self._start, self.draw(0))

    def draw(self, realisation: int) -> WireSet:
        return self._draw(realisation)

    def set_up(self, pool: Pool) -> tuple[SpatialTables, float, dict[str, Any]]:
        keys, model, first = self.keys, self._model, self.draw(0)
        found = choose_resolution(model, first, keys.tolerance, keys.l_max, pool.check_stop)
        tables = SpatialTables.of(model, found.l_max)
        longest = keys.step or longest_step(tables, first, pool.check_stop)
        arrays = within("mesh", found._asdict() | {"softening": model.softening})
        return tables, longest, arrays | {"tau_per_myr": 1000 * self.tau_per_kyr}

    def stored_tables(self, file: h5py.File) -> SpatialTables:
        return SpatialTables.of(self._model, int(file["mesh/l_max"][()]))

    def snapshot(
        self, start: WireSet, wires: WireSet, forces: list[ForceSums], *, first: bool
    ) -> dict[str, Any]:
        model, j = self._model, wires.points[J:E]
        arrays: dict[str, Any] = {
            "j_vector": j.T,
            "plunged": wires.plunged,
            "angular_momentum": model.mass * (j @ (wires.mass * wires.I)),
            "energy": model.mass * model.tau_per_kyr * forces[0].energy,
        }
        if not model.annuli:
            arrays["e_vector"] = wires.points[E:PHASE].T
        if first:
            precession = np.hstack([part for each in forces for part in each.omega])
            arrays |= {
                "I": wires.I,
                "mass": model.mass * wires.mass,
                "population": wires.population,
            }
            arrays |= {"omega": precession[APSIDAL], "plane_rate": precession[PLANE]}
            arrays |= {"eccentricity": eccentricities(wires.points), "row": self._start.rows(wires)}
        if self._start.disc_wires:
            velocity = np.sum([each for own in forces for each in own.velocities], axis=0)
            arrays |= self._disc_snapshot(DiscFrame.of(start), wires, velocity, first=first)
        return arrays

    def analysis(self, layout: NwireLayout, file: h5py.File, pool: Pool) -> dict[str, Any]:
        return analysis(layout, file, self._start, pool)

    @property
    def _populations(self) -> list[str]:
        if self._start.disc:
            return [population.name for population in self._start.disc.disc.populations]
        return self.scenario.orbits.populations if self.scenario.orbits else []

    def _disc_snapshot(
        self, frame: DiscFrame, wires: WireSet, velocity: Array, *, first: bool
    ) -> dict[str, Any]:
        shape, names = frame.shape(wires), self._populations
        arrays: dict[str, Any] = within("disc", shape)
        by_population = frame.thickness_by_population(
            wires, np.asarray(shape["normal"]), len(names)
        )
        for name, thickness in zip(names, by_population, strict=True):
            arrays[f"{population_group(name)}/thickness"] = thickness
        if first:
            a = wires.I[frame.members] ** 2 / self._model.GM
            arrays |= {
                "disc/a": [np.median(a[ring]) for ring in frame.rings],
                "disc/axes": frame.axes,
            }
        if not self._model.annuli:
            lost = self._model.mass * (wires.mass * wires.plunged)[frame.members]
            stars = np.divide(lost, self._start.star_masses(wires), out=0 * lost, where=lost > 0)
            arrays |= {"plunged_mass": lost.sum(), "plunged_stars": stars.sum()}
            vectors = frame.mean_vectors(wires, velocity)
            arrays |= {"eccentricity_vector": vectors[0], "eccentricity_velocity": vectors[1]}
        return arrays


make = SpatialGeometry
