"""Requests to stop at a checkpoint: signals, and a time budget."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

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

        Without `restore` they are ignored afterwards, so that a late one cannot spoil the exit.
        """

        def handle(number: int, frame: FrameType | None) -> None:
            self.request(f"{signal.Signals(number).name} was received")

        allowed = SIGNALS if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, handle) for number in allowed}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, (handler or signal.SIG_DFL) if restore else signal.SIG_IGN)
