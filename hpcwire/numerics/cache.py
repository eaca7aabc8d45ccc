"""numba's cache on disk, made such that the worst it can do is to miss.

As it comes, a full disk or a spoilt file stops the program. And two processes that save at once,
as nodes with different CPUs do, can leave the index pointing at the other's machine code.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class TolerantCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedEntries(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # a spoilt pickle can raise anything
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


class _CheckedEntries:
    """Keeps a checksum and the key with each entry."""

    def __init__(self, entries: Any) -> None:
        self._entries, self.flush = entries, entries.flush

    def load(self, key: Any) -> Any:
        checksum, data = self._entries.load(key)
        if zlib.crc32(data) != checksum:
            return None
        saved_key, code = pickle.loads(data)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        data = dumps((key, code))
        try:
            self._entries.save(key, (zlib.crc32(data), data))
        except Exception:  # the index is spoilt, so begin it anew
            self.flush()
            self._entries.save(key, (zlib.crc32(data), data))
