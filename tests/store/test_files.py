"""A good file is never called damaged. tests/store/cuts has the failing reads and writes."""

import fcntl
import os

import h5py
import pytest
from support import assert_identical, cli, flip, job_file, tiny

import hpcwire
from hpcwire import InputError
from hpcwire.store import disk, files, mpio


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_one_that_the_caller_has_open_is_read_but_not_written(compute, clean, finished, mode):
    flip(finished / "table.h5", "L", 0)
    with h5py.File(finished / "table.h5", mode) as file:
        assert (file["I"][...] == hpcwire.load(finished).table.I).all()
        with pytest.raises(InputError, match="is open elsewhere in this program"):
            compute(tiny(), finished)
    assert_identical(clean, compute(tiny(), finished).folder)


def test_one_that_another_program_has_locked(finished, tmp_path):
    arguments = "run", job_file(tmp_path, tiny()), "-o", finished, "--no-report"
    with open(finished / "table.h5") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        result = cli(*arguments, environment={"HDF5_USE_FILE_LOCKING": "TRUE"})
    assert (result.returncode, "table.h5 is locked by another" in result.stderr) == (2, True)


def test_results_are_a_collection_of_names(clean):
    table = hpcwire.load(clean).table
    assert ("L" in table, "nothing" in table, 0 in table) == (True, False, False)
    assert list(table) == table.keys() == list(dict(table))
    assert len(table) == 5
    with pytest.raises(KeyError, match="has no 0"):
        table[0]


def test_even_a_scalar_has_its_place_from_the_start(tmp_path):
    """So that no later write changes HDF5's own structures."""
    path = tmp_path / "x.h5"
    files.create(path, files.Header({}, {}, {}), {"x": files.Dataset((), "1", "x")}, range(1))
    with h5py.File(path) as file:
        assert file["x"].id.get_offset() is not None


def test_the_switch_for_mpi_io(tmp_path, monkeypatch):
    monkeypatch.setenv(mpio.SWITCH, "Off")
    assert mpio.objection(tmp_path) == "HPCWIRE_MPIO is off"
    monkeypatch.setenv(mpio.SWITCH, "of")
    with pytest.raises(InputError, match="must be auto, on or off"):
        mpio.objection(tmp_path)


def test_the_filesystem_is_found_through_links(tmp_path):
    os.symlink("/proc/self", tmp_path / "link")
    assert mpio.filesystem(tmp_path / "link/not yet made") == "proc"


def test_space_is_reserved_without_posix_fallocate_too(tmp_path, monkeypatch):
    """As on macOS."""
    monkeypatch.delattr(os, "posix_fallocate")
    size, path = 2 * disk.CHUNK + 5, tmp_path / "sparse"
    with path.open("wb") as file:
        file.write(b"start")
        file.seek(size - 3)
        file.write(b"end")
    disk.reserve(path, size)
    disk.sync(path)
    assert path.read_bytes() == b"start" + bytes(size - 8) + b"end"
    assert 512 * path.stat().st_blocks >= size
