"""Exact A and D to a tolerance, over all ranks.

Each wire is computed at a fineness and at twice that, and then on ever finer meshes until its
values converge. Where it stops depends on that wire alone.
"""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.parallel.calls import Calls
from hpcwire.parallel.pool import Pool
from hpcwire.physics.disc.kinetic import convergence
from hpcwire.physics.disc.kinetic.accuracy import ROUGHEST, peaks
from hpcwire.physics.disc.kinetic.convergence import Refined, WireBatch, shortfall
from hpcwire.physics.disc.kinetic.exact import ExactCouplings, series_at
from hpcwire.physics.disc.kinetic.theory import KineticTheory
from hpcwire.pipeline.progress import Progress
from hpcwire.potential.field import compile_field
from hpcwire.scenario.advice import limits
from hpcwire.scenario.objects import DiscScenario
from hpcwire.tasks.response import dressed_in_memory, dressing_flops

ROUNDS = ((ROUGHEST, 1), (2,), (4,), (8,))  # the finenesses of each
TASK_WIRES = 16  # at a fineness of 1; fewer in later rounds, so that tasks cost about the same


def warm_up(pool: Pool, theory: KineticTheory) -> None:
    """The workers load their kernels and tables, while rank 0 makes its meshes.

    It then computes one wire, so that they find the rest of the kernels in the cache too.
    """
    if pool.size > 1:
        compile_field()
        series = [series_at(each, theory.last_harmonic).orders for each in sum(ROUNDS[:2], ())]
        pool.meanwhile(partial(compile_field, *series))
        theory.couplings(ROUGHEST).compile()


def refine(
    scenario: DiscScenario,
    pool: Pool,
    batches: Mapping[int, WireBatch],
    finish: Callable[[int, Refined], None],
    tick: Callable[[bool], None] = lambda ending: None,
) -> None:
    """Call `finish` for each batch as soon as it has converged, or has had its last round."""
    unfinished = {key: convergence.Convergence(batch) for key, batch in batches.items()}

    def receive(task: Any, results: list[Array]) -> None:
        key, wires = task[0]
        unfinished[key].update(wires, results)
        waiting[key] -= 1
        # Once a further round is certain, its meshes are made during this one, or all would wait.
        if further and not ahead and pool.size > 1 and unfinished[key].unconverged[wires].any():
            ahead.append(thread.submit(meshes, further))
        if not waiting[key] and (not further or not unfinished[key].unconverged.any()):
            finish(key, unfinished.pop(key).result())

    def meshes(finenesses: tuple[float, ...]) -> list[ExactCouplings]:
        return [scenario.theory.couplings(each) for each in finenesses]

    ahead: list[Future[list[ExactCouplings]]] = []
    for finenesses in ROUNDS:
        if not unfinished:
            break
        further = dict(pairwise(ROUNDS)).get(finenesses)
        size, tasks = max(TASK_WIRES // int(finenesses[-1]) ** 2, 1), deque[Any]()
        for key, state in unfinished.items():
            wires, (L, I, _) = np.flatnonzero(state.unconverged), batches[key]
            parts = np.array_split(wires, -(-len(wires) // size))
            tasks.extend(((key, part), (L[part], I[part])) for part in parts)
        waiting = Counter(key for (key, _), _ in tasks)
        pool.check_stop()
        couplings = ahead.pop().result() if ahead else meshes(finenesses)
        calls = Calls(partial(_at_each_fineness, couplings), couplings[0].compile)
        with pool.working(calls), ThreadPoolExecutor(1) as thread:
            pool.farm(tasks, receive, tick)


def _at_each_fineness(couplings: list[ExactCouplings], L: Array, I: Array) -> list[Array]:
    return [each.with_tails(L, I) for each in couplings]


def batch_to_tolerance(scenario: DiscScenario, L: Array, I: Array, sample: Array) -> WireBatch:
    """Wires whose A and D must meet the tolerance, over the peaks of a `sample` of terms."""
    scales = scenario.job.landau.tolerance * peaks(scenario.disc, sample)
    return WireBatch(L, I, np.broadcast_to(np.diag(1 / scales)[..., None], (2, 2, len(L))))


def refined_wires(scenario: DiscScenario, pool: Pool, L: Array, I: Array) -> tuple[Refined, float]:
    """Any wires, to the tolerance over the disc's peaks, with no checkpoint; and the shortfall."""
    scenario, found = dressed_in_memory(scenario, pool), {0: Refined(*np.zeros((2, 2, 0)))}
    batch = batch_to_tolerance(scenario, L, I, convergence.pilot_sample(scenario.theory)[1])
    refine(scenario, pool, {0: batch} if len(L) else {}, found.__setitem__)
    return found[0], shortfall(batch.error_weights, found[0].errors).max(initial=0)


def warn_if_short(scenario: DiscScenario, progress: Progress, whose: str, shortfall: float) -> None:
    """Warn if `whose` coefficients have more than the error that they were allowed."""
    if shortfall > 1:
        job = scenario.job.landau
        missed = tolerance_missed(shortfall * job.tolerance, job.tolerance, job.collective)
        progress.warn(f"{whose} {missed}")


def tolerance_missed(error: float, tolerance: float, dressed: bool) -> str:
    """The end of that warning, with what to do about it."""
    (least, most), cure = limits("landau.tolerance"), "For"
    if dressed and tolerance > least:
        cure = "Lower it, if `hpcwire plan` then shows a finer response, or for"
    elif not dressed and error <= most:
        cure = "Raise landau.tolerance to that, or for"
    return (
        f"coefficients miss landau.tolerance{'' if dressed else ' even on the finest meshes'}, "
        f"with an error of {error:.2g} of their peaks. {cure} a smoother problem raise "
        "disc.softening"
    )


def refinement_flops(scenario: DiscScenario, wires: int, *, least: bool = False) -> float:
    """The cost of `refine`, in the flops of a matrix product that takes as long.

    In FPC18's disc, a third of the wires need the second round at a tolerance of 1e-3. In a soft
    disc few do, and the `least` cost is that of the first round alone.
    """
    flops, tolerance = 3e10, scenario.job.landau.tolerance  # the meshes' set-up
    dressing = dressing_flops(scenario)
    for finenesses in ROUNDS[:1] if least else ROUNDS:
        share = min(1, 5e-3 / (tolerance * finenesses[-1] ** 4)) if finenesses[-1] > 1 else 1
        flops += wires * share * (sum(map(ExactCouplings.flops, finenesses)) + dressing)
    return flops
