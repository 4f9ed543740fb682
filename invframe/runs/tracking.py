"""Copying a run's record into MLflow. It can be done at any time and any number of times, so it may fail."""

from __future__ import annotations

import json
import math
import re
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from invframe.core.errors import warn
from invframe.runs.console import resume_command
from invframe.runs.record import RECIPE, RECORD, Record, read_record
from invframe.runs.stores import experiment_id, import_mlflow, open_store

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

History = Sequence[Mapping[str, float]]

_STATUSES = {"running": "RUNNING", "interrupted": "KILLED", "failed": "FAILED", "finished": "FINISHED"}
_ARTIFACTS = (RECIPE, "metrics.json", "history.json", "result.nc", "log.txt", "sweep.json", RECORD)
_SECONDS_BETWEEN_UPDATES = 3.0
# MLflow's limits on a batch, and on the length of a value.
_MOST_PARAMETERS, _MOST_METRICS, _LONGEST_VALUE = 100, 1000, 5000


def _name(text: str) -> str:
    """Return text as MLflow allows it for a parameter, metric or tag."""
    return re.sub(r"[^\w. -]|^\.", "_", text)[:250]


def _find_or_create(client: MlflowClient, folder: Path, record: Record) -> Run:
    """Return the folder's MLflow run, below that of its sweep."""
    tags = {"invframe.id": record.identity, "invframe.folder": str(folder)}
    if record.sweep and (sweep := read_record(sweep_folder := (folder / record.sweep).resolve())):
        parent = _find_or_create(client, sweep_folder, sweep.model_copy(update={"store": record.store, "sweep": None}))
        tags["mlflow.parentRunId"] = parent.info.run_id
    with FileLock(folder / ".mlflow.lock"):
        experiment = experiment_id(client, record.store.uri, record.store.experiment)
        found = client.search_runs([experiment], f"tags.`invframe.id` = '{record.identity}'")
        return (
            found[0] if found else client.create_run(experiment, int(record.started * 1000), tags, record.label[:250])
        )


