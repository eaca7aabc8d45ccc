"""One thread a rank: ranks already fill the cores, and threaded sums are not reproducible."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba
import scipy.linalg  # noqa: F401  (scipy has a BLAS of its own, which must be loaded to be capped)
from threadpoolctl import threadpool_info, threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Cap BLAS. No numba kernel is compiled with `parallel`, so numba starts no threads."""
    with threadpool_limits(limits=1):
        yield


def describe_threads() -> str:
    libraries = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    names = " and ".join(sorted({pool["internal_api"] for pool in libraries})) or "unknown"
    threads = max((pool["num_threads"] for pool in libraries), default="?")
    return f"BLAS ({names}) threads: {threads}; numba {numba.__version__} threads: 1"
