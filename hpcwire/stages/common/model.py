"""From a job's settings to the physical system that they describe."""

from dataclasses import replace
from functools import cached_property
from math import prod
from typing import Any

from hpcwire.job import sections
from hpcwire.job.schema import Job, flattened, resolved
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.kinetic.landau import LINE_NODES, ExactCouplings
from hpcwire.physics.kinetic.precession import Precession
from hpcwire.physics.kinetic.resonance import Bath
from hpcwire.physics.models.system import Cusp, System
from hpcwire.stages.common.shapes import Shapes
from hpcwire.stages.common.validity import validity_warnings

DOMAIN_KEYS = ("grid.l_min", "grid.l_max", "grid.jr_max")
SHAPE_KEYS = ("model", "radius", "width", "dispersion", "inner_radius", "outer_radius", "taper")


class Model:
    """What the disc's stages compute on."""

    def __init__(self, job: Job) -> None:
        shapes = Shapes(job)
        self.job = job = shapes.job  # with what a catalogue supplies
        self._notes, self._digests = shapes.notes, shapes.digests
        self.stars = shapes.catalogue.sample() if shapes.catalogue else None
        self._summary = {"catalogue": shapes.catalogue.summarise()} if shapes.catalogue else {}
        self.system = System(
            black_hole_mass=job.black_hole.mass,
            relativity=job.black_hole.relativity,
            disc_mass=job.disc.mass,
            softening=job.disc.softening,
            domain=shapes.domain,
            populations=shapes.populations,
            cusp=Cusp(job.cusp.mass, job.cusp.radius, job.cusp.slope) if job.cusp else None,
        )
        self.grid = Grid(shapes.domain, job.grid.n)

    def warnings(self) -> list[str]:
        return [*self._notes, *validity_warnings(self.system, self.grid, self.precession)]

    def summarise(self) -> dict[str, Any]:
        return {"tau_per_myr": self.system.tau_per_myr} | self._summary

    def grid_size(self) -> str:
        return f"grid.n = {self.grid.n} gives {prod(self.grid.covering_shape):.4g} wires"

    @cached_property
    def precession(self) -> Precession:
        return Precession.of(self.system)

    @cached_property
    def bath(self) -> Bath:
        return Bath.of(self.system, self.precession)

    def couplings(self, line_nodes: int = LINE_NODES) -> ExactCouplings:
        system, table = self.system, self.job.table
        return ExactCouplings(
            self.bath, system.GM, system.softening, table.harmonics, table.tolerance, line_nodes
        )

    def refined(self) -> tuple[Precession, ExactCouplings]:
        """With every mesh twice as fine, to check the exact couplings."""
        precession = Precession.of(self.system, fineness=2)
        bath = Bath.of(self.system, precession, fineness=2)
        return precession, replace(self.couplings(3 * LINE_NODES), bath=bath)

    def duration(self, section: sections.Timed) -> float:
        """As tau."""
        return section.tau if section.time is None else section.time * self.system.tau_per_kyr

    def settings(self, *names: str) -> dict[str, Any]:
        """The settings with these names or in these tables, with files and functions by value."""
        settings = flattened(resolved(self.job)) | self._digests
        return {
            key: value
            for key, value in settings.items()
            if any(key == name or key.startswith(f"{name}.") for name in names)
        }

    def domain_settings(self) -> dict[str, Any]:
        """Those that fix the domain. Its bounds are there too, as a DF table may move them."""
        given = self.settings(*DOMAIN_KEYS)
        if len(given) == len(DOMAIN_KEYS):
            return given
        shape = self.settings(
            "grid.radial_extent", "grid.action_extent", *(f"disc.{k}" for k in SHAPE_KEYS)
        )
        bounds = ", ".join(f"{bound:.10g}" for bound in vars(self.system.domain).values())
        return given | shape | {"the action domain": bounds}

    def dynamics_settings(self) -> dict[str, Any]:
        """Those that A and D depend on, whatever the grid."""
        names = "black_hole", "cusp", "disc", "table.harmonics", "table.tolerance"
        return self.settings(*names) | self.domain_settings()
