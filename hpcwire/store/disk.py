"""Durable files: created whole under a temporary name, with their space reserved."""

import errno
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hpcwire.errors import HpcwireError, InputError
from hpcwire.store.lease import confirm, leases_on

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
CHUNK = 2**20  # bytes that are copied at once
TEMPORARY = ".hpcwire-{}.partial"
# What a killed run may leave: ours, the first version's, and that of Open MPI's MPI-IO.
LITTER = (TEMPORARY.format("*"), ".*.h5.partial", "*.h5-[0-9]*-[0-9]*.lock")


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
        if error.errno in FULL:
            raise unavailable(folder, error.errno) from error
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Write only with the folder's lock still held, and explain a failure."""
    try:
        confirm(path)
        yield
    except (OSError, RuntimeError) as error:  # HDF5's come as either
        number = error_number(error)
        if number is None and isinstance(error, RuntimeError) and "MPI_" not in str(error):
            raise
        if number in FULL:
            raise unavailable(path, number) from error
        raise HpcwireError(
            f"cannot write {path}: {os.strerror(number) if number else error}"
        ) from error


def unavailable(path: Path, cause: int | str) -> HpcwireError:
    """For trouble with the filesystem, given by its error number or in words."""
    reason = os.strerror(cause) if isinstance(cause, int) else cause
    if cause in FULL:
        return HpcwireError(
            f"no space for {path}: the disk or your quota is full ({reason}). "
            "Finished work is intact; free some space and run again."
        )
    return HpcwireError(
        f"cannot use {path} just now ({reason}). That is the system's trouble and not the file's: "
        "leave it where it is, and run again."
    )


def exists(path: Path) -> bool:
    """Unlike Path.exists, it never takes a failure to look for an absence."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        if error.errno in (errno.EACCES, errno.ENAMETOOLONG, errno.ELOOP):
            raise InputError(f"cannot open {path}: {error.strerror}") from error
        raise unavailable(path, error.errno or str(error)) from error
    return True


def error_number(error: object) -> int | None:
    """The system's reason for a failure, which HDF5 gives only in the text."""
    numbers = re.findall(r"errno = (\d+)", str(error))
    return int(numbers[-1]) if numbers else getattr(error, "errno", None)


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
    # Where the filesystem has no such call, as on NFS 3, the C library reads and writes instead.
    with path.open("r+b") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:  # macOS. Writing back what is there fills the holes.
                for start in range(0, size, CHUNK):
                    length = min(CHUNK, size - start)
                    chunk = file.read(length).ljust(length, b"\0")
                    file.seek(start)
                    file.write(chunk)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block succeeds.

    The lock's next holder removes it, after which not even a late rename can do harm.
    """
    tags = [lease.tag for lease in leases_on(path)]
    temporary = path.with_name(TEMPORARY.format("-".join([*tags, path.name])))
    with writing(path):
        try:
            temporary.unlink(missing_ok=True)
            yield temporary
            sync(temporary)
            with writing(path):
                temporary.replace(path)
            sync(path.parent)
        finally:
            temporary.unlink(missing_ok=True)


def remove(path: Path) -> None:
    """If it is there."""
    with writing(path):
        path.unlink(missing_ok=True)


def remove_temporaries(folder: Path) -> None:
    with writing(folder):
        litter = [path for pattern in LITTER for path in folder.glob(pattern)]
    for path in litter:
        remove(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
