"""The Landau stage's refinement alone, on one rank and on two."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import hpcwire
from hpcwire.parallel.launch import speaks
from hpcwire.stages.landau.stage import LandauStage


def speed_up(pairs=5):
    def seconds(*launcher):
        with tempfile.TemporaryDirectory() as folder:
            return float(subprocess.check_output([*launcher, sys.executable, __file__, folder]))

    one_core = "taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))
    return median(seconds(*one_core) / seconds("mpiexec", "-n", "2") for _ in range(pairs))


def main(folder):
    """From the end of the table's pass to the last refined wire, with all that is serial in it."""
    refine = LandauStage._refine

    def timed(*arguments):
        started = time.perf_counter()
        refine(*arguments)
        if speaks():
            print(time.perf_counter() - started)

    LandauStage._refine = timed
    hpcwire.run(hpcwire.Job(), folder, only="landau", report=False, quiet=True)


if __name__ == "__main__":
    main(sys.argv[1])
