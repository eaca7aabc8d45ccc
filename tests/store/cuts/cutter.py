"""Spoils each system call of one stage in turn, and resumes. faults.c must be preloaded.

cutter.py JOB STAGE FAULT CUTS FOLDER
"""

import ctypes
import os
import shutil
import signal
import sys
import traceback
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

from support import assert_identical

import hpcwire
from hpcwire.store import checkpoint

FAULTS = {  # in the order of faults.c: the exit codes that may follow, and the words for status 1
    "kill": ({-signal.SIGKILL}, ""),
    "full": ({1}, "no space for"),
    "stale": ({0, 1}, "Stale file handle"),  # HDF5 gets over some by itself
}
job, stage, fault = hpcwire.Job.from_file(sys.argv[1]), sys.argv[2], sys.argv[3]
wanted, home = sys.argv[4], Path(sys.argv[5])
clean, start, out = home / "clean", home / "start", home / "out"
faults = ctypes.CDLL(None)
checkpoint.SYNC_SHARE = float("inf")  # every block is synced, so every run makes the same calls


def run(folder):
    """Returns the warnings."""
    with redirect_stderr(StringIO()) as warnings:
        hpcwire.run(job, folder, only=stage, report=False, quiet=True)
    return warnings.getvalue()


def spoilt_run(number):
    shutil.rmtree(out, ignore_errors=True)
    shutil.copytree(start, out)
    faults.arm(bytes(out), list(FAULTS).index(fault), ctypes.c_long(number))
    assert "damaged" not in run(out)


def status_of_spoilt_run(number, words):
    try:
        spoilt_run(number)
    except BaseException as error:
        explained = isinstance(error, hpcwire.HpcwireError) and words in str(error)
        if explained and "damaged" not in str(error):
            return 1
        traceback.print_exc()
        return 3
    return 0


def cut(number):
    """In a child, which leaves by the C library's exit, since that is when HDF5 may crash."""
    statuses, words = FAULTS[fault]
    if not (child := os.fork()):
        faults.exit(status_of_spoilt_run(number, words))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in statuses, f"call {number} ended the run with {status}"


run(clean)
shutil.copytree(clean, start)
(start / f"{stage}.h5").unlink()
spoilt_run(0)
calls = ctypes.c_long.in_dll(faults, "calls").value
faults.arm(b"", 0, ctypes.c_long(0))
cuts = calls if wanted == "all" else min(calls, int(wanted))
for number in (1 + (2 * index + 1) * calls // (2 * cuts) for index in range(cuts)):
    cut(number)
    assert "damaged" not in run(out), number
    assert_identical(clean, out, [path.stem for path in clean.glob("*.h5")])
    assert sorted(os.listdir(out)) == sorted(os.listdir(clean)), number
print(cuts, calls)
