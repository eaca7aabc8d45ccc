"""What keeps a run that has lost its folder from writing in it.

A run that was suspended, or cut off, can wake to find that another has taken its lock. So before
each write it looks whether the lock's record is still its own.
"""

import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hpcwire.errors import InputError

TERM = 0.5  # seconds for which a look is good, and which whoever takes over waits out


@dataclass(eq=False)
class Lease:
    path: Path
    record: bytes
    looked: float = 0.0

    @property
    def tag(self) -> str:
        return f"{zlib.crc32(self.record):08x}"

    def is_valid(self) -> bool:
        try:
            return self.path.read_bytes() == self.record
        except FileNotFoundError:
            return False

    def confirm(self) -> None:
        now = time.time()  # unlike the monotonic clock, this runs on while a machine sleeps
        if 0 <= now - self.looked < TERM:
            return
        if not self.is_valid():
            raise InputError(
                f"{self.path.parent} was taken by another run while this one was suspended or cut "
                "off. This run has stopped writing to it."
            )
        self.looked = now


_held: list[Lease] = []


@contextmanager
def holding(*leases: Lease) -> Iterator[None]:
    """Within the block, this process writes in their folders only while they are valid."""
    _held.extend(leases)
    try:
        yield
    finally:
        for lease in leases:
            _held.remove(lease)


def leases_on(path: Path) -> list[Lease]:
    return [lease for lease in _held[:] if path.absolute().is_relative_to(lease.path.parent)]


def confirm(path: Path) -> None:
    """Raise unless this process may still write there."""
    for lease in leases_on(path):
        lease.confirm()
