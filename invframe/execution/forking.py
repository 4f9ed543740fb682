"""Copies of this process, for work that holds the interpreter's lock. They start with its data and compiled code."""

from __future__ import annotations

import ctypes
import gc
import logging
import os
import pickle
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, Self

from threadpoolctl import threadpool_limits

from invframe.execution.messages import Listener, Message, repeat

# A copy of a process that has used one of these hangs when it uses it again.
_UNFORKABLE = (b"/omppool", b"/libtorch", b"/libcuda", b"/jaxlib/")
_SET_PARENT_DEATH_SIGNAL = 1

no_forking = threading.Lock()
"""Held by a thread while it imports a large library, since a copy would wait for that import for ever."""
cores_at_hand = ContextVar("cores_at_hand", default=1)
"""How many processes the present run may fork while its workers rest."""


def can_fork() -> bool:
    """Tell whether a copy of this process is safe to work in, which only Linux allows."""
    libraries = _libraries()
    return bool(libraries) and not any(name in libraries for name in _UNFORKABLE)


def _libraries() -> bytes:
    with suppress(OSError):
        return Path("/proc/self/maps").read_bytes() if sys.platform == "linux" else b""
    return b""


def fork(work: Callable[[], object]) -> int:
    """Do `work` in a copy of this process that ignores Ctrl-C and cannot outlive it. Return the copy's id."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    parent = os.getpid()
    with no_forking:
        process = os.fork()
    if process:
        return process
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        gc.freeze()  # collecting would touch, and so copy, the pages that the two share
        if os.getppid() == parent:
            work()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def end(process: int, *, kill: bool) -> int:
    """Wait for a copy to end, or make it, and return its exit status: minus the signal, if one ended it."""
    if kill:
        os.kill(process, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])


@dataclass(frozen=True)
class Lost:
    """Stands for the result of an item whose process died."""

    status: int

    @property
    def killed(self) -> bool:
        return self.status == -signal.SIGKILL

    def __str__(self) -> str:
        if self.killed:
            return "its process was killed, most likely for lack of memory"
        return f"its process ended with status {self.status}"


class Forks:
    """Processes that call `function`, which need not be picklable. Each is forked when first needed, and then kept.

    What they log goes to `relay`, with the item that they are working on.
    """

    def __init__(
        self, function: Callable[[Any], Any], relay: Callable[[Any, Message], None] = lambda _, said: repeat(said)
    ) -> None:
        self._function, self._relay = function, relay
        self._processes: dict[Connection, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for connection in list(self._processes):
            self._end(connection)

    def map(self, items: Iterable[Any], count: int) -> Iterator[Any]:
        """Yield the results, or `Lost`, in the order of the items, of which `count` are worked on at once."""
        waiting, idle = deque(enumerate(items)), list(self._processes)
        busy: dict[Connection, tuple[int, Any]] = {}
        results: dict[int, tuple[str, Any]] = {}
        for wanted in range(len(waiting)):
            while True:
                while waiting and len(busy) < count:
                    connection = idle.pop() if idle else self._start()
                    busy[connection] = waiting.popleft()
                    with suppress(OSError):  # reading tells of its death
                        connection.send(busy[connection][1])
                if wanted in results:
                    break
                ready = wait(list(busy))
                for connection in [each for each in busy if each in ready]:
                    kind, content = self._receive(connection)
                    if kind == "message":
                        self._relay(busy[connection][1], content)
                    else:
                        results[busy.pop(connection)[0]] = kind, content
                        idle += [connection] * (connection in self._processes)
            kind, content = results.pop(wanted)
            if kind == "error":
                raise content
            yield content

    def _receive(self, connection: Connection) -> tuple[str, Any]:
        try:
            kind, content = connection.recv()
        except (EOFError, OSError):
            return "result", Lost(self._end(connection))
        return kind, content

    def _start(self) -> Connection:
        ours, theirs = Pipe()
        with theirs:
            self._processes[ours] = fork(lambda: self._serve(theirs))
        return ours

    def _end(self, connection: Connection) -> int:
        connection.close()
        return end(self._processes.pop(connection), kill=True)

    def _serve(self, connection: Connection) -> None:
        logger = logging.getLogger("invframe")
        logger.handlers, logger.propagate = [Listener(lambda said: connection.send(("message", said)))], False
        if b"/libgomp" in _libraries():  # its threads were not copied, and it would wait for them
            threadpool_limits(1, "openmp")
        while True:
            item = connection.recv()
            try:
                connection.send(("result", self._function(item)))
            except Exception as error:
                connection.send(("error", _portable(error)))


def _portable(error: Exception) -> Exception:
    """Return the error with its traceback as a note, or that text alone if it cannot be pickled."""
    text = traceback.format_exc()
    error.add_note(text)
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(text)
    return error
