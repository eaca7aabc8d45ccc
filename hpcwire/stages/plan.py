"""What a job will cost, and the refusal of one that cannot fit."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path

import numpy as np
import psutil

from hpcwire.errors import InputError
from hpcwire.physics.evolution.mean_field import RADII
from hpcwire.physics.models.density import disc_radii
from hpcwire.physics.stars.langevin import most_steps
from hpcwire.physics.stars.track import Track
from hpcwire.potential.mesh import FINE_ORDER, MOST_NODES, Mesh, precision
from hpcwire.potential.radial import working_bytes
from hpcwire.potential.wires import Wires
from hpcwire.stages import folder as contents
from hpcwire.stages.interaction import CACHE_BYTES
from hpcwire.stages.langevin import LangevinStage
from hpcwire.stages.model import Model
from hpcwire.stages.progress import describe_seconds
from hpcwire.stages.stage import Stage
from hpcwire.stages.star_theory import choose_nodes, node_wires
from hpcwire.stages.table import TableStage
from hpcwire.store.disk import describe_bytes, free_bytes
from hpcwire.store.files import file_size

BASE_BYTES = 350e6  # Python, numba, matplotlib and the meshes
# Measured costs, in the double-precision flops that a matrix product does in the same time.
KERNEL_ENTRY, WEIGHT_ENTRY, GAUSS_FORCE, LANGEVIN_STEP = 40, 60, 5500, 350
TABLE_LINE, TABLE_ENTRY, SET_UP, REPORT = 5e7, 500, 4e10, 3e11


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


def table_flops(model: Model) -> float:
    stage, table, nodes = TableStage.plan(model), model.job.table, RadialExtents.of(model)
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


def line_flops(model: Model) -> float:
    """One wire's exact coefficients."""
    per_node = 192 * KERNEL_ENTRY + 100 * WEIGHT_ENTRY
    return (model.job.table.harmonics + 1) * (RadialExtents.of(model).wire + 1200) * per_node


def langevin_steps(model: Model) -> float:
    """Of all stars, from a rough track: a large softening, few harmonics and few nodes."""
    job, softening = model.job.langevin, max(model.system.softening, 0.01 * model.job.disc.radius)
    rough = replace(model.couplings(24), softening=softening, harmonics=16, tolerance=1e-3)
    wires = node_wires(model, *choose_nodes(model, 48))
    track = Track.through(wires[0], *rough.coefficients(*wires))
    return job.stars * sum(most_steps(track, mass, model.duration(job)) for mass in job.star_masses)


def core_seconds(model: Model) -> dict[str, float]:
    """On one core of this machine. The evolution's cost cannot be known beforehand."""
    wires, exact = prod(model.grid.shape), model.job.landau.couplings == "exact"
    each = line_flops(model) if exact else TABLE_LINE + TABLE_ENTRY * wires
    track = LangevinStage.plan(model).nodes * line_flops(model)
    flops = {
        "table": table_flops(model),
        "landau": SET_UP + wires * each,
        "langevin": SET_UP + track + LANGEVIN_STEP * langevin_steps(model),
        "report": REPORT,
    }
    rate = flop_rate()
    return {name: count / rate for name, count in flops.items()}


def flop_rate() -> float:
    matrix, seconds = np.ones((600, 600)), []
    for _ in range(5):
        started = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - started)
    return 2 * len(matrix) ** 3 / min(seconds)


def memory_per_rank(model: Model, stages: list[type[Stage]], ranks: int) -> float:
    """The peak, which rank 0 reaches."""
    table, stage, job = model.job.table, TableStage.plan(model), model.job.langevin
    rows, faces, masses = model.grid.shape[1], prod(model.grid.shape), len(job.star_masses)
    tile = working_bytes(stage.tile, stage.tile, table.harmonics, precision(table.tolerance))
    # A face resonates with about 12 / rows of all faces, at 12 bytes each.
    resonances = 12 * min(1, 12 / rows) * faces**2 / ranks
    couplings = min(8 * faces**2 / ranks, CACHE_BYTES) + 64 * rows * faces
    needs = {
        "table": tile + 64 * stage.tile**2 + 64 * stage.wires,
        "landau": (24 * rows + 3000) * stage.wires,
        "langevin": 8 * job.stars * (masses + 3) + 768 * job.nodes * job.snapshots * masses,
        "evolve": 48 * RADII * faces + resonances + couplings,
    }
    return BASE_BYTES + max(needs[kind.name] for kind in stages)


def disk_bytes(model: Model, stages: list[type[Stage]]) -> int:
    return sum(file_size(kind.plan(model).datasets()) for kind in stages)


def machine_memory() -> float:
    limits = [psutil.virtual_memory().total]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_room(
    model: Model, stages: list[type[Stage]], folder: Path, ranks: int | None, *, overwrite: bool
) -> None:
    """Refuse what cannot be done. No `ranks` means another machine, whose memory is unknown."""
    if (nodes := RadialExtents.of(model).disc) > MOST_NODES:
        weights = 8 * nodes * (model.job.table.harmonics + 1)
        raise InputError(
            f"disc.softening: {model.system.softening:g} mpc would need a radial mesh of "
            f"{nodes:.2g} nodes ({describe_bytes(weights)} of weights a wire) and "
            f"{describe_seconds(table_flops(model) / flop_rate())} of one core. "
            f"The limit is {MOST_NODES:.0e} nodes; raise the softening."
        )
    outdated = contents.outdated(folder, model, overwrite=True) if overwrite else []
    redone = [type(file.stage) for file in outdated]
    new = [kind for kind in stages if kind in redone or not kind.path(folder).exists()]
    free = free_bytes(folder) + sum(file.path.stat().st_size for file in outdated)
    sizes = f"grid.n = {model.grid.n} gives {prod(model.grid.covering_shape):.4g} wires"
    if (needed := disk_bytes(model, new)) > free:
        largest = max(new, key=lambda kind: disk_bytes(model, [kind]))
        cause = (
            f"langevin.stars = {model.job.langevin.stars}" if largest is LangevinStage else sizes
        )
        raise InputError(
            f"not enough disk space: the job needs {describe_bytes(needed)} more in {folder}, "
            f"which has {describe_bytes(free)} free ({cause})"
        )
    if ranks and (memory := memory_per_rank(model, stages, ranks)) > machine_memory():
        raise InputError(
            f"not enough memory: the job needs {describe_bytes(memory)} a rank, and this machine "
            f"has {describe_bytes(machine_memory())} ({sizes}). Lower grid.n, table.tile or "
            "langevin.stars; the evolve stage needs less a rank on more ranks."
        )


def describe_plan(model: Model) -> list[str]:
    stages, table, seconds = contents.stages_of(model), TableStage.plan(model), core_seconds(model)
    parts = ", ".join(f"{name} {describe_seconds(value)}" for name, value in seconds.items())
    unknown = "; evolve is not included" if model.job.evolve else ""
    return [
        f"wires            {table.wires}",
        f"pairs            {table.wires * (table.wires + 1) // 2}",
        f"tiles            {len(table) - 1} (the most ranks that the table can use)",
        f"memory per rank  {describe_bytes(memory_per_rank(model, stages, 1))}",
        f"disk             {describe_bytes(disk_bytes(model, stages))} of HDF5, and 3 MB of report",
        f"core-hours       {sum(seconds.values()) / 3600:.2g} ({parts}{unknown})",
    ]
