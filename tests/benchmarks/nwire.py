"""Prints the cost of N wires beside its targets. Run it on an idle machine; it needs 4 GB.

python tests/benchmarks/nwire.py [the most wires, 10^7 by default]
"""

import json
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from hpcwire.parallel.threads import one_thread
from hpcwire.physics.nwire.wire_set import WireSet
from hpcwire.pipeline.plan import core_seconds
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire.stage import NwireStage

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import command, job_file, job_with
from timing import seconds, yardstick, yardsticks
from wires import drawn, gauss_velocities, soft, system_of


def forces(system):
    amplitudes = system.amplitudes()
    for part in system.parts:
        part.velocities(amplitudes)


def force_cost(label, job, repeats=5):
    _, start, tables = drawn(job)
    system = system_of(tables, start)
    forces(system)
    cost = yardsticks(lambda: forces(system), repeats)
    print(f"forces on {len(start.I):.0e} wires, {label}: {cost:.3g} yardsticks", flush=True)
    return cost, start, tables


def linearity(most):
    """Time is of the forces and of one step. Memory is the peak of the wires' arrays in a step."""
    for wires in most // 100, most // 10, most:
        cost, start, tables = force_cost(
            "k <= 2", soft(nwire__wires=wires), 3 if wires == most else 7
        )
        tracemalloc.start()
        system = system_of(tables, start)
        system.advance(0.0, 2.0)
        peak = tracemalloc.get_traced_memory()[1] + sum(each.nbytes for each in start)
        tracemalloc.stop()
        step = seconds(lambda system=system: system.advance(2.0, 2.0))
        print(f"    a million: {1e6 / wires * cost:.3g} yardsticks (target 0.5); ", end="")
        print(f"a wire: {1e9 * step / wires:.0f} ns a step, and {peak / wires:.0f} bytes")
        yield wires, cost
        del system, start


def against_pairs(costs):
    """All harmonics at once, with the 64 points along a wire that 1 % needs at this softening."""
    _, start, _ = drawn(soft(nwire__wires=300), 0.16)
    few = WireSet(*(each[..., ::3] for each in start))
    gauss_velocities(few, 20.0, samples=2)  # compiles
    pair = yardsticks(lambda: gauss_velocities(few, 20.0, samples=64), 3) / (100 * 99)
    print(f"Gauss' method: {pair:.2g} yardsticks a pair, from 100 wires")
    for wires, cost in costs:
        print(f"    so {pair * wires**2 / cost:.2g} times our cost at {wires:.0e} wires")


def stage_seconds(job, ranks):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arguments = job_file(folder, job), "-o", folder / "out", "--only", "nwire", "--no-report"
        subprocess.run(command("run", *arguments, ranks=ranks), check=True, capture_output=True)
        return json.loads((folder / "out/summary.json").read_text())["seconds"]["nwire"]


def side_by_side(job):
    """The slower of two separate runs at once, which shows what the machine's two cores allow."""
    with ThreadPoolExecutor(2) as threads:
        return max(threads.map(stage_seconds, [job, job], [1, 1]))


def two_ranks(wires, repeats):
    """The whole stage, with its set-up, snapshots and checkpoints."""
    job, rounds = soft(nwire__wires=wires, nwire__tau=100, nwire__snapshots=3), []
    print(f"one realisation of {wires:.0e} wires, 1 rank over 2:")
    for _ in range(repeats):
        one, two, both = stage_seconds(job, 1), stage_seconds(job, 2), side_by_side(job)
        rounds.append((one, one / two, 2 * one / both))
        print(f"    {one:.1f} / {two:.1f} s = {one / two:.2f}, of {2 * one / both:.2f}", flush=True)
    one, ratio, allowed = np.median(rounds, axis=0)
    print(f"    the median is {ratio:.2f} (target 1.7), and two separate runs give {allowed:.2f}")
    foreseen = core_seconds(disc_scenario(job), [NwireStage])["nwire"]
    print(f"    hpcwire plan over the real time: {foreseen / one:.2f}", flush=True)


def main(most=10**7):
    print(f"a yardstick is {yardstick():.3f} s")
    against_pairs(list(linearity(most)))
    force_cost("k <= 8", soft(nwire__wires=most // 10, nwire__harmonics=8))
    force_cost("k <= 8, the paper's softening", job_with({"nwire.wires": most // 10}))
    two_ranks(most // 10, repeats=5)


if __name__ == "__main__":
    with one_thread():
        main(*(int(float(word)) for word in sys.argv[1:]))
