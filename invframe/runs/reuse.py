"""Finished solves, kept under runs/stages by the digest of all that decides them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from invframe.core.errors import InputError, warn
from invframe.execution.driver import RunState
from invframe.recipe.inputs import RUNS
from invframe.runs.checkpoint import load_run_state, save_run_state

_POLL_SECONDS = 0.5


class StoredSolve:
    """The place of one solve's outcome. Without a `key`, nothing is found and nothing is kept."""

    def __init__(self, key: str | None) -> None:
        self._path = RUNS / "stages" / f"{key}.npz" if key else None

    @contextmanager
    def reserved(self, label: str, while_waiting: Callable[[], None]) -> Iterator[None]:
        """Wait for any other job that is making the same solve, and make others wait in turn."""
        lock = self._lock(label, while_waiting)
        try:
            yield
        finally:
            if lock:
                lock.release()

    def _lock(self, label: str, while_waiting: Callable[[], None]) -> FileLock | None:
        if self._path is None:
            return None
        lock, told = FileLock(self._path.with_suffix(".lock")), False
        while True:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                lock.acquire(timeout=_POLL_SECONDS)
                return lock
            except Timeout:
                if not told:
                    logging.getLogger("invframe").info("%s: waiting for another job that is making this solve", label)
                told = True
                while_waiting()
            except OSError as error:
                self._give_up(error)
                return None

    def load(self) -> RunState | None:
        """Return the position after the solve, if it is there and sound."""
        with suppress(InputError):
            return load_run_state(self._path) if self._path and self._path.exists() else None
        return None

    def keep(self, position: RunState) -> None:
        """Keep the position after the solve."""
        try:
            if self._path:
                save_run_state(self._path, position)
        except (OSError, InputError) as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        warn(f"solves cannot be kept for reuse in {RUNS / 'stages'}: {error}.")
        self._path = None
