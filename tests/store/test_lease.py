"""A run whose folder was taken while it slept."""

import json
import os
from pathlib import Path

import h5py
import pytest
from support import tiny

from hpcwire import InputError
from hpcwire.store import disk, files, lease, lock
from hpcwire.store.checkpoint import Checkpoint, Region, checkpointing, read_marks

DATASETS = {"x": files.Dataset((2,), "1", "numbers")}


class Numbers:
    def regions(self, block):
        return [Region("x", block)]


@pytest.fixture(autouse=True)
def _look_every_time(monkeypatch):
    monkeypatch.setattr(lease, "TERM", 0)


def take(folder):
    """As a run on another node does."""
    record = json.loads((folder / lock.NAME).read_text())
    (folder / lock.NAME).write_text(json.dumps(record | {"host": "node7", "machine": "node7"}))


def everything(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.parametrize("usurper_has_ended", [False, True])
def test_it_changes_nothing_and_leaves_the_other_s_lock(tmp_path, usurper_has_ended):
    path = tmp_path / "x.h5"
    with lock.locked(tmp_path):
        files.create(path, files.Header({}, {}, {}), DATASETS, range(2))
        with checkpointing(path, Numbers()) as checkpoint:
            checkpoint.save(0, {"x": 1.0})
            take(tmp_path)
            if usurper_has_ended:
                (tmp_path / lock.NAME).unlink()
            before = everything(tmp_path)
            for write in (
                lambda: checkpoint.save(1, {"x": 2.0}),
                lambda: checkpointing(path, Numbers()).__enter__(),
                lambda: files.create(path, files.Header({}, {}, {}), DATASETS, range(2)),
                lambda: disk.write_text(tmp_path / "summary.json", "{}"),
                lambda: disk.remove(path),
            ):
                with pytest.raises(InputError, match="was taken by another run"):
                    write()
    assert everything(tmp_path) == before


@pytest.mark.parametrize("last", ["x", files.CHECKSUM, files.DONE])
def test_it_looks_again_after_each_write_of_a_checkpoint(tmp_path, monkeypatch, last):
    path, write, seen = tmp_path / "x.h5", h5py.Dataset.__setitem__, []

    def write_and_sleep(dataset, place, values):
        write(dataset, place, values)
        if dataset == dataset.file[last] and not seen:
            take(tmp_path)
            seen.append(everything(tmp_path))

    with lock.locked(tmp_path):
        files.create(path, files.Header({}, {}, {}), DATASETS, range(2))
        monkeypatch.setattr(h5py.Dataset, "__setitem__", write_and_sleep)
        with pytest.raises(InputError, match="was taken"), checkpointing(path, Numbers()) as opened:
            opened.save(0, {"x": 1.0})
    assert seen == [everything(tmp_path)]


@pytest.mark.parametrize("late", [files.CHECKSUM, files.DONE])
def test_a_late_write_of_its_marks_leaves_the_other_s_alone(tmp_path, monkeypatch, late):
    path, write = tmp_path / "x.h5", h5py.Dataset.__setitem__
    receipts = [(block, 100 + block) for block in range(3)]

    def sleep_and_write(dataset, place, values):
        if dataset == dataset.file[late]:
            monkeypatch.setattr(h5py.Dataset, "__setitem__", write)
            other = Checkpoint(dataset.file, Numbers())
            other.add(receipts)
            other.commit(now=True)
            take(tmp_path)
        write(dataset, place, values)

    with lock.locked(tmp_path):
        files.create(path, files.Header({}, {}, {}), DATASETS, range(3))
        monkeypatch.setattr(h5py.Dataset, "__setitem__", sleep_and_write)
        with pytest.raises(InputError, match="was taken"), checkpointing(path, Numbers()) as opened:
            opened.add(receipts[::2])
    with files.reading(path) as file:
        done, checksums = read_marks(file)
    assert (done.tolist(), checksums.tolist()) == ([True] * 3, [100, 101, 102])


def test_a_file_that_it_was_making_never_takes_the_other_s_place(tmp_path):
    def interrupted():
        with disk.replacing(tmp_path / "summary.json") as temporary:
            temporary.write_text("mine")
            disk.remove_temporaries(tmp_path)
            take(tmp_path)
            assert os.listdir(tmp_path) == [lock.NAME]
            temporary.write_text("mine again")
            (tmp_path / "summary.json").write_text("theirs")

    with lock.locked(tmp_path), pytest.raises(InputError, match="was taken"):
        interrupted()
    assert (tmp_path / "summary.json").read_text() == "theirs"


@pytest.mark.parametrize(("step", "only"), [("unlink", None), ("rename", "table")])
def test_it_stops_clearing_away_outdated_results(compute, finished, monkeypatch, step, only):
    clear, seen = getattr(Path, step), []

    def clear_and_sleep(path, *arguments, **options):
        clear(path, *arguments, **options)
        if path.name == "summary.json" and not seen:
            take(finished)
            seen.append(sorted(os.listdir(finished)))

    monkeypatch.setattr(Path, step, clear_and_sleep)
    with pytest.raises(InputError, match="was taken"):
        compute(tiny(disc__mass=5000), finished, overwrite=True, only=only)
    assert "landau.h5" in seen[0]
    assert seen == [sorted(os.listdir(finished))]
