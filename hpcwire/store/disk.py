"""Durable files: created whole under a temporary name, with their space reserved."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hpcwire.errors import HpcwireError, InputError

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def describe_bytes(size: float) -> str:
    units = ("kB", "MB", "GB", "TB", "PB", "EB")
    power = next((power for power in range(1, 6) if size < 999.5 * 1000**power), 6)
    return f"{size / 1000**power:.3g} {units[power - 1]}"


def free_bytes(folder: Path) -> int:
    """On the filesystem that holds the folder, or would."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if os.path.exists(p))).free


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write."""
    try:
        yield
    except OSError as error:
        if error.errno in FULL:
            raise HpcwireError(
                f"no space for {path}: the disk or your quota is full "
                f"({os.strerror(error.errno)}). "
                "Finished work is intact; free some space and run again."
            ) from error
        raise HpcwireError(f"cannot write {path}: {error.strerror or error}") from error


def sync(path: Path) -> None:
    """Force to the disk all that this node has written to a file or folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some filesystems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def reserve(path: Path, size: int) -> None:
    """Claim the blocks now. HDF5's own allocation leaves a sparse file, and crashes when full."""
    with path.open("ab") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block succeeds."""
    temporary = path.with_name(f".{path.name}.partial")
    with writing(path):
        try:
            temporary.unlink(missing_ok=True)
            yield temporary
            sync(temporary)
            temporary.replace(path)
            sync(path.parent)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
