"""The command that starts ranks in a Slurm allocation. Run as a module, it prints its words."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from hpcwire.cluster import slurm
from hpcwire.errors import InputError
from hpcwire.parallel import launch

SRUN = ("srun", "--wait=60")  # for the others to follow a rank that has died
# Open MPI ends its start-up with a barrier, and a rank that gets a message before that crashes.
# Slurm's pmix plugin by default uses a tree for it, which lets nodes through early. The ring holds.
RING_FENCE = "--export=ALL,SLURM_PMIX_FENCE=ring"


def launcher(given: str | None = None, plugin: str | None = None) -> list[str]:
    """The user's choice comes first, and then the site's. Failing both, it suits the library."""
    if given is not None:
        if plugin:
            raise InputError("--launcher: takes the place of --mpi; give only one")
        return _words(given)
    if plugin:
        return _srun(plugin)
    beside = shutil.which("mpiexec", path=Path(sys.executable).parent)
    # An MPICH that pip or conda has installed was not built for this site's Slurm.
    if launch.needs_own_launcher() or (beside and (launch.library() or "").startswith("MPICH")):
        return [beside or "mpiexec"]
    if (site := slurm.default_plugin()) or "I_MPI_PMI_LIBRARY" in os.environ:
        return [*SRUN, *_options_of(site or "")]
    return _srun("pmix" if (launch.library() or "").startswith("Open MPI") else "pmi2")


def _srun(plugin: str) -> list[str]:
    offered = slurm.plugins()
    if offered and plugin not in offered:
        raise InputError(
            f"this Slurm has no {plugin} plugin to start the ranks with. Give --launcher mpirun, "
            "or --mpi with one that `srun --mpi=list` shows."
        )
    return [SRUN[0], f"--mpi={plugin}", *SRUN[1:], *_options_of(plugin)]


def _options_of(plugin: str) -> list[str]:
    needed = plugin.startswith("pmix") and "SLURM_PMIX_FENCE" not in os.environ
    return [RING_FENCE if needed else "--export=ALL"]  # some sites' default is NONE


def _words(text: str) -> list[str]:
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"--launcher {text!r}: {str(error).lower()}") from None
    if not words:
        raise InputError("--launcher: needs a command, such as mpirun")
    return words


if __name__ == "__main__":
    print(*launcher(), sep="\n")
