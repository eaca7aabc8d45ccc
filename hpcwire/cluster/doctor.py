"""Checks of an installation. Each gives a line to print, and whether all is well."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from hpcwire import __version__
from hpcwire.parallel import launch
from hpcwire.parallel.threads import describe_threads, one_thread

Finding = tuple[str, bool]


def examine() -> Iterator[Finding]:
    yield f"hpcwire   {__version__} on Python {platform.python_version()}", True
    library = launch.library()
    yield from _mpi(library)
    yield _hdf5(library)
    with one_thread():
        yield f"threads   in a run, per rank: {describe_threads()}", True
    yield _numba_cache()
    if shutil.which("sbatch"):
        yield f"Slurm     found; start ranks with srun --mpi={launch.slurm_plugin()}", True
    else:
        yield "Slurm     no sbatch on the PATH; only `hpcwire submit` needs it", True


def _output(*command: str) -> tuple[int, str]:
    try:
        reply = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    return reply.returncode, (reply.stdout + reply.stderr).strip()


def _mpi(library: str | None) -> Iterator[Finding]:
    if library is None:
        yield f"MPI       none, so runs use one process. {launch.INSTALL_MPI}", True
        return
    yield f"MPI       {library}", True
    beside = shutil.which("mpiexec", path=Path(sys.executable).parent)
    launcher = shutil.which("mpiexec") or beside
    if launcher is None:
        yield "mpiexec   not on the PATH; load the MPI module, or use srun", True
    elif bool(
        re.search("Open ?(MPI|RTE)", _output(launcher, "--version")[1])
    ) == library.startswith("Open MPI"):
        yield f"mpiexec   {launcher}", True
    else:
        cure = (
            f"Use {beside}, or activate the environment" if beside else "Load the matching module"
        )
        yield (
            f"mpiexec   PROBLEM: {launcher} is not {library}'s, so ranks would not meet. {cure}.",
            False,
        )


def _hdf5(library: str | None) -> Finding:
    # In a process of its own, since a mismatch of MPI libraries can crash the import.
    probe = "import h5py; print(h5py.version.hdf5_version, h5py.get_config().mpi)"
    status, output = _output(sys.executable, "-c", probe)
    wheel = any(metadata.distributions(name="mpich"))
    if status or (wheel and output.endswith("True")):
        cause = (
            "the mpich wheel breaks parallel h5py"
            if wheel
            else f"h5py does not load ({output[-200:]})"
        )
        cure = "Run `pip uninstall mpich`, and use" if wheel else "Load, or build h5py against,"
        return f"HDF5      PROBLEM: {cause}. {cure} the site's MPI.", False
    version, parallel = output.split()[-2:]
    if parallel == "True":
        return f"HDF5      {version}, parallel: each rank writes its own tiles (mpio)", True
    hint = "; slurm/build-parallel-h5py.sh builds a parallel h5py" if library else ""
    return f"HDF5      {version}, serial: rank 0 writes every tile{hint}", True


def _numba_cache() -> Finding:
    from hpcwire.potential.ring import ring_harmonics

    folder = ring_harmonics.stats.cache_path  # type: ignore[attr-defined]
    if folder and os.access(folder, os.W_OK):
        return f"numba     caches in {folder}", True
    return (
        "numba     PROBLEM: no writable cache, so every run compiles. Set NUMBA_CACHE_DIR.",
        False,
    )
