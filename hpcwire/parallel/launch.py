"""Whether this process is one of several, found out without starting MPI needlessly."""

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcwire.errors import InputError
from hpcwire.parallel.together import end_together

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# SLURM_NTASKS is no guide: the batch shell has it too.
SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
# Those that srun never sets, whatever its plugin.
MPIEXEC_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_SIZE",
    "PALS_RANKID",
)
THREAD_VARIABLES = [
    *(f"{library}_NUM_THREADS" for library in ("OPENBLAS", "MKL", "OMP", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate, which threadpoolctl cannot limit
]
INSTALL_MPI = "Load your site's MPI module, or on a workstation run `pip install mpich`."
WHEEL_UNDER_SRUN = (
    "the mpich wheel cannot start under srun on several nodes. Use its own mpiexec in the "
    "allocation, as `hpcwire submit` does unless told otherwise; or use the site's MPI."
)


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


def speaks() -> bool:
    """Whether this is the launcher's first process, the one that prints."""
    return not _first_number((*RANK_VARIABLES, "SLURM_PROCID"))


def start_no_threads() -> None:
    """For a process of our own, before numpy loads. Otherwise each rank starts a thread a core."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def starts_no_threads() -> bool:
    """Whether a library that is loaded from now on will keep to one thread."""
    return all(os.environ.get(name) == "1" for name in THREAD_VARIABLES)


def on_terminal() -> bool:
    """Whether output reaches a terminal.

    A rank's own output is no guide: MPICH always gives it a pipe, and Open MPI a terminal.
    """
    if not joined():
        return sys.stdout.isatty()
    import psutil

    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents():
            if parent.name().startswith(("mpiexec", "mpirun", "orterun", "prterun")):
                return os.readlink(f"/proc/{parent.pid}/fd/1").startswith(("/dev/pts", "/dev/tty"))
    return False


def joined() -> bool:
    """Whether MPI has started with several ranks, which then wait for each other at exit."""
    MPI = sys.modules.get("mpi4py.MPI")
    return bool(MPI and MPI.Is_initialized() and not MPI.Is_finalized() and MPI.COMM_WORLD.size > 1)


def in_interactive_step() -> bool:
    """Whether this process was typed into the shell of `srun --pty bash`, or of salloc.

    It then has all the variables of a rank, and is none. A launcher typed there passes them on.
    """
    if "SLURM_PTY_PORT" not in os.environ or _first_number(MPIEXEC_VARIABLES) is not None:
        return False
    if (task := _first_number(("SLURM_TASK_PID",))) is None:
        return True
    import psutil

    try:
        words = psutil.Process(task).cmdline()
    except psutil.Error:
        return False
    return all(word.startswith("-") for word in words[1:])  # a shell that was given nothing to run


def launched() -> bool:
    """Whether this process may be one of several."""
    if in_interactive_step():
        return joined()
    size = _first_number(SIZE_VARIABLES)
    return joined() or (_first_number(RANK_VARIABLES) is not None if size is None else size > 1)


def world() -> "Intracomm | None":
    """The world communicator, or None for a lone process, which needs no MPI library."""
    if not launched():
        return None
    # Under srun itself, that is: MPI_LOCALNRANKS comes from the wheel's mpiexec.
    by_srun = not (joined() or "MPI_LOCALNRANKS" in os.environ)
    if by_srun and (_first_number(("SLURM_STEP_NUM_NODES",)) or 1) > 1 and needs_own_launcher():
        raise InputError(WHEEL_UNDER_SRUN)
    try:
        MPI = _load_mpi(thread_level="funneled")
    except (ImportError, RuntimeError) as error:
        raise InputError(f"several ranks were launched, but no MPI loads. {INSTALL_MPI}") from error
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if MPI.COMM_WORLD.size > 1:
        return _own_communicator()
    if (expected := _first_number(SIZE_VARIABLES) or 1) > 1:
        raise InputError(
            f"{expected} processes were launched, but each believes it is rank 0 of 1. Under Slurm "
            "use `srun --mpi=pmi2` for MPICH or `srun --mpi=pmix` for Open MPI; otherwise use the "
            f"mpirun of the library that mpi4py loads ({MPI.get_vendor()[0]})."
        )
    return None


@cache
def _own_communicator() -> "Intracomm":
    """A copy of the world, so that a script's own messages are never taken for ours."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD.Dup()
    end_together(comm)
    return comm


def has_wheel() -> bool:
    """Whether MPICH was installed with pip."""
    from importlib import metadata

    return any(metadata.distributions(name="mpich"))


def needs_own_launcher() -> bool:
    """Whether the MPI that loads is the wheel, which hangs under srun on several nodes.

    It pads its UCX address with whatever the heap held, and sends that in lines longer than the
    1024 bytes that Slurm's pmi2 plugin reads.
    """
    return has_wheel() and (library() or "").startswith("MPICH")


def library() -> str | None:
    """The name and version of the MPI that mpi4py loads, if any. MPI is not started."""
    try:
        name, version = _load_mpi(initialize=False, finalize=True).get_vendor()
    except (ImportError, RuntimeError):
        return None
    return f"{name} {'.'.join(map(str, version))}"


def _load_mpi(**options: bool | str) -> Any:
    """Importing mpi4py.MPI is what starts MPI, so its options must be set before that."""
    import mpi4py

    previous = {name: getattr(mpi4py.rc, name) for name in options}
    mpi4py.rc(**options)
    try:
        return import_module("mpi4py.MPI")
    finally:
        mpi4py.rc(**previous)
