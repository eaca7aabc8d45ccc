"""Keeping failed writes from HDF5, which cannot close a file after one, and crashes at exit."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py


@contextmanager
def new_file(path: Path) -> Iterator[h5py.File]:
    """A failure to write is raised only once the file is closed."""
    with _Patient(path, "w+") as raw:
        try:
            # A file of the newer HDF5 formats will not open after its writer was killed.
            with h5py.File(raw, "w", libver="earliest") as file:
                yield file
        finally:
            if raw.failure:
                raise raw.failure


class _Patient(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        left = memoryview(data).cast("B")
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextmanager
def old_file(path: Path) -> Iterator[h5py.File]:
    """Open to change raw data, which is written at once.

    All that HDF5 adds as it closes is a flag that it never reads in our format. That goes to a
    scratch file, so it can neither fail nor come from a run that has lost the lock.
    """
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, ignore_when_disabled=False)
    access.set_sieve_buf_size(0)
    access.set_cache(0, 1, 0, 0.75)
    access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_LATEST)
    with h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDWR, access)) as file:
        try:
            yield file
        finally:
            if h5py.h5f.get_obj_count(file.id, h5py.h5f.OBJ_FILE) == 1:  # else the caller shares it
                with suppress(OSError), _scratch() as scratch:
                    os.dup2(scratch.fileno(), file.id.get_vfd_handle())


def _scratch() -> Any:
    """In memory where that can be, since the temporary folder may be on the disk that is full."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("hpcwire"), "wb")
    return tempfile.TemporaryFile()
