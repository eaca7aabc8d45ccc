"""Real Open MPI, parallel HDF5 and Slurm. A missing part is a failure, never a skip."""

import os
import subprocess
import sys

import h5py
import pytest
from support import execute, wait_for

SLURM_CONF = """\
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
KillWait=30
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
SlurmctldLogFile={folder}/ctld.log
SlurmdLogFile={folder}/d.log
NodeName=localhost CPUs=4 RealMemory=4000
PartitionName=debug Nodes=localhost Default=YES
"""


@pytest.fixture(autouse=True, scope="session")
def _everything_is_there():
    assert os.environ.get("ISOLATED"), "run these tests with `make test-cluster`"
    assert h5py.get_config().mpi


@pytest.fixture(scope="session")
def pythons():
    """One for each writer."""
    return {"mpio": sys.executable, "serial": os.environ["SERIAL_PYTHON"]}


@pytest.fixture(scope="session")
def slurm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        commands = ["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]
        daemons = [subprocess.Popen(words, stderr=subprocess.DEVNULL) for words in commands]
        try:
            wait_for(lambda: "idle" in execute(["sinfo", "-h"]).stdout, 60)
            yield
            execute(["scancel", "--partition=debug"])
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(60)
