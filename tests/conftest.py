import fcntl
import gc
import hashlib
import os
import shutil
from functools import partial

import numpy as np
import pytest
from hypothesis import settings
from support import every_stage, tiny

import hpcwire
from hpcwire.job.schema import resolved
from hpcwire.parallel.threads import one_thread
from hpcwire.scenario.objects import disc_scenario

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"


def pytest_collection_modifyitems(config, items):
    if any(item.get_closest_marker("mpi") for item in items) and not config.getoption("--with-mpi"):
        raise pytest.UsageError("MPI tests would be skipped: run them as `make test` does")


def pytest_collection_finish():
    gc.freeze()  # or every full search for garbage would go through all that has been imported


@pytest.fixture(autouse=True, scope="session")
def _strict_arithmetic():
    with np.errstate(all="raise", under="ignore"), one_thread():
        yield


@pytest.fixture(scope="session")
def compute():
    """hpcwire.run, without the seconds that the report takes."""
    return partial(hpcwire.run, report=False)


@pytest.fixture(scope="session")
def clean(compute, tmp_path_factory):
    """The folder of an uninterrupted run of the tiny job. Do not write to it."""
    return compute(tiny(), tmp_path_factory.mktemp("clean")).folder


@pytest.fixture
def finished(clean, tmp_path):
    """A copy of it."""
    return shutil.copytree(clean, tmp_path / "out")


@pytest.fixture(scope="session")
def uninterrupted(compute, tmp_path_factory, pytestconfig):
    """The results of a job run from its start, once for all of xdist's workers. Only read them."""
    own = tmp_path_factory.getbasetemp()
    home = (own.parent if hasattr(pytestconfig, "workerinput") else own) / "uninterrupted"
    home.mkdir(exist_ok=True)

    def results(job, only=None):
        folder = home / hashlib.sha256(repr((resolved(job), only)).encode()).hexdigest()[:16]
        with folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (mark := folder.with_suffix(".done")).exists():
                shutil.rmtree(folder, ignore_errors=True)
                compute(job, folder, only=only)
                mark.touch()
        return hpcwire.load(folder)

    return results


@pytest.fixture(scope="session")
def every_stage_run(uninterrupted):
    return uninterrupted(every_stage())


@pytest.fixture(scope="session")
def paper():
    return disc_scenario(hpcwire.Job())


@pytest.fixture(scope="session")
def paper_run(uninterrupted):
    return uninterrupted(hpcwire.Job())
