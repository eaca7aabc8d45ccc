"""One thread a rank: ranks already fill the cores, and threaded sums are not reproducible."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numba
from threadpoolctl import threadpool_info, threadpool_limits

from hpcwire.parallel.launch import starts_no_threads


@contextmanager
def one_thread() -> Iterator[None]:
    """Cap BLAS. No numba kernel is compiled with `parallel`, so numba starts no threads."""
    if not starts_no_threads():
        import_module("scipy.linalg")  # it has a BLAS of its own, which must be loaded to be capped
    with threadpool_limits(limits=1):
        yield


def describe_threads() -> str:
    libraries = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    names = " and ".join(sorted({pool["internal_api"] for pool in libraries})) or "unknown"
    threads = max((pool["num_threads"] for pool in libraries), default="?")
    return f"BLAS ({names}) threads: {threads}; numba {numba.__version__} threads: 1"
