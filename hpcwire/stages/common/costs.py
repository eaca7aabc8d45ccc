"""What the stages' estimates of their cost share.

Costs are measured, in the double-precision flops that a matrix product does in the same time.
"""

from dataclasses import dataclass

import numpy as np

from hpcwire.physics.models.density import disc_radii
from hpcwire.potential.mesh import FINE_ORDER, Mesh
from hpcwire.potential.wires import Wires
from hpcwire.stages.common.model import Model

KERNEL_ENTRY, WEIGHT_ENTRY, SET_UP = 40, 60, 4e10


@dataclass(frozen=True)
class RadialExtents:
    """In nodes of the radial mesh, for typical wires of the domain."""

    disc: float
    wire: float
    overlap: float

    @classmethod
    def of(cls, model: Model) -> "RadialExtents":
        system, domain = model.system, model.system.domain
        middles = (np.arange(12) + 0.5) / 12
        L, Jr = np.meshgrid(
            domain.L_min + (domain.L_max - domain.L_min) * middles, domain.Jr_max * middles
        )
        wires = system.wires(L.ravel(), (L + Jr).ravel())
        scaled = Wires(wires.a / system.softening, wires.e)
        density = FINE_ORDER / Mesh.choose(scaled, scaled, model.job.table.tolerance).panel_width
        inner, outer = scaled.pericentre, scaled.apocentre
        overlaps = np.minimum.outer(outer, outer) - np.maximum.outer(inner, inner)
        disc = np.ptp(disc_radii(domain, system.GM, 2)) / system.softening
        return cls(
            density * disc, density * (outer - inner).mean(), density * overlaps.clip(0).mean()
        )


def line_flops(model: Model) -> float:
    """One wire's exact coefficients."""
    per_node = 192 * KERNEL_ENTRY + 100 * WEIGHT_ENTRY
    return (model.job.table.harmonics + 1) * (RadialExtents.of(model).wire + 1200) * per_node
