"""What the benchmarks share: the yardstick, and a line of output."""

import time
from statistics import median

import numpy as np


def yardstick(clock=time.perf_counter):
    """The seconds of one product of two 2000 x 2000 matrices. BLAS must be held to one thread."""
    matrix, seconds = np.random.default_rng(0).random((2000, 2000)), []
    for _ in range(5):
        started = clock()
        matrix @ matrix
        seconds.append(clock() - started)
    return median(seconds)


def show(what, figure, unit, *, most=None):
    target = f"at most {most:g}{'  MISSED' * bool(figure > most)}" if most else ""
    print(f"{what:<60} {figure:>9.4g} {unit:<11} {target}", flush=True)
