"""Runs hpcwire's command line, and writes what this rank did to a file in a folder."""

import gc
import json
import pickle
import resource
import sys
import time
from collections import Counter
from pathlib import Path

counts = Counter()
sys.addaudithook(lambda event, _: event == "open" and counts.update(["files opened"]))

import h5py  # noqa: E402
from numba.core.dispatcher import Dispatcher  # noqa: E402

import hpcwire.api  # noqa: E402
import hpcwire.cli  # noqa: E402
from hpcwire.parallel.pool import Pool  # noqa: E402

counts["CPU seconds of imports"] = time.process_time()


def count(owner, method, name, amount):
    original = getattr(owner, method)

    def counted(self, *arguments, **options):
        counts[name] += amount(*arguments)
        return original(self, *arguments, **options)

    setattr(owner, method, counted)


count(h5py.File, "__init__", "HDF5 files opened", lambda *_: 1)
count(Pool, "_send", "messages sent", lambda *_: 1)
count(Pool, "working", "kB broadcast", lambda work: len(pickle.dumps(work)) / 1000)
status = hpcwire.cli.main(sys.argv[2:])

gc.unfreeze()  # or the modules' objects would not be listed
kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
counts["kernels compiled"] = sum(len(kernel.stats.cache_misses) for kernel in kernels)
counts["kernels loaded"] = sum(len(kernel.stats.cache_hits) for kernel in kernels)
counts["slow imports"] = sum(name in sys.modules for name in ("astropy", "matplotlib"))
counts["peak MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
rank = sys.modules["mpi4py.MPI"].COMM_WORLD.rank
Path(sys.argv[1], f"{rank}.json").write_text(json.dumps(counts))
sys.exit(status)
