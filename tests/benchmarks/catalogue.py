"""How long a million stars take to read and fit, and in how much memory.

    make bench-catalogue ARGS=STARS

Each case runs in a process of its own, whose time includes Python's start.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.table import Table
from stars import RING, elements, motion
from timing import show, yardstick

from hpcwire.parallel.threads import one_thread

FIT = """
import sys, hpcwire
from hpcwire.parallel.threads import one_thread
from hpcwire.scenario.objects import disc_scenario
with one_thread():
    disc_scenario(hpcwire.Job(disc={"catalogue": sys.argv[1]}))
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def saved(folder, count):
    stars = elements(RING, count, seed=0) | {"mass": np.full(count, 4e3 / count)}
    moving = motion(stars, tilt=(0.5, 1)) | {"mass": stars["mass"]}
    for name, columns in ("elements.csv", stars), ("motion.txt", moving):
        rows, separator = np.column_stack(list(columns.values())), "," if "csv" in name else " "
        np.savetxt(folder / name, rows, "%.8g", separator, header=separator.join(columns))
        yield folder / name
    for name, columns in ("elements.ecsv", stars), ("motion.fits", moving):
        Table(columns).write(folder / name)
        yield folder / name


def main(unit, count=10**6):
    with tempfile.TemporaryDirectory() as scratch:
        for path in saved(Path(scratch), count):
            started = time.perf_counter()
            peak = subprocess.check_output([sys.executable, "-c", FIT, path])
            seconds = time.perf_counter() - started
            what, scale = f"{count:g} stars in {path.name}", count / 10**6
            show(f"{what}, read and fitted", seconds / unit, "yardsticks", most=60 * scale)
            show(f"{what}, memory", 1024 * int(peak) / 1e9, "GB", most=1.5 * scale)


if __name__ == "__main__":
    with one_thread():
        main(yardstick(), *(int(float(n)) for n in sys.argv[1:]))