class _Mirror:
    """The MLflow run of a folder, and how many steps it has."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.folder, self.record = folder, record
        self._run_id, self._steps = "", 0

    def update(self, history: History, *, last: bool) -> None:
        """Send what MLflow lacks; with `last`, also the metrics, files and status with which the run ended."""
        if self._run_id and len(history) <= self._steps and not last:
            return
        with open_store(self.record.store.uri) as client:
            if not self._run_id:
                self._introduce(client)
            rows = [(step, history[step]) for step in range(self._steps, len(history))]
            if last and (file := self.folder / "metrics.json").exists():
                latest = history[-1] if history else {}
                final = {name: value for name, value in json.loads(file.read_text()).items() if name not in latest}
                rows.append((max(len(history) - 1, 0), final))
            self._send(client, rows)
            self._steps = max(self._steps, len(history))
            if last:
                self._conclude(client)

    def _introduce(self, client: MlflowClient) -> None:
        from mlflow.entities import Dataset, DatasetInput, Param, RunTag

        record, run = self.record, _find_or_create(client, self.folder, self.record)
        run_id = run.info.run_id
        values = {_name(key): value[:_LONGEST_VALUE] for key, value in record.parameters.items()}
        parameters = [Param(key, value) for key, value in values.items() if key not in run.data.params]
        for first in range(0, len(parameters), _MOST_PARAMETERS):
            client.log_batch(run_id, params=parameters[first : first + _MOST_PARAMETERS])
        tags = {f"version.{name}": number for name, number in record.versions.items()}
        tags |= {"invframe.overrides": " ".join(record.overrides), "mlflow.source.name": "invframe"}
        client.log_batch(run_id, tags=[RunTag(_name(key), value[:_LONGEST_VALUE]) for key, value in tags.items()])
        datasets = [
            Dataset(Path(path).name, checksum[:32], "local", json.dumps({"uri": path, "sha256": checksum}))
            for path, checksum in record.inputs.items()
        ]
        if datasets:
            client.log_inputs(run_id, [DatasetInput(dataset) for dataset in datasets])
        if run.info.status != "RUNNING":
            client.update_run(run_id, "RUNNING")
        logged = client.get_metric_history(run_id, "solve") if "solve" in run.data.metrics else []
        self._run_id, self._steps = run_id, max((metric.step + 1 for metric in logged), default=0)

    def _send(self, client: MlflowClient, rows: Sequence[tuple[int, Mapping[str, float]]]) -> None:
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        batch: list[Metric] = []
        for step, row in rows:
            if len(batch) + len(row) > _MOST_METRICS:
                client.log_batch(self._run_id, batch)
                batch = []
            names = sorted(row, key=lambda name: name != "relative_residual")  # MLflow's charts start on the first
            values = ((name, row[name]) for name in names if name != "iteration" and not math.isinf(row[name]))
            batch += [Metric(_name(name), float(value), now, step) for name, value in values]
        if batch:
            client.log_batch(self._run_id, batch)

    def _conclude(self, client: MlflowClient) -> None:
        for name in _ARTIFACTS:
            if (self.folder / name).is_file():
                client.log_artifact(self._run_id, str(self.folder / name))
        if (self.folder / "figures").is_dir():
            client.log_artifacts(self._run_id, str(self.folder / "figures"), "figures")
        if self.record.reused:
            client.set_tag(self._run_id, "invframe.reused", ", ".join(self.record.reused)[:_LONGEST_VALUE])
        if self.record.cause:
            client.set_tag(self._run_id, "invframe.cause", self.record.cause[:_LONGEST_VALUE])
        elif "invframe.cause" in client.get_run(self._run_id).data.tags:
            client.delete_tag(self._run_id, "invframe.cause")
        client.set_terminated(self._run_id, _STATUSES[self.record.status])


def _reason(error: Exception) -> str:
    from requests import RequestException

    if isinstance(error.__cause__ or error.__context__, RequestException):
        return "the connection failed"
    return (str(error).splitlines() or [repr(error)])[0][:200]


class Tracker:
    """Follows a run from a thread, so that neither importing MLflow nor a slow server holds the solver up."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.record = record
        self.history: History = ()
        """The steps so far; the run replaces it as it goes."""
        self._mirror, self._failing = _Mirror(folder, record), False
        self._imported, self._ending = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._follow, name="invframe-mlflow", daemon=True)
        if record.store.enabled:
            self._thread.start()

    def _follow(self) -> None:
        try:
            import_mlflow()
        finally:
            self._imported.set()
        while True:
            last = self._ending.is_set()
            done = self._update(last=last)
            if last or (self._ending.is_set() and not done):
                self.record.logged = done
                return
            self._ending.wait(_SECONDS_BETWEEN_UPDATES * (1 if done else 10))

    def _update(self, *, last: bool) -> bool:
        try:
            self._mirror.update(self.history, last=last)
        except Exception as error:
            if not self._failing:
                warn(
                    f"MLflow cannot record this run at {self.record.store.uri}: {_reason(error)}. "
                    f"Nothing is lost: {resume_command(self._mirror.folder)} logs it later."
                )
            self._failing = True
            return False
        return True

    def await_imports(self) -> None:
        """Wait until MLflow is imported. Call it before other large imports, which can tangle with that one."""
        if self._thread.is_alive():
            self._imported.wait()

    def finish(self) -> None:
        """Write the record as it now stands, send everything, and note whether that succeeded."""
        folder, record = self._mirror.folder, self.record
        record.logged = False
        record.write(folder)
        if record.store.enabled:
            self._ending.set()
            self._thread.join()
            record.write(folder)


@contextmanager
def tracking(folder: Path, record: Record) -> Iterator[Tracker]:
    """Record the enclosed work as running, then as finished, failed or interrupted, unless it sets another status."""
    record.status, record.cause, record.logged = "running", "", False
    record.write(folder)
    tracker = Tracker(folder, record)
    try:
        yield tracker
        record.status = "finished" if record.status == "running" else record.status
    except KeyboardInterrupt:
        record.status = "interrupted"
        raise
    except Exception as error:
        record.fail(error)
        raise
    finally:
        tracker.finish()


def log_folder(folder: Path, record: Record) -> None:
    """Send the whole record of a run that has ended."""
    tracker = Tracker(folder, record)
    if (file := folder / "history.json").exists():
        tracker.history = json.loads(file.read_text())["steps"]
    tracker.finish()


def log_artifact(folder: Path, file: Path) -> bool:
    """Add a file to the MLflow run of a run's or a sweep's folder, and tell whether that was done."""
    record = read_record(folder)
    if record is None or not record.store.enabled:
        return False
    try:
        with open_store(record.store.uri) as client:
            client.log_artifact(_find_or_create(client, folder.resolve(), record).info.run_id, str(file))
    except Exception as error:
        warn(f"MLflow cannot take {file.name} at {record.store.uri}: {_reason(error)}.")
        return False
    return True
