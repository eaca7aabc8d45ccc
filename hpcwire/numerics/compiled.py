"""What the numerical modules share: the array type and the numba decorator."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, with a cache on disk wherever numba finds a writable folder.

    The GIL is released so that rank 0 can serve the workers while it computes. Nothing may be
    reordered: results must not depend on how a loop is split.
    """
    options = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    kernel = numba.njit(nogil=True, **options)(function)
    # There may be no such folder, or numba's private classes may have changed. It then compiles.
    with suppress(Exception):
        from hpcwire.numerics.cache import TolerantCache

        kernel._cache = TolerantCache(function)  # as cache=True would, with numba's own class
    return cast(Function, kernel)


def prepare_numba() -> None:
    """Do now the imports that numba puts off until the first call of a kernel."""
    with suppress(Exception):  # it is private, and only saves time
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
