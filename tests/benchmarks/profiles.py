"""The time of a steady two-body rate, on one core, with nothing kept from an earlier one."""

import time
from itertools import count
from statistics import median

import numpy as np
from nuclei import KNOWN, SERSIC, sersic_table
from timing import show

import hpcwire
from hpcwire.parallel.threads import one_thread
from hpcwire.physics.sphere.steady import steady_rates
from hpcwire.scenario.nucleus import nucleus_of

MATRIX = np.random.default_rng(0).random((2000, 2000))
CALLS = count()


def cpu(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def unseen(job):
    """The job with a slightly different profile, which no cache has met."""
    return job.replace({"cusp.scale_radius": job.cusp.scale_radius * (1 + 1e-9 * next(CALLS))})


def classical(job):
    return steady_rates(nucleus_of(job))


def main():
    yardstick = median(cpu(np.matmul, MATRIX, MATRIX) for _ in range(5))
    jobs = [known.job() for known in KNOWN.values()]
    for what, function in ("a two-body rate", classical), ("capture_rates", hpcwire.capture_rates):
        seconds = [median(cpu(function, unseen(job)) for _ in range(5)) for job in jobs]
        show(f"{what}, with its error", median(seconds) / yardstick, "yardsticks", most=0.08)
        show(f"  the worst of {len(jobs)} nuclei", max(seconds) / yardstick, "yardsticks")
    job = hpcwire.Job(cusp=SERSIC | {"mass_function": {}}, sphere={"resonant": False})
    seconds = median(cpu(classical, unseen(job)) for _ in range(5))
    show("the ten families of a mass function", seconds / yardstick, "yardsticks")
    seconds = median(cpu(steady_rates, sersic_table(seed, True)) for seed in range(5))
    show("a noisy table, with the error from its scatter", seconds / yardstick, "yardsticks")


if __name__ == "__main__":
    with one_thread():
        main()
