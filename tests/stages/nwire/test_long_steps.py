"""Fast wires make a step long: its cost is foreseen, it can be abandoned, or it is refused."""

import signal
import subprocess

import psutil
import pytest
from support import assert_identical, blocks_done, command, job_file, ranks_of, wait_for
from wires import soft

from hpcwire.errors import InputError, Stopped
from hpcwire.parallel import teams
from hpcwire.physics.nwire.planar import kernels, part
from hpcwire.physics.nwire.planar.time_step import foreseen_step, foreseen_substeps
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire import work
from hpcwire.stages.nwire.stage import NwireStage

SMALL = {"nwire__wires": 100, "nwire__tolerance": 0.3, "nwire__tau": 8, "nwire__snapshots": 2}


def close(a, j=0.3, **settings):
    orbit = {"nwire__test_wires": 3, "nwire__test_semi_major_axis": a, "nwire__test_j": j}
    return soft(**SMALL | orbit | {"nwire__step": 2} | settings)


def test_an_abandoned_step_is_taken_again_to_the_same_bits(compute, tmp_path, monkeypatch):
    """The first run also cuts each wire's substeps into several calls."""
    job, substep, compute_task, calls = close(10), kernels.substep, work.NwireWork.compute, []
    works = []

    def stopping(*arguments):
        calls.append(None)
        if len(calls) == 100:
            works[-1].stop.request("a test asked")
        return substep(*arguments)

    compute(job, tmp_path / "once", only="nwire")
    with monkeypatch.context() as patch:
        patch.setattr(work.NwireWork, "compute", lambda w, t: works.append(w) or compute_task(w, t))
        for module, name, value in (
            (part, "SUBSTEPS", 70),
            (work, "GRACE", 0),
            (teams, "SILENCE", 0),
        ):
            patch.setattr(module, name, value)
        patch.setattr(kernels, "substep", stopping)
        with pytest.raises(Stopped):
            compute(job, tmp_path / "twice", only="nwire")
    assert len(calls) == 100
    compute(job, tmp_path / "twice", only="nwire")
    assert_identical(tmp_path / "once", tmp_path / "twice", ["nwire"])


@pytest.mark.slow
def test_a_team_stops_in_an_endless_step_when_its_waiting_rank_is_told_to(tmp_path):
    """The test wires are all in rank 0's part, and each would take hours."""
    job, out = close(0.02, 0.9, nwire__wires=17000, nwire__tolerance=0.5), tmp_path / "out"
    arguments = "run", job_file(tmp_path, job), "-o", out, "--only", "nwire", "--no-report"
    launcher = psutil.Popen(command(*arguments, ranks=2), stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: blocks_done(out / "nwire.h5") > 0)
        ranks = ranks_of(launcher)
        begun = ranks[0].cpu_times().user
        wait_for(lambda: ranks[0].cpu_times().user > begun + 2)
        ranks[1].send_signal(signal.SIGTERM)
        assert launcher.wait(10) == Stopped.exit_status
    finally:
        if launcher.poll() is None:
            for process in *launcher.children(recursive=True), launcher:
                process.kill()


def test_test_wires_inside_the_horizon_are_refused():
    """It is at 3.8e-4 mpc. A wider orbit that dips inside is a real one, and plunges."""
    NwireStage.check(disc_scenario(close(400, 0)))
    with pytest.raises(InputError, match=r"nwire.test_semi_major_axis: .* horizon"):
        NwireStage.check(disc_scenario(close(3e-4, 1)))


@pytest.mark.slow
def test_the_substeps_are_foreseen(compute, tmp_path, monkeypatch):
    job, substep, calls = close(10, nwire__tau=2), kernels.substep, []
    monkeypatch.setattr(part, "SUBSTEPS", 1)
    monkeypatch.setattr(kernels, "substep", lambda *a: calls.append(substep(*a)) or calls[-1])
    nwire, disc = compute(job, tmp_path, only="nwire").nwire, disc_scenario(job).disc
    foreseen = foreseen_substeps(disc, nwire.L[0, 0], nwire.I[0], 2, 2).sum()
    assert len(calls) / calls.count(3) == pytest.approx(foreseen, rel=0.1)
    slow, fast = (NwireStage.flops(disc_scenario(close(a))) for a in (400, 0.3))
    assert fast > 10 * slow


def test_a_disc_that_may_be_lopsided_has_a_range_of_costs():
    both = disc_scenario(soft(disc__retrograde_fraction=0.25))
    alone = disc_scenario(soft())
    assert foreseen_step(both.theory, 2) == pytest.approx(foreseen_step(alone.theory, 2), rel=0.1)
    low, high = NwireStage.flops(both)
    assert low < 1.2 * NwireStage.flops(alone) < high / 3
