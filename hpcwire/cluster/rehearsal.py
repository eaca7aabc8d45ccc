"""The doctor's check of an allocation, made by its ranks. Run as a module, it takes a folder."""

import os
import socket
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hpcwire import __version__
from hpcwire.errors import HpcwireError
from hpcwire.parallel import launch
from hpcwire.parallel.console import say
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.pipeline.writers import WritingWork, choose_writer
from hpcwire.store import disk, files, mpio
from hpcwire.store.checkpoint import Region

Finding = tuple[str, bool]
WIDTH = 125  # numbers in a rank's row: less than a page, so that neighbours' writes can collide


def rehearse(folder: Path) -> int:
    """Every rank must call it. Returns the exit status."""
    pool = Pool(launch.world(), StopRequest())

    def program() -> int:
        status = 0
        for line, well in _findings(pool, folder.absolute()):
            say(line)  # at once, since the next check may hang
            status |= not well
        return status

    return pool.lead(program)


def _findings(pool: Pool, folder: Path) -> Iterator[Finding]:
    hosts, versions, processors = zip(*pool.on_each(_introduce), strict=True)
    counts = ", ".join(f"{host} {ranks}" for host, ranks in Counter(hosts).items())
    yield f"ranks     {pool.size} in one world: {counts}", True
    if len(set(versions)) > 1:
        yield f"ranks     PROBLEM: they run hpcwire {' and '.join(sorted(set(versions)))}", False
    if len(set(processors)) > 1:
        kinds = " and ".join(sorted(set(processors)))
        yield f"CPUs      {kinds}: the last bits will depend on which node does what", True

    home = next(path for path in (folder, *folder.parents) if path.is_dir())
    try:
        with (
            disk.writing(home),
            tempfile.TemporaryDirectory(".partial", ".hpcwire-", home, True) as scratch,
        ):
            yield from _files(pool, Path(scratch, "rehearsal.h5"), hosts)
    except HpcwireError as error:
        yield f"folder    PROBLEM: {error}", False


def _files(pool: Pool, path: Path, hosts: tuple[str, ...]) -> Iterator[Finding]:
    def those_without(answers: list[bool]) -> str:
        return ", ".join(
            sorted({host for host, yes in zip(hosts, answers, strict=True) if not yes})
        )

    rows, home = _Rows(pool.size), path.parents[1]
    datasets = {"rows": files.Dataset((pool.size, WIDTH), "1", "a row from each rank")}
    files.create(path, files.Header({}, {}, {}), datasets, range(pool.size))
    if blind := those_without(pool.on_each(path.exists)):
        yield f"folder    PROBLEM: {home} is not shared with {blind}. Give another with -o.", False
        return
    yield f"folder    every rank sees {home}, on {mpio.filesystem(home)}", True

    together, writer = choose_writer(path, pool)
    _RowWork(path, rows, together).fill(pool, range(pool.size), lambda _: None)
    if misled := those_without(pool.on_each(partial(_reads_back, path))):
        cure = f"Set {mpio.SWITCH}=off." if together else "Use another filesystem."
        yield f"writes    PROBLEM: {misled} did not read back what was written. {cure}", False
    else:
        yield f"writes    {writer}; every rank read them back", True


@dataclass(frozen=True)
class _Rows:
    ranks: int

    def __len__(self) -> int:
        return self.ranks

    def regions(self, block: int) -> list[Region]:
        return [Region("rows", block)]


class _RowWork(WritingWork):
    def compute(self, task: int) -> dict[str, np.ndarray]:
        return {"rows": np.full(WIDTH, task + 1.0)}


def _reads_back(path: Path) -> bool:
    with files.reading(path) as file:
        rows = file["rows"][...]
    return bool((1 + np.arange(len(rows)) == rows.T).all())


def _introduce() -> tuple[str, str, str]:
    processor = os.uname().machine
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if "model name" in line).partition(":")[2].strip()
    return socket.gethostname(), __version__, processor


if __name__ == "__main__":
    try:
        sys.exit(rehearse(Path(sys.argv[1])))
    except HpcwireError as failure:
        if launch.speaks():
            say(f"ranks     PROBLEM: {failure}")
        sys.exit(1)
