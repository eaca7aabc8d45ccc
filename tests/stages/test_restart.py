"""Stopping, damage and changed jobs."""

import os
import resource
import shutil

import h5py
import numpy as np
import pytest
from support import (
    GM,
    ROOT,
    STAGES,
    TWO_POPULATIONS,
    assert_identical,
    blocks_done,
    cli,
    contents,
    flip,
    job_file,
    tiny,
)

import hpcwire
from hpcwire import InputError, Stopped
from hpcwire.cli import main
from hpcwire.parallel.stopping import StopRequest
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.models.discs import GaussianRing
from hpcwire.store.checkpoint import Checkpoint


def inodes(folder):
    return {stage: (folder / f"{stage}.h5").stat().st_mtime_ns for stage in STAGES}


def recomputed(before, folder):
    return [stage for stage, stamp in inodes(folder).items() if stamp != before[stage]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{}, {"landau__couplings": "exact", "evolve__method": "particles", "evolve__particles": 2000}],
    ids=["table and grid", "exact and particles"],
)
def test_a_run_stopped_again_and_again_loses_nothing(compute, tmp_path, monkeypatch, settings):
    job, saved, save = tiny(**settings), [], Checkpoint.save
    compute(job, tmp_path / "clean")

    def counted(self, block, arrays):
        saved.append((os.path.basename(self.file.filename), block))
        save(self, block, arrays)

    def reason(self):
        allowed = 1 if saved and saved[-1][0] == "evolve.h5" else 7
        return "the test says so" if len(saved) >= before + allowed else None

    monkeypatch.setattr("hpcwire.stages.langevin.TASK_STEPS", 1)  # to stop within trajectories
    monkeypatch.setattr(Checkpoint, "save", counted)
    monkeypatch.setattr(StopRequest, "reason", property(reason))
    for rounds in range(100):  # noqa: B007
        before = len(saved)
        try:
            compute(job, tmp_path / "out")
            break
        except Stopped:
            pass
    assert 8 < rounds < 99
    results = [entry for entry in saved if entry not in [("evolve.h5", 0), ("evolve.h5", 1)]]
    assert len(set(results)) == len(results)
    assert_identical(tmp_path / "clean", tmp_path / "out")


def test_a_finished_run_is_left_alone(compute, finished):
    before = inodes(finished)
    compute(tiny(), finished, overwrite=True)
    assert recomputed(before, finished) == []


@pytest.mark.parametrize(
    ("stage", "dataset", "index"),
    [
        ("table", "coupling", (3, 30)),
        ("table", "L", 0),
        ("landau", "diffusion", (2, 1)),
        ("landau", "flux", (2, 1)),
        ("langevin", "L", (1, 2, 77)),
        ("langevin", "nodes/diffusion", 5),
        ("evolve", "energy", 1),
        ("evolve", "checkpoint/checksum", 3),
    ],
)
def test_damage_is_reported_and_recomputed(compute, clean, finished, capsys, stage, dataset, index):
    flip(finished / f"{stage}.h5", dataset, index)
    assert main(["status", str(finished), "--verify"]) == 1
    assert "damaged: block " in capsys.readouterr().out
    compute(tiny(), finished)
    assert f"{stage}.h5 is damaged in block " in capsys.readouterr().err
    assert_identical(clean, finished)
    assert main(["status", str(finished), "--verify"]) == 0


@pytest.mark.slow
def test_a_flipped_byte_anywhere_is_mended_or_named(compute, clean, finished):
    path = finished / "table.h5"
    whole, outcomes = path.read_bytes(), set()
    for offset in np.random.default_rng(3).integers(len(whole), size=40):
        data = bytearray(whole)
        data[offset] ^= 0xFF
        path.write_bytes(data)
        try:
            compute(tiny(), finished, until="table")
            assert_identical(clean, finished, ["table"])
            outcomes.add("mended")
        except InputError as error:
            outcomes.add("named" if "table.h5" in str(error) else str(error))
    assert outcomes == {"mended", "named"}


@pytest.mark.parametrize("size", [0, 100, 20000])
def test_a_truncated_file_is_named_and_left(compute, finished, size):
    os.truncate(finished / "table.h5", size)
    with pytest.raises(InputError, match=r"table\.h5 is damaged beyond repair"):
        compute(tiny(), finished, overwrite=True)
    assert (finished / "table.h5").stat().st_size == size


def test_a_newer_format_is_refused(compute, finished):
    with h5py.File(finished / "landau.h5", "r+") as file:
        file.attrs["format_version"] = 2
    for attempt in lambda: compute(tiny(), finished), lambda: hpcwire.load(finished):
        with pytest.raises(InputError, match=r"landau\.h5 has format version 2"):
            attempt()


