"""Every registered stage across the nodes, with each MPI, has the bits of one rank."""

import pytest
import tomli_w
from chains import ACROSS, drain, log, submit
from nodes import slurm
from support import assert_identical, cli, command, every_stage, execute, job_file, tiny
from wires import soft

import hpcwire
from hpcwire.job.schema import given
from hpcwire.physics.nwire.wire_set import count_parts
from hpcwire.scenario.objects import scenario_of
from hpcwire.stages.nwire.geometry import geometry_of
from hpcwire.stages.registry import PIPELINE

pytestmark = [pytest.mark.usefixtures("cluster"), pytest.mark.slow]
WRITERS = ["mpio", "serial"]
BRIEF = {"nwire__tolerance": 0.3, "nwire__snapshots": 3}
TEAMS = {
    "plane": soft(nwire__wires=17000, nwire__tau=8, **BRIEF),
    "3d": hpcwire.Job(
        disc={"softening": 40, "inclination": "5 deg"},
        nwire={"geometry": "3d", "wires": 600, "l_max": 2, "tau": 1, "snapshots": 3},
    ),
}


def run_across(nodes, python, job, folder, *options):
    """In one allocation, by the launcher that `submit` would use. Returns what it printed."""
    launcher = execute([python, "-m", "hpcwire.cluster.launcher"]).stdout.splitlines()
    run = command("run", job_file(folder, job), "-o", folder, *options, python=python)
    printed = slurm("salloc", f"-N{nodes}", f"-n{nodes}", *launcher, *run, "--no-report")
    assert f"on {nodes} ranks;" in printed
    return printed


@pytest.mark.parametrize("writer", WRITERS)
def test_every_stage(every_stage_run, pythons, tmp_path, writer):
    run_across(3, pythons[writer], every_stage(), tmp_path)
    assert_identical(every_stage_run.folder, tmp_path, list(PIPELINE.stages))


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("geometry", TEAMS)
def test_two_nodes_share_one_realisation(uninterrupted, pythons, tmp_path, geometry, writer):
    job = TEAMS[geometry]
    wires = geometry_of(scenario_of(job, {}))
    assert (job.nwire.realisations, count_parts(wires.wires, wires.part_size)) == (1, 2)
    run_across(2, pythons[writer], job, tmp_path, "--only", "nwire")
    assert_identical(uninterrupted(job, "nwire").folder, tmp_path, ["nwire"])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_sweep_over_rows(pythons, tmp_path, writer):
    (job := tmp_path / "job.toml").write_text(tomli_w.dumps(given(tiny())))
    (rows := tmp_path / "rows.csv").write_text("name,disc.mass\na,2000\nb,4000\nc,8000\n")
    options = "--rows", rows, "--only", "landau"
    queued, alone = tmp_path / "queued", tmp_path / "alone"
    submit(job, queued, *ACROSS, *options, python=pythons[writer])
    drain()
    assert cli("sweep", job, "-o", alone, *options).returncode == 0
    assert (queued / "sweep.ecsv").read_text() == (alone / "sweep.ecsv").read_text(), log(queued)
    for name in "abc":
        [member] = alone.glob(f"name={name}-*")
        assert_identical(member, queued / member.name, ["table", "landau"])


def test_conda_s_mpich_writes_from_three_nodes(pythons, tmp_path):
    job, python = job_file(tmp_path, tiny()), pythons["conda"]
    submit(job, tmp_path, *ACROSS, "--only", "table", python=python)
    drain()
    assert "on 3 ranks;" in log(tmp_path)
    assert "each rank writes its own (mpio)" in log(tmp_path)
    cli("run", job, "-o", tmp_path / "alone", "--only", "table", "--no-report", python=python)
    assert_identical(tmp_path / "alone", tmp_path, ["table"])
