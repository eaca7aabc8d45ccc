"""A model of the table on many ranks, from the master's measured costs. It is only a model."""

import subprocess
import sys
import time
from collections import deque
from math import ceil

import numpy as np

import hpcwire
from hpcwire.parallel.launch import world
from hpcwire.parallel.pool import Pool, Work
from hpcwire.parallel.stopping import StopRequest
from hpcwire.pipeline.folder import Folder
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.registry import PIPELINE
from hpcwire.stages.table.stage import TableStage
from hpcwire.store.checkpoint import checkpointing

FILESYSTEM = 10e9  # bytes a second from all ranks under mpio: an assumption


def writing_seconds(scenario, scratch):
    """To create a table, and to write, checksum, sync and mark every tile, computing nothing."""
    stage, started = TableStage.plan(scenario), time.perf_counter()
    path = Folder(scratch, PIPELINE).create(TableStage, scenario).path
    with checkpointing(path, stage) as checkpoint:
        for number, block in enumerate(stage.blocks["tiles"]):
            tile = np.ones([span.stop - span.start for span in stage.spans(number)])
            checkpoint.save(block, {"u0": tile, "coupling": tile})
            checkpoint.commit(now=True)
    seconds = time.perf_counter() - started
    path.unlink()
    return seconds


class Nothing(Work):
    def compute(self, task):
        return [(task, 0)]  # like a receipt


def master_seconds_per_task(tasks=20000):
    """The processor time of the master's main thread, which is what many workers queue for."""
    pool = Pool(world(), StopRequest())

    def program():
        with pool.working(Nothing()):
            started = time.thread_time()
            pool.farm(deque(range(tasks)), lambda task, reply: None)
            print((time.thread_time() - started) / tasks)

    pool.lead(program)


def start_up_seconds(scratch):
    """A whole run on two ranks, of a table too small to matter. The files are in the cache."""
    words = "-m", "hpcwire", "run", "--set=grid.n=4", "--only=table", "--no-report"
    started = time.perf_counter()
    subprocess.check_output(
        ["mpiexec", "-n", "2", sys.executable, *words, "-o", scratch / "start-up"],
        stderr=subprocess.DEVNULL,
    )
    return time.perf_counter() - started


def print_model(seconds_per_pair, scratch):
    start_up = start_up_seconds(scratch)
    per_task = float(subprocess.check_output(["mpiexec", "-n", "2", sys.executable, __file__]))
    sample = disc_scenario(hpcwire.Job(grid={"n": 120}))
    rank_0 = 16 * TableStage.plan(sample).wires ** 2 / writing_seconds(sample, scratch)
    print(
        f"\nA model, from a measured {1e6 * seconds_per_pair:.1f} us a pair, "
        f"{1e6 * per_task:.0f} us of the master's time a task, {rank_0 / 1e9:.2f} GB/s for "
        f"rank 0's writing, and {start_up:.1f} s in which two ranks start and end.\n\n"
        "| n | tiles | seconds with MPI-IO (efficiency): 100 ranks | 1000 ranks | 4000 ranks "
        f"| with rank 0 writing |\n{'| --- ' * 6}|"
    )
    for n in 300, 600, 1200:
        stage = TableStage.plan(disc_scenario(hpcwire.Job(grid={"n": n})))
        tiles, size, tile = stage.tiles, 16 * stage.wires**2, seconds_per_pair * stage.tile**2
        cells = []
        for ranks in 100, 1000, 4000:
            busy = max(ceil(tiles / ranks) * tile, tiles * per_task)
            mpio, serial = (start_up + max(busy, size / rate) for rate in (FILESYSTEM, rank_0))
            cells.append(f"{mpio:,.0f} ({100 * tiles * tile / ranks / mpio:.0f} %)")
        print(f"| {n} | {tiles:,} | {' | '.join(cells)} | {serial:,.0f} |")


if __name__ == "__main__":
    master_seconds_per_task()