def test_a_file_that_cannot_have_its_space_leaves_the_others_intact(compute, clean, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    result = cli("run", job_file(tmp_path, tiny()), "-o", tmp_path / "out", preexec_fn=limit)
    assert result.returncode == 1
    assert "no space for" in result.stderr
    assert "Traceback" not in result.stderr
    assert sorted(os.listdir(tmp_path / "out")) == ["landau.h5", "summary.json", "table.h5"]
    assert_identical(clean, compute(tiny(), tmp_path / "out").folder)


@pytest.mark.parametrize(
    ("settings", "stages"),
    [
        ({"disc__populations": TWO_POPULATIONS}, ["landau", "langevin", "evolve"]),
        ({"disc__mass": 5000}, ["landau", "langevin", "evolve"]),
        ({"langevin__seed": 1}, ["langevin"]),
        ({"landau__couplings": "exact"}, ["landau"]),
        ({"grid__n": 9}, ["table", "landau", "evolve"]),
        ({"disc__dispersion": 0.21}, list(STAGES)),
        ({"evolve__tau": 100}, ["evolve"]),
        ({"evolve__snapshots": 4}, ["evolve"]),
    ],
)
def test_a_changed_setting_is_named_and_redoes_only_its_stages(compute, finished, settings, stages):
    before = inodes(finished)
    with pytest.raises(InputError, match=next(iter(settings)).replace("__", ".")):
        compute(tiny(**settings), finished)
    assert recomputed(before, finished) == []
    compute(tiny(**settings), finished, overwrite=True)
    assert recomputed(before, finished) == stages


def test_a_changed_df_is_noticed_by_its_values(compute, tmp_path):
    ring = GaussianRing(GM, 400, 60, 0.2)
    L, I = (actions.ravel() for actions in Grid(ring.domain(2.5, 3), 12).actions())
    rows, path = np.column_stack([L, I, ring(L, I)]), tmp_path / "df.txt"
    np.savetxt(path, rows, header="L I F")
    compute(tiny(disc__file=path), tmp_path / "table", until="landau")
    np.savetxt(tmp_path / "moved.txt", rows[::-1], header="L I F")
    compute(tiny(disc__file=tmp_path / "moved.txt"), tmp_path / "table", until="landau")
    np.savetxt(path, rows * [1, 1, 1.01], header="L I F")
    with pytest.raises(InputError, match=r"disc\.file.*compute landau again"):
        compute(tiny(disc__file=path), tmp_path / "table")

    compute(tiny(disc__function=ring), tmp_path / "function", until="landau")
    with pytest.raises(InputError, match=r"disc\.function.*compute landau again"):
        compute(tiny(disc__function=lambda L, I: 1.01 * ring(L, I)), tmp_path / "function")


def test_an_evolution_is_extended_without_starting_over(compute, clean, finished, tmp_path):
    extended = compute(tiny(evolve__tau=400, evolve__snapshots=5), finished)
    assert_identical(
        compute(tiny(evolve__tau=400, evolve__snapshots=5), tmp_path / "once").folder, finished
    )
    assert compute(tiny(evolve__tau=1000), finished).evolve.tau.tolist() == [
        0,
        100,
        200,
        300,
        400,
        500,
        1000,
    ]
    assert np.array_equal(extended.evolve.entropy[:3], hpcwire.load(clean).evolve.entropy)
    before = inodes(finished)
    compute(tiny(evolve__tau=1000), finished)
    compute(tiny(evolve=None), finished)
    assert recomputed(before, finished) == []


def test_a_folder_of_format_1_opens_and_resumes(compute, tmp_path):
    """The folder is tiny() as version 0.1.0 left it, with blocks of every stage unmarked."""
    folder = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "out")
    stored = {stage: contents(folder / f"{stage}.h5") for stage in STAGES}
    done = {stage: blocks_done(folder / f"{stage}.h5") for stage in STAGES}
    assert hpcwire.load(folder).stages == ()
    assert main(["status", str(folder), "--verify"]) == 0
    results = compute(hpcwire.load(folder).job, folder)
    assert results.stages == STAGES
    for stage, datasets in stored.items():
        assert blocks_done(folder / f"{stage}.h5") > done[stage]
        for name, data in datasets.items():
            found = np.ravel(getattr(results, stage)[name])
            expected = np.frombuffer(data, found.dtype)
            assert np.abs(found - expected).max() <= 1e-4 * np.abs(expected).max(), (stage, name)
