"""Keeping a run's record and steps up to date in its folder, from which the scribe fills MLflow."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from invframe.core.errors import warn
from invframe.runs.moving import settled_record
from invframe.runs.record import Record
from invframe.runs.tracking.mirror import STEPS, History, add_artifacts, find_or_create, reason_of
from invframe.runs.tracking.scribe import Scribe, scribe
from invframe.runs.tracking.stores import database_file, open_store


class Tracker:
    """Notes the steps of a run for its scribe, if it has one."""

    def __init__(self, folder: Path, scribe: Scribe | None) -> None:
        self._file, self._scribe, self._noted = folder / STEPS, scribe, 0
        self._file.unlink(missing_ok=True)

    def note(self, history: History) -> None:
        """Take the steps so far."""
        if self._scribe and len(history) > self._noted:
            with self._file.open("a") as file:
                file.write("".join(json.dumps(step) + "\n" for step in history[self._noted :]))
            self._noted = len(history)

    def await_imports(self) -> None:
        """Wait while a thread imports MLflow. Call it before other large imports, which can tangle with that one."""
        if self._scribe:
            self._scribe.imported.wait()


@contextmanager
def tracking(folder: Path, record: Record) -> Iterator[Tracker]:
    """Record the enclosed work as running, then as finished, failed or interrupted, unless it sets another status."""
    record.status, record.cause, record.logged = "running", "", False
    record.write(folder)
    with ExitStack() as stack:
        writer = stack.enter_context(scribe(record.store.uri)) if record.store.enabled else None
        tracker = Tracker(folder, writer)
        try:
            if writer:
                writer.follow(folder)
            yield tracker
            record.status = "finished" if record.status == "running" else record.status
        except KeyboardInterrupt:
            record.status = "interrupted"
            raise
        except Exception as error:
            record.fail(error)
            raise
        finally:
            log_folder(folder, record, writer)


def log_folder(folder: Path, record: Record, writer: Scribe | None = None) -> None:
    """Write the record of a run that has ended, and have all of it sent to MLflow."""
    record.logged = False
    record.write(folder)
    if record.store.enabled:
        with ExitStack() as stack:
            (writer or stack.enter_context(scribe(record.store.uri))).conclude(folder)


def log_artifact(folder: Path, file: Path) -> bool:
    """Add a file to the MLflow run of a run's or a sweep's folder, and tell whether that was done."""
    record = settled_record(folder)
    if record is None or not record.store.enabled:
        return False
    if (database := database_file(record.store.uri)) and not database.exists():
        return False
    try:
        with open_store(record.store.uri) as client:
            add_artifacts(client, record, find_or_create(client, folder.resolve(), record).info, [file])
    except Exception as error:
        warn(f"MLflow cannot take {file.name} at {record.store.uri}: {reason_of(error)}.")
        return False
    return True
