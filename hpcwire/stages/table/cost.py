"""What the table will cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpcwire.errors import InputError
from hpcwire.physics.models.density import disc_radii
from hpcwire.pipeline.plan import flop_rate
from hpcwire.pipeline.progress import describe_seconds
from hpcwire.pipeline.stage import Row
from hpcwire.potential.mesh import FINE_ORDER, MOST_NODES, Mesh, precision
from hpcwire.potential.radial import working_bytes
from hpcwire.potential.wires import Wires
from hpcwire.stages.common.model import Model
from hpcwire.stages.table.tiling import Tiling
from hpcwire.store.disk import describe_bytes

KERNEL_ENTRY, WEIGHT_ENTRY, GAUSS_FORCE = 40, 60, 5500  # flops, measured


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
        grid = model.grid
        l, j = np.meshgrid(grid.steps * middles, (grid.covering_shape[1] - 1) * middles)
        wires = system.wires(grid.action(l).ravel(), grid.action(l + j).ravel())
        scaled = Wires(wires.a / system.softening, wires.e)
        density = FINE_ORDER / Mesh.choose(scaled, scaled, model.job.table.tolerance).panel_width
        inner, outer = scaled.pericentre, scaled.apocentre
        overlaps = np.minimum.outer(outer, outer) - np.maximum.outer(inner, inner)
        disc = np.ptp(disc_radii(domain, system.GM, 2)) / system.softening
        return cls(
            density * disc, density * (outer - inner).mean(), density * overlaps.clip(0).mean()
        )


def flops(model: Model) -> float:
    stage, table, nodes = Tiling.plan(model), model.job.table, RadialExtents.of(model)
    pairs = 0.5 * stage.wires**2
    if table.method == "gauss":
        return pairs * GAUSS_FORCE * table.gauss_samples * (table.gauss_angles // 2 + 1)
    size = np.dtype(precision(table.tolerance)).itemsize / 8
    products = 2 * size * pairs * (1.5 * nodes.overlap + 600)
    fields = (
        0.5 * stage.wires * (stage.side + 1) * (nodes.wire + 500) * (500 * size + 2 * WEIGHT_ENTRY)
    )
    kernels = 0.5 * stage.side**2 * (nodes.disc + 500) * 192 * KERNEL_ENTRY
    return (table.harmonics + 1) * (products + fields + kernels)


def memory(model: Model, ranks: int) -> float:
    table, tiling = model.job.table, Tiling.plan(model)
    tile = working_bytes(tiling.tile, tiling.tile, table.harmonics, precision(table.tolerance))
    return tile + 64 * tiling.tile**2 + 64 * tiling.wires


def facts(model: Model) -> Iterator[Row]:
    tiling = Tiling.plan(model)
    yield "wires", str(tiling.wires)
    yield "pairs", str(tiling.wires * (tiling.wires + 1) // 2)
    yield "tiles", f"{len(tiling) - 1} (the most ranks that the table can use)"


def require_mesh(model: Model) -> None:
    if (nodes := RadialExtents.of(model).disc) > MOST_NODES:
        weights = 8 * nodes * (model.job.table.harmonics + 1)
        raise InputError(
            f"disc.softening: {model.system.softening:g} mpc would need a radial mesh of "
            f"{nodes:.2g} nodes ({describe_bytes(weights)} of weights a wire) and "
            f"{describe_seconds(flops(model) / flop_rate())} of one core. "
            f"The limit is {MOST_NODES:.0e} nodes; raise the softening."
        )
