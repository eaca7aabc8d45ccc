"""hpcwire as a guest in someone's script: its signals, its ranks and its output."""

import os
import signal
import subprocess
import sys

import pytest
from support import execute, mpiexec

from hpcwire import Stopped
from hpcwire.parallel.stopping import StopRequest


@pytest.fixture
def handled():
    """The SIGTERMs that have reached the caller's own handler."""
    numbers = []
    previous = signal.signal(signal.SIGTERM, lambda number, frame: numbers.append(number))
    yield numbers
    signal.signal(signal.SIGTERM, previous)


@pytest.fixture
def _usual_ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def signalled(number, error=None):
    with StopRequest().on_signals():
        signal.raise_signal(number)
        if error:
            raise error


@pytest.mark.usefixtures("_usual_ctrl_c")
def test_ctrl_c_is_raised_afterwards_unless_it_stopped_the_run():
    for error in None, ValueError():
        with pytest.raises(KeyboardInterrupt):
            signalled(signal.SIGINT, error)
    with pytest.raises(Stopped):
        signalled(signal.SIGINT, Stopped())


def test_the_caller_s_handler_always_hears_of_its_signal(handled):
    signalled(signal.SIGTERM)
    with pytest.raises(Stopped):
        signalled(signal.SIGTERM, Stopped())
    assert handled == [signal.SIGTERM] * 2


TERMINATED = """
import multiprocessing, time
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest

def work():
    pool = Pool(None, StopRequest(100))
    with pool.stop.on_signals():
        begun.set()
        while True:
            pool.check_stop()
            time.sleep(0.01)

context = multiprocessing.get_context("fork")
begun = context.Event()
with context.Pool(1) as workers:
    [worker] = multiprocessing.active_children()
    workers.apply_async(work)
    begun.wait()
print(worker.exitcode)
"""


def test_a_worker_of_multiprocessing_ends_with_its_pool():
    assert execute([sys.executable, "-c", TERMINATED]).stdout == f"{-signal.SIGTERM}\n"


ON_RANKS = """
import sys
from hpcwire.parallel.launch import world
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest

def call(**arguments):
    return Pool(world(), StopRequest()).lead(lambda: "result", **arguments)

call()
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
"""


def on_ranks(lines):
    return execute([*mpiexec(2), sys.executable, "-c", ON_RANKS + lines])


@pytest.mark.parametrize(
    ("lines", "status", "message"),
    [
        ("1 / rank; MPI.COMM_WORLD.Barrier()", 1, "ZeroDivisionError"),
        ("rank or sys.exit(); call()", 1, "a rank has left the script"),
        ("call(job='one', folder=str(rank))", 2, "ranks 0 and 1 differ in their folder."),
    ],
)
def test_a_rank_that_goes_its_own_way_ends_the_job(lines, status, message):
    result = on_ranks(lines)
    assert (result.returncode, message in result.stderr) == (status, True), result.stderr


def test_a_script_keeps_its_own_messages_and_its_own_ending():
    result = on_ranks("""
assert MPI.Query_thread() == MPI.THREAD_FUNNELED
letter = MPI.COMM_WORLD.isend("mine", 1 - rank)
assert (call(), MPI.COMM_WORLD.recv()) == ("result", "mine")
letter.wait()
if rank == 0:
    MPI.Finalize()
""")
    assert (result.returncode, result.stderr) == (0, "")


SPEAK = (
    r"from hpcwire.parallel.console import *; say('\u03b1 ring'); say('on'); complain('went on')"
)


@pytest.mark.parametrize("trouble", ["no reader", "no space"])
def test_output_that_goes_nowhere_is_dropped(trouble):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, open("/dev/full", "w") as full:
        stdout = pipe if trouble == "no reader" else full
        result = subprocess.run(
            [sys.executable, "-c", SPEAK], stdout=stdout, stderr=subprocess.PIPE, timeout=300
        )
    assert (result.returncode, result.stderr) == (0, b"went on\n")


def test_a_name_that_the_locale_lacks_is_escaped():
    result = execute([sys.executable, "-c", SPEAK], {"PYTHONIOENCODING": "ascii"})
    assert result.stdout == "\\u03b1 ring\non\n"
