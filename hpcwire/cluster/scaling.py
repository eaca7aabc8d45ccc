"""How the stages speed up on the ranks of an allocation."""

import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from math import ceil
from pathlib import Path
from typing import Any

from hpcwire.job.presentation import presenting
from hpcwire.job.schema import Job, with_settings
from hpcwire.parallel import launch
from hpcwire.parallel.console import say
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.parallel.threads import one_thread
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.progress import Progress
from hpcwire.pipeline.stage import Kind, Run, stage_path
from hpcwire.stages.registry import PIPELINE
from hpcwire.store import disk

WORTHWHILE = 0.7  # the least efficiency at which more ranks are advised; a common rule of sites
_SMALL_TABLE = {"grid.n": 12, "landau.sensitivity": False}
_DRESSED = _SMALL_TABLE | {"landau.collective": True, "landau.tolerance": 0.1}
_CUSP = {"cusp.mass": 1e6, "cusp.radius": 1000, "sphere.a_nodes": 9, "sphere.j_nodes": 9}
# For each stage that can use several ranks, a job in which it takes one core some seconds.
PIECES: dict[str, dict[str, Any]] = {
    "modes": {"modes.harmonics": [1, 2], "modes.tolerance": 0.1},
    "response": _DRESSED,
    "table": {"grid.n": 48, "table.tile": 96},
    "landau": {"grid.n": 24},
    "langevin": _SMALL_TABLE | {"langevin.stars": 40000},
    "feeding": _SMALL_TABLE | {"feeding.rings": 7},
    "evolve": _SMALL_TABLE | {"evolve.tau": 100, "evolve.snapshots": 3},
    "nwire": {
        "disc.softening": 20,
        "nwire": {"wires": 2000, "realisations": 32, "harmonics": 2, "tolerance": 0.1},
        "nwire.tau": 40,
        "nwire.snapshots": 3,
        "nwire.theory": False,
    },
    "sphere": _CUSP | {"sphere.l_max": 6},
    "nucleus": _CUSP | {"sphere.l_max": 2, "nucleus.time": 1e4, "nucleus.resolution": 0.5},
}


def measure(folder: Path) -> int:
    """Every rank must call it. Returns the exit status."""
    with one_thread():
        pool = Pool(launch.world(), StopRequest())
        pool.lead(partial(_measure, pool, folder.absolute()))
    return 0


def rank_counts(size: int) -> list[int]:
    """1, 2, 4 and so on, and then all."""
    return sorted({size, *(2**power for power in range(size.bit_length()))})


def worth_asking_for(seconds: dict[int, float]) -> int:
    """Of these counts of ranks, the quickest among those that are used well enough."""
    efficient = (n for n in seconds if seconds[1] / (n * seconds[n]) >= WORTHWHILE)
    return min(efficient, key=seconds.__getitem__)


def _measure(pool: Pool, folder: Path) -> None:
    counts = rank_counts(pool.size)
    say("scaling   seconds (efficiency) of a small fixed job for each stage")
    say(_row("ranks", [str(count) for count in counts], "worth"))
    home = next(path for path in (folder, *folder.parents) if path.is_dir())
    total = dict.fromkeys(counts, 0.0)
    for name, settings in PIECES.items():
        job = Job(**with_settings({}, settings))
        with (
            disk.writing(home),
            tempfile.TemporaryDirectory(".partial", ".hpcwire-", home, True) as scratch,
            presenting(job),
        ):
            seconds = _time_stage(name, job, Folder(Path(scratch), PIPELINE), pool)
        say(_timings(name, seconds))
        if name == "table":  # the manual's model, short of start-up and the filesystem
            layout = PIPELINE.stages[name].plan(PIPELINE.build(job, {}))
            tiles = len(layout.blocks["tiles"].numbers)
            model = [f"({tiles / (n * ceil(tiles / n)):.0%})" for n in counts]
            say(_row("  model", model, ""))
        total = {count: total[count] + seconds[count] for count in counts}
    say(_timings("all", total))
    best = worth_asking_for(total)
    more = "Try a larger allocation too." if best == pool.size else "Larger jobs can use more."
    say(f"advice    ask for {best} rank{'s' * (best > 1)} for jobs of this size. {more}")


def _time_stage(name: str, job: Job, folder: Folder, pool: Pool) -> dict[int, float]:
    """By the count of ranks. A first pass, not timed, compiles and makes what the stage needs."""
    scenario, stages = PIPELINE.build(job, {}), PIPELINE.chosen(job, only=name)
    products = {
        kind.name: cache(partial(kind.product, stage_path(folder.path, kind.name), scenario))
        for kind in stages
    }

    def compute(kind: Kind, ranks: Pool) -> float:
        needed = {each: products[each] for each in kind.needs if each in products}
        disk.remove(stage_path(folder.path, kind.name))
        started = time.perf_counter()
        folder.create(kind, scenario)
        kind.plan(scenario).compute(Run(folder.path, scenario, ranks, Progress(quiet=True), needed))
        return time.perf_counter() - started

    for kind in stages:
        compute(kind, pool)
    seconds = {}
    for count in rank_counts(pool.size):
        pool.meanwhile(partial(_on_first_ranks, count))
        seconds[count] = _on_first_ranks(count, partial(compute, stages[-1]))
    return seconds


def _on_first_ranks(count: int, program: Callable[[Pool], float] = lambda _: 0) -> float:
    """Every rank must call it. Rank 0 runs `program`, and those beyond `count` return at once."""
    world = launch.world()
    comm = world.Split(world.rank >= count) if world else None
    try:
        if world and world.rank >= count:
            return 0
        pool = Pool(comm if count > 1 else None, StopRequest())  # type: ignore[arg-type]
        return pool.lead(partial(program, pool))
    finally:
        if comm:
            comm.Free()


def _timings(name: str, seconds: dict[int, float]) -> str:
    cells = [f"{each:.2f} ({seconds[1] / (count * each):.0%})" for count, each in seconds.items()]
    return _row(name, cells, str(worth_asking_for(seconds)))


def _row(name: str, cells: list[str], worth: str) -> str:
    return f"{name:<9}{''.join(f'{cell:>15}' for cell in cells)}{worth:>7}".rstrip()
