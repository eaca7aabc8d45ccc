"""Ranks wait for each other, so one that goes its own way must not leave the rest waiting."""

import atexit
import hashlib
import sys
import time
from collections.abc import Mapping
from types import TracebackType
from typing import TYPE_CHECKING

from hpcwire.errors import HpcwireError, InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_parted = False  # once a rank has left, there is no further roll call


def roll_call(comm: "Intracomm", arguments: Mapping[str, str]) -> None:
    """Wait for every rank, and make sure that all have come with the same arguments."""
    digests = {
        name: hashlib.sha256(ascii(text).encode()).digest() for name, text in arguments.items()
    }
    answers = _answers(comm, digests)
    if None in answers:
        raise HpcwireError("a rank has left the script, and every rank must call hpcwire")
    first = answers[0] or {}
    for rank, answer in enumerate(filter(None, answers)):
        if names := [name for name in first | answer if first.get(name) != answer.get(name)]:
            raise InputError(
                f"ranks 0 and {rank} differ in their {' and '.join(names)}. The ranks share one "
                "calculation, so every rank must make the same call."
            )


def end_together(comm: "Intracomm") -> None:
    """From now on an uncaught error aborts the job, and a rank that exits tells the others."""
    from mpi4py import MPI
    from mpi4py.run import set_abort_status

    show = sys.excepthook

    def abort(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        global _parted
        _parted = True
        set_abort_status(getattr(error, "exit_status", 1))
        show(kind, error, trace)
        atexit.register(time.sleep, 0.5)  # for the launcher to pass the traceback on

    def leave(*_: object) -> None:
        if not MPI.Is_finalized():
            _answers(comm, None)

    sys.excepthook = abort
    atexit.register(leave)
    # MPI_Finalize begins by deleting this attribute, should the script call it itself.
    MPI.COMM_SELF.Set_attr(MPI.Comm.Create_keyval(delete_fn=leave), None)


def _answers(comm: "Intracomm", own: dict[str, bytes] | None) -> list[dict[str, bytes] | None]:
    """Every rank's, with None for one that is leaving."""
    global _parted
    if _parted:
        return [None]
    arrival = comm.Ibarrier()
    while not arrival.Test():  # a blocking wait burns a core
        time.sleep(0.001)
    answers = comm.allgather(own)
    _parted = None in answers
    return answers
