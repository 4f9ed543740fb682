"""Ctrl-C and SIGTERM as requests to stop at a safe place."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Signals this close together are one request, passed on by a shell or a launcher [s].
_ECHO = 1.0

STOP_FILE = ".stop"
"""While this file is in a sweep's folder, its jobs stop and no more start."""


class StoppedError(Exception):
    """A run was interrupted, and its folder is ready to be resumed."""


class Stop:
    """A request to stop, made by a signal or by the existence of `file`. A second signal aborts."""

    def __init__(self, file: Path | None = None, on_signal: Callable[[], None] | None = None) -> None:
        self._file, self._on_signal = file, on_signal
        self._signalled: float | None = None
        self._breakable = False

    @property
    def requested(self) -> bool:
        return self._signalled is not None or (self._file is not None and self._file.exists())

    def check(self) -> None:
        """Raise KeyboardInterrupt if there is a request."""
        if self.requested:
            raise KeyboardInterrupt

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """Let a signal abandon the enclosed work at once."""
        try:
            self._breakable = True
            self.check()
            yield
        finally:
            self._breakable = False

    @contextmanager
    def listening(self) -> Iterator[Stop]:
        """Take over the signals; SIGTERM is left to a launcher that has its own use for it."""
        numbers = [signal.SIGINT] if threading.current_thread() is threading.main_thread() else []
        if numbers and signal.getsignal(signal.SIGTERM) in (signal.SIG_DFL, _receive):
            numbers.append(signal.SIGTERM)
        _listeners.append(self)
        earlier = {number: signal.signal(number, _receive) for number in numbers}
        try:
            yield self
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
            _listeners.remove(self)

    def _hear(self) -> bool:
        """Note a signal, and tell whether to raise KeyboardInterrupt."""
        if self._signalled is not None:
            return time.monotonic() - self._signalled > _ECHO
        self._signalled = time.monotonic()
        if self._on_signal:
            self._on_signal()
        return self._breakable


_listeners: list[Stop] = []


def _receive(*_: Any) -> None:
    answers = [listener._hear() for listener in _listeners]
    if any(answers):
        raise KeyboardInterrupt
