"""The master-worker loop.

Rank 0 runs the program as if it were serial; the other ranks sit in `serve` and do as they are
told. Rank 0 computes too, in a second thread, so that a worker never waits for it to finish a
task. Only the main thread calls MPI or HDF5.
"""

import os
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from hpcwire.errors import HpcwireError, Stopped
from hpcwire.parallel.console import complain
from hpcwire.parallel.stopping import StopRequest
from hpcwire.parallel.together import roll_call

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Result = TypeVar("Result")

# A blocking receive burns a core. So poll: flat out for a moment, and then with naps. They
# lengthen to a fiftieth of the wait so far, so that idle ranks leave the node to the busy ones.
SPIN, NAP, LONGEST_NAP = 0.002, 0.001, 0.05
# Rank 0 needs the lock anew after each call to MPI or HDF5, and Python's 5 ms keep workers waiting.
SWITCH = 2e-4
# How long a failing job waits for tasks in flight before it is aborted.
PATIENCE = 60.0
GRACE = 2.0  # seconds for which a task goes on whatever happens, so that short ones are never lost

_stop_check = ContextVar[Callable[[], None]]("stop_check", default=lambda: None)


def give_up_if_stopping() -> None:
    """For a long task of `Pool.farm` to call often. The run then stops without its result."""
    _stop_check.get()()


class Work:
    """What the ranks do in one stage. Every rank gets a copy, by pickle."""

    stop: StopRequest  # that of the rank which holds this copy, from `open` on

    def warm(self) -> None:
        """Compile, on rank 0 alone, so that the others find numba's cache filled."""

    def open(self, comm: "Intracomm | None") -> None:
        """Called on every rank at once, so it may be collective."""

    def compute(self, task: Any) -> Any:
        """The result, which must depend on the task alone. It may run in a second thread."""
        raise NotImplementedError

    def reply(self, task: Any, result: Any) -> Any:
        """What to tell the master. It runs in the main thread of the rank that computed."""
        return result

    def close(self) -> None:
        """Called on every rank at once, after a failure too."""


@dataclass
class _Reply:
    value: Any = None
    error: BaseException | None = None
    stop: str | None = None


