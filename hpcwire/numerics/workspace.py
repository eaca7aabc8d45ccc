"""Scratch arrays."""

from math import prod

import numpy as np

from hpcwire.numerics.compiled import Array

CACHE_LINE = 64  # bytes


class Workspace:
    """Arrays that are reused, because fresh pages cost as much as the arithmetic done on them."""

    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: type) -> Array:
        size = prod(shape) * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            buffer = np.empty(size + CACHE_LINE, np.uint8)  # so that no vector straddles two
            self._buffers[name] = buffer[-buffer.ctypes.data % CACHE_LINE :]
        return self._buffers[name][:size].view(dtype).reshape(shape)
