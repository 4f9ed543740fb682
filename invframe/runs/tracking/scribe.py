"""The scribe fills MLflow from the folders of runs, in a thread or a process of its own, so that no solver waits."""

from __future__ import annotations

import gc
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Pipe
from pathlib import Path

from invframe.core.errors import warn
from invframe.execution.forking import can_fork, end, fork, no_forking
from invframe.runs.console import resume_command
from invframe.runs.record import read_record
from invframe.runs.tracking.mirror import Mirror, reason_of
from invframe.runs.tracking.stores import import_mlflow, prepare_store

_SECONDS_BETWEEN_UPDATES = 3.0
# A store that has failed this often in a row is left alone for this long.
_MOST_FAILURES, _SECONDS_OF_REST = 2, 30.0

_on_duty: list[Scribe] = []


class Scribe:
    """Takes notes of folders from this process and those forked from it. Each is too short to be split by another."""

    def __init__(self) -> None:
        self._notes, self._pen = Pipe(duplex=False)
        self.imported, self.used = threading.Event(), False
        self._mirrors: dict[Path, Mirror] = {}
        self._failures: dict[str, tuple[int, float]] = {}

    def follow(self, folder: Path) -> None:
        """Have a run's steps logged as they come."""
        self._note(b"+", folder)

    def conclude(self, folder: Path) -> None:
        """Have all of a run logged, and its record then marked so."""
        self._note(b".", folder)

    def _note(self, kind: bytes, folder: Path) -> None:
        self.used = True
        with suppress(BrokenPipeError):
            self._pen.send_bytes(kind + os.fsencode(folder.absolute()))

    @contextmanager
    def in_thread(self) -> Iterator[None]:
        """Work in a thread, and on leaving wait until all is done."""
        thread = threading.Thread(target=self._work, name="invframe-mlflow", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._pen.send_bytes(b"")
            thread.join()

    @contextmanager
    def in_process(self, uri: str) -> Iterator[None]:
        """Work in a forked process, which gets the store `uri` ready meanwhile. On leaving, wait until all is done."""

        def work() -> None:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            gc.disable()
            with suppress(Exception):  # it will show when the store is opened
                prepare_store(uri, Path(scratch))
            gc.freeze()
            gc.enable()
            self._work()

        with tempfile.TemporaryDirectory() as scratch:
            process = fork(work)
            self._notes.close()
            self.imported.set()
            try:
                yield
            finally:
                with suppress(BrokenPipeError):
                    self._pen.send_bytes(b"")
                if end(process, kill=not self.used) and self.used:
                    warn("MLflow's process has died. Nothing is lost: `invframe resume FOLDER` logs the run later.")

    def _work(self) -> None:
        due = 0.0
        while True:
            if self._notes.poll(max(due - time.monotonic(), 0) if self._mirrors else None):
                if not (note := self._notes.recv_bytes()):
                    return
                self._import()
                folder = Path(os.fsdecode(note[1:]))
                mirror = self._mirrors.setdefault(folder, Mirror(folder))
                if note.startswith(b"."):
                    self._update(self._mirrors.pop(folder), last=True)
                elif not self._notes.poll():
                    self._update(mirror, last=False)
            else:
                for mirror in self._mirrors.values():
                    self._update(mirror, last=False)
                due = time.monotonic() + _SECONDS_BETWEEN_UPDATES

    def _import(self) -> None:
        """Import MLflow at the first note, by when the run has made the imports with which this one could tangle."""
        if not self.imported.is_set():
            with no_forking, suppress(Exception):  # it will show when the store is opened
                import_mlflow()
            self.imported.set()

    def _update(self, mirror: Mirror, *, last: bool) -> None:
        try:
            record = read_record(mirror.folder)
        except Exception:
            record = None
        if record is None:  # its folder has been deleted
            return
        uri = record.store.uri
        failures, latest = self._failures.get(uri, (0, 0.0))
        if failures >= (_MOST_FAILURES if last else 1) and time.monotonic() < latest + _SECONDS_OF_REST:
            return
        try:
            mirror.update(record, last=last)
        except Exception as error:
            if uri not in self._failures:
                command = resume_command((mirror.folder / (record.sweep or "")).resolve())
                cure = f"Nothing is lost: {command} logs it later."
                warn(f"MLflow cannot record this run at {uri}: {reason_of(error)}. {cure}")
            self._failures[uri] = failures + 1, time.monotonic()
        else:
            if uri in self._failures:
                self._failures[uri] = 0, 0.0


@contextmanager
def scribe(uri: str) -> Iterator[Scribe]:
    """Provide the scribe that is on duty, or else a new one whose work is awaited at the end.

    A process that has yet to import the numerical libraries gives it a process, so that both imports go on at once.
    """
    if _on_duty:
        yield _on_duty[-1]
        return
    new = Scribe()
    with new.in_process(uri) if not {"pylops", "mlflow"} & sys.modules.keys() and can_fork() else new.in_thread():
        yield new


@contextmanager
def one_scribe(uri: str | None) -> Iterator[None]:
    """Let one scribe serve all the enclosed runs, which then do not wait for it. Without a store, do nothing."""
    with ExitStack() as stack:
        if uri:
            _on_duty.append(stack.enter_context(scribe(uri)))
            stack.callback(_on_duty.pop)
        yield