class Pool:
    def __init__(self, comm: "Intracomm | None", stop: StopRequest) -> None:
        self.comm, self.stop = comm, stop
        self.rank, self.size = (comm.rank, comm.size) if comm else (0, 1)
        self._work = Work()

    def lead(self, program: Callable[[], Result], **arguments: str) -> Result:
        """Run `program` on rank 0. Every rank returns its result or raises its error.

        `arguments` describe the call, and must be the same on every rank.
        """
        if self.comm:
            roll_call(self.comm, arguments)
        if self.rank > 0:
            outcome = self._serve()
        else:
            try:
                outcome = _Reply(program())
            except BaseException as error:
                self._tell_all("quit", _Reply(error=_portable(error, 0)))
                raise
            self._tell_all("quit", outcome)
        if outcome.error:
            raise outcome.error
        return outcome.value

    def check_stop(self) -> None:
        if reason := self.stop.reason:
            raise Stopped(reason)

    @contextmanager
    def working(self, work: Work) -> Iterator[None]:
        """Give every rank this work, for `farm`, `share` and `everywhere` within the block."""
        if self.comm:
            work.warm()
        self._tell_all("open", None)
        try:
            self._collect(self._attempt(lambda: self._open(work)))
            yield
        finally:
            self._tell_all("close", None)
            self._collect(self._attempt(self._close))

    def farm(
        self,
        tasks: deque[Any],
        receive: Callable[[Any, Any], None],
        tick: Callable[[bool], None] = lambda ending: None,
        *,
        workers_first: bool = False,
    ) -> None:
        """Hand tasks to ranks as they come free, and call receive(task, reply) for each.

        `receive` may add tasks. `tick` is called often, and told whether the loop is ending early.
        After a stop request or a failure the tasks in flight are still received; then it raises.
        One that is given up goes back among the `tasks`. `workers_first` leaves rank 0 free for as
        long as there are others, in which `tick` may make more tasks.
        """
        free, running = deque(range(self.size)), dict[int, Any]()
        free.rotate(-workers_first)
        local: Future[Any] | None = None
        failure: BaseException | None = None
        failed_at, arrived, told = 0.0, None, False
        with ThreadPoolExecutor(1, "hpcwire") as thread, self._attentive():
            while True:
                while tasks and free and not (failure or self.stop.reason):
                    rank = free.popleft()
                    running[rank] = tasks.popleft()
                    if rank == 0:
                        local = thread.submit(self._compute, running[0])
                    else:
                        self._send(("task", running[rank]), rank)
                try:
                    if arrived:  # only now, so that its rank is already busy again
                        (task, reply), arrived = arrived, None
                        if not reply.error:
                            receive(task, reply.value)
                        continue
                    tick(bool(failure or self.stop.reason))
                except Exception as error:
                    failure, failed_at = failure or error, failed_at or time.monotonic()
                if not running:
                    break
                if not told and (reason := self.stop.reason):
                    told = True  # a signal may have reached one rank alone
                    for rank in running.keys() - {0}:
                        self._send(("stop", reason), rank)
                if failure and self.comm and time.monotonic() - failed_at > PATIENCE:
                    self._abort(failure)
                if answer := self._next_answer(local if 0 in running else None, running.get(0)):
                    rank, reply = answer
                    arrived = running.pop(rank), reply
                    free.append(rank)
                    if isinstance(reply.error, Stopped):
                        self.stop.request(str(reply.error))
                        tasks.appendleft(arrived[0])
                    elif reply.error and not failure:
                        failure, failed_at = reply.error, time.monotonic()
        if failure:
            raise failure
        if tasks:
            self.check_stop()

    def share(self, tasks: Sequence[Any]) -> list[Any]:
        """The results of short tasks, in order. Task i always goes to rank i mod size.

        This is for work in which a rank keeps something between one call and the next.
        """
        ranks = range(min(self.size, len(tasks)))
        for rank in ranks[1:]:
            self._send(("tasks", tasks[rank :: self.size]), rank)
        own = self._attempt(lambda: [self._work.compute(task) for task in tasks[:: self.size]])
        results = self._collect(own, ranks)
        return [results[i % self.size][i // self.size] for i in range(len(tasks))]

    def everywhere(self, method: str) -> list[Any]:
        """What a method of the work returns on each rank."""
        self._tell_all("call", method)
        return self._collect(self._attempt(getattr(self._work, method)))

    def on_each(self, function: Callable[[], Result]) -> list[Result]:
        """What a function returns on each rank. It needs no work, and travels by pickle."""
        self._tell_all("apply", function)
        return self._collect(self._attempt(function))

    def meanwhile(self, function: Callable[[], object], ranks: int | None = None) -> None:
        """Have the workers call a function while rank 0 goes on. It is for loading what they need.

        With `ranks`, only the workers among so many first ranks do. Nothing comes back, not even
        an error: that shows again when they are given the work.
        """
        for rank in range(1, self.size)[: ranks and ranks - 1]:
            self._send(("meanwhile", function), rank)

    @contextmanager
    def _attentive(self) -> Iterator[None]:
        """Let the main thread take Python's lock from the computing one sooner than usual."""
        usual = sys.getswitchinterval()
        sys.setswitchinterval(min(usual, SWITCH) if self.comm else usual)
        try:
            yield
        finally:
            sys.setswitchinterval(usual)

    def _serve(self) -> _Reply:
        actions: dict[str, Callable[[Any], Any]] = {
            "open": self._open,
            "task": lambda task: self._work.reply(task, self._compute(task)),
            "tasks": lambda tasks: [self._work.compute(task) for task in tasks],
            "call": lambda method: getattr(self._work, method)(),
            "apply": lambda function: function(),
            "close": lambda _: self._close(),
        }
        try:
            while True:
                command, payload = self._receive(0)
                if command == "quit":
                    return payload
                if command == "stop":
                    self.stop.request(payload)
                elif command == "meanwhile":
                    self._attempt(payload)
                else:
                    self._send(self._attempt(actions[command], payload), 0)
        except BaseException as error:  # the master could wait for ever
            self._abort(error)
            raise

    def _compute(self, task: Any) -> Any:
        started = time.monotonic()

        def check() -> None:
            if time.monotonic() - started < GRACE:
                return
            # The only message that comes to a busy worker is the one to stop.
            if self.comm and self.rank > 0 and self.comm.Iprobe(0):
                self.stop.request(self._receive(0)[1])
            self.check_stop()

        token = _stop_check.set(check)
        try:
            return self._work.compute(task)
        finally:
            _stop_check.reset(token)

    def _open(self, work: Work | None) -> None:
        if self.comm:
            try:
                copy = self.comm.bcast(work)
                work = copy if work is None else work
            except Exception as error:  # the other ranks could wait for ever
                self._abort(error)
        assert work is not None
        self._work = work
        vars(work)["stop"] = self.stop  # a subclass may be frozen
        work.open(self.comm)

    def _close(self) -> None:
        work, self._work = self._work, Work()
        work.close()

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> _Reply:
        try:
            return _Reply(action(*arguments), stop=self.stop.reason)
        except Exception as error:
            return _Reply(error=_portable(error, self.rank) if self.rank else error)

    def _collect(self, own: _Reply, ranks: range | None = None) -> list[Any]:
        others = (range(self.size) if ranks is None else ranks)[1:]
        replies = [own, *(self._heed(self._receive(rank)) for rank in others)]
        for reply in replies:
            if reply.error:
                raise reply.error
        return [reply.value for reply in replies]

    def _next_answer(self, local: Future[Any] | None, task: Any) -> tuple[int, _Reply] | None:
        if local and local.done():
            return 0, self._attempt(lambda: self._work.reply(task, local.result()))
        if self.comm:
            from mpi4py import MPI

            status = MPI.Status()
            if self.comm.Iprobe(status=status):
                return status.source, self._heed(self.comm.recv(source=status.source))
        if local:
            wait([local], timeout=2 * NAP if self.comm else 0.05)
        else:
            time.sleep(NAP)
        return None

    def _heed(self, reply: _Reply) -> _Reply:
        if reply.stop:  # a signal may reach one worker alone
            self.stop.request(reply.stop)
        return reply

    def _tell_all(self, command: str, payload: Any) -> None:
        for rank in range(1, self.size):
            self._send((command, payload), rank)

    def _send(self, message: Any, rank: int) -> None:
        assert self.comm is not None
        self.comm.send(message, rank)

    def _receive(self, rank: int) -> Any:
        assert self.comm is not None
        started = time.monotonic()
        while not self.comm.Iprobe(rank):
            if (waited := time.monotonic() - started) > SPIN:
                time.sleep(min(max(NAP, waited / 50), LONGEST_NAP))
            else:
                os.sched_yield()
        return self.comm.recv(source=rank)

    def _abort(self, error: BaseException) -> None:
        assert self.comm is not None
        complain(f"hpcwire: {_portable(error, self.rank)}")
        self.comm.Abort(1)


def _portable(error: BaseException, rank: int) -> HpcwireError:
    """The error in a form that any rank can unpickle, with the traceback if it is unforeseen."""
    if isinstance(error, HpcwireError):
        return error
    return HpcwireError(f"rank {rank} failed:\n{''.join(traceback.format_exception(error))}")
