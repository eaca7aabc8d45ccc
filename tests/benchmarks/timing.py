"""What the benchmarks share: the yardstick, and a line of output."""

import time
from statistics import median

import numpy as np


def yardstick(clock=time.perf_counter, products=5):
    """The seconds of one product of two 2000 x 2000 matrices. BLAS must be held to one thread."""
    matrix, seconds = np.random.default_rng(0).random((2000, 2000)), []
    for _ in range(products):
        started = clock()
        matrix @ matrix
        seconds.append(clock() - started)
    return median(seconds)


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def yardsticks(action, repeats=3):
    """The median of ratios, each to a yardstick taken just before."""
    return median(1 / yardstick(products=1) * seconds(action) for _ in range(repeats))


def show(what, figure, unit, *, most=None):
    target = f"at most {most:g}{'  MISSED' * bool(figure > most)}" if most else ""
    print(f"{what:<60} {figure:>9.4g} {unit:<11} {target}", flush=True)
