import h5py
import numpy as np
import pytest

from hpcwire.store import checkpoint, files
from hpcwire.store.checkpoint import Region, checkpointing, damaged_blocks


class Rows:
    def __len__(self):
        return 4

    def regions(self, block):
        return [Region("x", block)]


@pytest.fixture
def path(tmp_path):
    datasets = {"x": files.Dataset((4, 1000), "1", "rows")}
    files.create(tmp_path / "x.h5", files.Header({}, {}, {}), datasets, range(4))
    return tmp_path / "x.h5"


def test_a_new_file_has_its_space_and_no_temporary_beside_it(path):
    assert path.stat().st_blocks * 512 >= path.stat().st_size > 32000
    assert list(path.parent.iterdir()) == [path]


def test_data_is_synced_before_its_mark_is_written(path, monkeypatch):
    seen, sync = [], checkpoint.sync

    def watch(synced):
        with h5py.File(path, locking=False) as file:
            seen.append((file["x"][2, 0], file[files.DONE][2]))
        sync(synced)

    monkeypatch.setattr(checkpoint, "sync", watch)
    with checkpointing(path, Rows()) as opened:
        opened.save(2, {"x": np.full(1000, 7.0)})
    assert seen == [(7, 0), (7, 1)]


def test_a_mark_without_its_data_is_damage(path):
    with h5py.File(path, "r+") as file:
        file[files.DONE][1] = 1
        assert damaged_blocks(file, Rows()) == [1]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nothing_that_is_not_finite_is_written(path, value):
    with checkpointing(path, Rows()) as opened:
        with pytest.raises(FloatingPointError, match="x in"):
            opened.save(0, {"x": np.full(1000, value)})
        assert not opened.is_done(0)


def test_every_name_has_a_group_of_its_own():
    names = ["a/b", "a%2Fb", ".", "%2E", "plain name"]
    groups = [files.population_group(name) for name in names]
    assert len(set(groups)) == len(names)
    assert all(group.count("/") == 1 for group in groups)
    assert groups[-1] == "populations/plain name"
