"""Requests to stop at a checkpoint: signals, and a time budget."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from hpcwire.errors import Stopped

SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class StopRequest:
    """Holds the reason for stopping, once there is one."""

    def __init__(self, seconds: float | None = None) -> None:
        self._reason: str | None = None
        self._started = time.monotonic()
        self.seconds = seconds

    @property
    def reason(self) -> str | None:
        if self.seconds is not None and time.monotonic() - self._started >= self.seconds:
            self.request("the time budget ran out")
        return self._reason

    def request(self, reason: str) -> None:
        self._reason = self._reason or reason

    @contextmanager
    def on_signals(self, *, restore: bool = True) -> Iterator[None]:
        """Turn signals into requests, for the length of the block.

        A signal is put off, not swallowed: it is raised again afterwards, unless `Stopped` speaks
        for it. Without `restore` all are ignored afterwards, so that none can spoil the exit.
        """
        received: list[signal.Signals] = []

        def handle(number: int, frame: FrameType | None) -> None:
            received.append(signal.Signals(number))
            self.request(f"{received[-1].name} was received")

        allowed = SIGNALS if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, handle) for number in allowed}
        try:
            yield
        except Stopped:
            received[:] = [number for number in received if _is_awaited(number, previous[number])]
            raise
        finally:
            for number, handler in previous.items():
                signal.signal(number, (handler or signal.SIG_DFL) if restore else signal.SIG_IGN)
            for number in dict.fromkeys(received):
                signal.raise_signal(number)


def _is_awaited(number: int, handler: object) -> bool:
    """By a handler of the caller's own, or by a pool, which catches errors and awaits a death."""
    own = callable(handler) and handler is not signal.default_int_handler
    return own or (number == signal.SIGTERM and multiprocessing.parent_process() is not None)
