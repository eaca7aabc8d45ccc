"""The cusp's speed beside its targets, on one core. Run it on an idle machine."""

import tempfile
import time
from statistics import median

import numpy as np
from timing import show, yardstick

import hpcwire
from hpcwire.parallel.threads import one_thread

CUSP = {"mass": 4e6, "radius": 2000}


def points(l_max):
    """Seconds for one orbit, in a batch of those where resonant relaxation matters."""
    job = hpcwire.Job(cusp=CUSP, sphere={"l_max": l_max})
    a, j = np.geomspace(2, 100, 6)[:, None], np.geomspace(0.04, 0.95, 8)
    started = time.perf_counter()
    hpcwire.cusp_coefficients(job, a, j)
    return (time.perf_counter() - started) / (a.size * j.size)


def galaxy(index):
    """Each differs, so that nothing that is cached serves the next."""
    cusp = CUSP | {"slope": 1.2 + 0.04 * index, "star_radius": "1 solRad"}
    return hpcwire.Job(cusp=cusp, sphere={"resonant": False})


def seconds_of(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def two_body_rates():
    with tempfile.TemporaryDirectory() as scratch:
        options, unit = {"report": False, "quiet": True}, yardstick()
        calls = [seconds_of(hpcwire.capture_rates, galaxy(n)) for n in range(9)]
        runs = [
            seconds_of(hpcwire.run, galaxy(n), f"{scratch}/{n}", **options) for n in range(9, 18)
        ]
    show(
        "capture_rates, without resonant relaxation", median(calls) / unit, "yardsticks", most=0.08
    )
    show("the whole stage without it", median(runs) / unit, "yardsticks", most=1.5)


def main():
    two_body_rates()
    for l_max, most in (10, 0.05), (None, None):
        points(l_max)
        pairs = [(points(l_max), yardstick()) for _ in range(3)]
        show(f"an orbit, l_max = {l_max}", median(t / y for t, y in pairs), "yardsticks", most=most)
        show("  which is", 1e3 * median(t for t, _ in pairs), "ms")


if __name__ == "__main__":
    with one_thread():
        main()
