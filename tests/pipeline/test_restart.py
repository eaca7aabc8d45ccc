"""Stopping and damage."""

import os
import resource

import numpy as np
import pytest
from support import (
    assert_identical,
    cli,
    flip,
    job_file,
    recomputed,
    stamps,
    tiny,
)

from hpcwire import InputError, Stopped
from hpcwire.cli import main
from hpcwire.parallel.stopping import StopRequest
from hpcwire.store.checkpoint import Checkpoint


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

    monkeypatch.setattr(
        "hpcwire.stages.langevin.stage.TASK_STEPS", 1
    )  # to stop within trajectories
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


def test_a_summary_is_written_again_unless_it_is_up_to_date(compute, finished, capsys, monkeypatch):
    path = finished / "summary.json"

    def is_rewritten(job):
        os.utime(path, (0, 0))
        warnings = compute(job, finished).summary["warnings"]
        assert warnings
        assert capsys.readouterr().err == "".join(f"warning: {each}\n" for each in warnings)
        return path.stat().st_mtime > 0

    capsys.readouterr()
    text = path.read_text()
    assert not is_rewritten(tiny())
    path.write_text(text.replace("the grid misses", "the grid has"))
    assert is_rewritten(tiny())
    assert path.read_text() == text
    assert [is_rewritten(tiny(units__time="Gyr")) for _ in range(2)] == [True, False]
    monkeypatch.setattr("hpcwire.pipeline.provenance._sources", lambda: "other code")
    assert is_rewritten(tiny(units__time="Gyr"))


def test_a_finished_run_is_left_alone(compute, finished):
    before = stamps(finished)
    compute(tiny(), finished, overwrite=True)
    assert recomputed(before, finished) == []


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_file_that_cannot_have_its_space_leaves_the_others_intact(compute, clean, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    result = cli("run", job_file(tmp_path, tiny()), "-o", tmp_path / "out", preexec_fn=limit)
    assert result.returncode == 1
    assert "no space for" in result.stderr
    assert "Traceback" not in result.stderr
    assert sorted(os.listdir(tmp_path / "out")) == ["landau.h5", "summary.json", "table.h5"]
    assert_identical(clean, compute(tiny(), tmp_path / "out").folder)
