"""A run whose folder was taken while it slept."""

import json
import os

import pytest

from hpcwire import InputError
from hpcwire.store import disk, files, lease, lock
from hpcwire.store.checkpoint import Region, checkpointing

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
            ):
                with pytest.raises(InputError, match="was taken by another run"):
                    write()
    assert everything(tmp_path) == before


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
