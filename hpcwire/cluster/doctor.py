"""Checks of an installation. Each gives a line to print, and whether all is well."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT

from hpcwire import __version__
from hpcwire.cluster.launcher import launcher
from hpcwire.errors import InputError
from hpcwire.parallel import launch
from hpcwire.parallel.threads import describe_threads, one_thread

Finding = tuple[str, bool]
PATIENCE = 60  # seconds, for anything that might hang
RELAUNCHED = "HPCWIRE_RELAUNCHED"  # so that a launcher which starts one rank is not called for ever


def examine(folder: Path, given_launcher: str | None) -> Iterator[Finding]:
    yield f"hpcwire   {__version__} on Python {platform.python_version()}", True
    library = launch.library()
    yield from _mpi(library)
    yield _hdf5(library)
    with one_thread():
        yield f"threads   in a run, per rank: {describe_threads()}", True
    yield _numba_cache()
    if not (shutil.which("sbatch") or given_launcher):
        yield "Slurm     no sbatch on the PATH; only `hpcwire submit` needs it", True
        return
    try:
        words = launcher(given_launcher)
    except InputError as error:
        yield f"launcher  PROBLEM: {error}", False
        return
    yield f"launcher  {shlex.join(words)}", True
    if given_launcher or "SLURM_JOB_ID" in os.environ:
        yield from _ranks(words, folder)
    else:
        yield "ranks     not checked; run this in an allocation, with salloc or sbatch", True


def launch_scaling(folder: Path, given_launcher: str | None) -> int:
    """Start `doctor --scaling` on the allocation's ranks. Returns its exit status."""
    if RELAUNCHED in os.environ or not (given_launcher or "SLURM_JOB_ID" in os.environ):
        raise InputError(
            "--scaling: needs several ranks. Put `salloc -n 16` or `mpiexec -n 4` before hpcwire."
        )
    words = [*launcher(given_launcher), sys.executable, "-m", "hpcwire", "doctor", "--scaling"]
    try:
        return subprocess.call(
            [*words, f"--output={folder}"], env=_environment() | {RELAUNCHED: "1"}
        )
    except OSError as error:
        raise InputError(f"cannot run {words[0]}: {error.strerror}") from error


def _environment() -> dict[str, str]:
    """For a launcher. In an interactive step, srun would wait for the CPUs that the shell holds."""
    return os.environ | ({"SLURM_OVERLAP": "1"} if launch.in_interactive_step() else {})


def _output(*command: str) -> tuple[int | None, str]:
    """The exit status, or None if it had to be stopped, and all that it printed."""
    try:
        process = subprocess.Popen(
            command, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT, env=_environment(), errors="replace"
        )
    except OSError as error:
        return 1, str(error)
    try:
        output = process.communicate(timeout=PATIENCE)[0]
    except subprocess.TimeoutExpired as expired:
        process.terminate()  # not kill: a launcher must take its ranks with it
        return None, (expired.output or b"").decode(errors="replace").strip()
    return process.returncode, output.strip()


def _ranks(words: list[str], folder: Path) -> Iterator[Finding]:
    status, output = _output(*words, sys.executable, "-m", "hpcwire.cluster.rehearsal", str(folder))
    lines = re.findall(r"^(?:ranks|CPUs|folder|writes) {4,}.*", output, re.MULTILINE)
    yield from ((line, "PROBLEM" not in line) for line in dict.fromkeys(lines))
    worlds = re.findall(r"^ranks +(\d+) in one world", output, re.MULTILINE)
    if len(worlds) > 1:
        trouble = f"{len(worlds)} worlds formed, and not one"
    elif status != 0 and "PROBLEM" not in output:
        ending = f"did not finish in {PATIENCE} s" if status is None else "failed"
        trouble = f"they {ending} ({' '.join(output.split())[-300:] or 'without a word'})"
    else:
        return
    yield f"ranks     PROBLEM: {trouble}. Try another --launcher, and give it to submit too.", False


def _mpi(library: str | None) -> Iterator[Finding]:
    if library is None:
        yield f"MPI       none, so runs use one process. {launch.INSTALL_MPI}", True
        return
    yield f"MPI       {library}", True
    beside = shutil.which("mpiexec", path=Path(sys.executable).parent)
    mpiexec = shutil.which("mpiexec") or beside
    if mpiexec is None:
        yield "mpiexec   not on the PATH; load the MPI module, or use srun", True
    elif bool(re.search("Open ?(MPI|RTE)", _output(mpiexec, "--version")[1])) == library.startswith(
        "Open MPI"
    ):
        yield f"mpiexec   {mpiexec}", True
    else:
        cure = (
            f"Use {beside}, or activate the environment" if beside else "Load the matching module"
        )
        yield (
            f"mpiexec   PROBLEM: {mpiexec} is not {library}'s, so ranks would not meet. {cure}.",
            False,
        )


def _hdf5(library: str | None) -> Finding:
    # In a process of its own, since a mismatch of MPI libraries can crash the import.
    probe = "import h5py; print('\\nfound', h5py.version.hdf5_version, h5py.get_config().mpi)"
    status, output = _output(sys.executable, "-c", probe)
    answer = re.search(r"^found (\S+) (True|False)", output, re.MULTILINE)  # among any warnings
    wheel = launch.has_wheel()
    if status != 0 or not answer or (wheel and answer[2] == "True"):
        cause = (
            "the mpich wheel breaks parallel h5py"
            if wheel
            else f"h5py does not load ({output[-200:]})"
        )
        cure = "Run `pip uninstall mpich`, and use" if wheel else "Load, or build h5py against,"
        return f"HDF5      PROBLEM: {cause}. {cure} the site's MPI.", False
    version, parallel = answer.groups()
    if parallel == "True":
        return f"HDF5      {version}, parallel: each rank can write its own tiles (mpio)", True
    hint = (
        "; environment.yml or slurm/build-parallel-h5py.sh gives a parallel h5py" if library else ""
    )
    return f"HDF5      {version}, serial: rank 0 writes every tile{hint}", True


def _numba_cache() -> Finding:
    from hpcwire.potential.ring import ring_harmonics

    folder = ring_harmonics.stats.cache_path  # type: ignore[attr-defined]
    if folder and os.access(folder, os.W_OK):
        return f"numba     caches in {folder}", True
    return (
        "numba     PROBLEM: no usable cache, so every run compiles. Set NUMBA_CACHE_DIR.",
        False,
    )
