"""The evolving nucleus' speed beside its targets, in processor time on one core."""

import resource
import time
from dataclasses import replace
from statistics import median

import numpy as np
from evolving_nuclei import GYR, NUCLEI, with_renewals
from timing import show

from hpcwire.parallel.threads import one_thread
from hpcwire.physics.sphere.evolution.stepping import Evolution

TWO_MASSES, MATRIX = NUCLEI["two masses"], np.random.default_rng(0).random((2000, 2000))


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def yardsticks(work, repeats=5):
    return median(seconds(work) / seconds(lambda: MATRIX @ MATRIX) for _ in range(repeats))


def evolve(nucleus, **options):
    evolution = Evolution(nucleus, waves=True, **options)
    evolution.advance(evolution.initial, 10 * GYR)


def split(parts):
    """The same nucleus, with each family in so many."""
    families = tuple(replace(each, mass=each.mass / parts) for each in TWO_MASSES.families) * parts
    return replace(TWO_MASSES, cusp=replace(TWO_MASSES.cusp, families=families))


def main():
    evolve(TWO_MASSES, isotropic=True, resolution=0.5)  # these compile the kernels
    with_renewals(Evolution(TWO_MASSES, resolution=0.5), 1.0)
    isotropic = yardsticks(lambda: evolve(TWO_MASSES, isotropic=True))
    show("two masses for 10 Gyr, in energy alone", isotropic, "yardsticks", most=1)
    two = yardsticks(lambda: evolve(TWO_MASSES))
    show("in two dimensions, with waves", two, "yardsticks", most=5)
    resonant = yardsticks(lambda: with_renewals(Evolution(TWO_MASSES, waves=True), 10 * GYR), 1)
    show("  and resonant relaxation, renewed 8 times", resonant, "yardsticks", most=100)
    show("eight families over two", yardsticks(lambda: evolve(split(4)), 1) / two, "times", most=4)
    show("memory", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, "GB", most=1)


if __name__ == "__main__":
    with one_thread():
        main()
