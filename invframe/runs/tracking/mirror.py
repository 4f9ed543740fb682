"""Copying a run's record into MLflow. It can be done at any time and any number of times, so it may fail."""

from __future__ import annotations

import json
import math
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from invframe.runs.record import RECIPE, RECORD, Record, read_record
from invframe.runs.scores import SCORES
from invframe.runs.tracking.stores import database_file, experiment_id, open_store

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run, RunInfo

History = Sequence[Mapping[str, float]]

STEPS = ".steps.jsonl"
"""The steps of a run, a line each, until MLflow has them all."""

_STATUSES = {"running": "RUNNING", "interrupted": "KILLED", "failed": "FAILED", "finished": "FINISHED"}
_ARTIFACTS = (
    RECIPE,
    "report.html",
    "metrics.json",
    SCORES,
    "history.json",
    "result.nc",
    "log.txt",
    "sweep.json",
    RECORD,
)
# MLflow's limits on a batch, and on the length of a value.
_MOST_PARAMETERS, _MOST_METRICS, _LONGEST_VALUE = 100, 1000, 5000


def mlflow_name(text: str) -> str:
    """Return text as MLflow allows it for a parameter, metric or tag."""
    return re.sub(r"[^\w. -]|^\.", "_", text)[:250]


def find_or_create(client: MlflowClient, folder: Path, record: Record) -> Run:
    """Return the folder's MLflow run, below that of its sweep."""
    tags = {"invframe.id": record.identity, "invframe.folder": str(folder), "mlflow.source.name": "invframe"}
    tags |= {mlflow_name(f"version.{name}"): number for name, number in record.versions.items()}
    tags["invframe.overrides"] = " ".join(record.overrides)[:_LONGEST_VALUE]
    if record.sweep and (sweep := read_record(sweep_folder := (folder / record.sweep).resolve())):
        parent = find_or_create(client, sweep_folder, sweep.model_copy(update={"store": record.store, "sweep": None}))
        tags["mlflow.parentRunId"] = parent.info.run_id
    with FileLock(folder / ".mlflow.lock"):
        experiment = experiment_id(client, record.store.uri, record.store.experiment)
        found = client.search_runs([experiment], f"tags.`invframe.id` = '{record.identity}'")
        return (
            found[0] if found else client.create_run(experiment, int(record.started * 1000), tags, record.label[:250])
        )


def add_artifacts(client: MlflowClient, record: Record, run: RunInfo, files: Sequence[Path]) -> None:
    """Copy files and folders to a run. MLflow's client would remember where its artifacts lay before a move."""
    from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

    embedded = database_file(record.store.uri) and run.artifact_uri.startswith("file:")
    target: Any = LocalArtifactRepository(run.artifact_uri) if embedded else client
    first = () if embedded else (run.run_id,)
    for file in files:
        if file.is_dir():
            target.log_artifacts(*first, str(file), file.name)
        else:
            target.log_artifact(*first, str(file))


class Mirror:
    """The MLflow run of a folder, and how many steps it has."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._run_id, self._steps = "", 0
        self._run: RunInfo
        self._history: list[Mapping[str, float]] = []
        self._bytes_read, self._earlier_tags = 0, set[str]()

    def update(self, record: Record, *, last: bool) -> None:
        """Send what MLflow lacks; with `last`, also the metrics, files and status with which the run ended."""
        history = self._read_steps(last=last)
        if self._run_id and len(history) <= self._steps and not last:
            return
        with open_store(record.store.uri) as client:
            if not self._run_id:
                self._introduce(client, record)
            rows = [(step, history[step]) for step in range(self._steps, len(history))]
            if last and (file := self.folder / "metrics.json").exists():
                latest = history[-1] if history else {}
                final = {name: value for name, value in json.loads(file.read_text()).items() if name not in latest}
                rows.append((max(len(history) - 1, 0), final))
            self._send(client, rows)
            self._steps = max(self._steps, len(history))
            if last:
                self._conclude(client, record)
        if last and read_record(self.folder) == record:
            (self.folder / STEPS).unlink(missing_ok=True)
            record.model_copy(update={"logged": True}).write(self.folder)

    def _read_steps(self, *, last: bool) -> History:
        if (self.folder / STEPS).exists():
            with (self.folder / STEPS).open("rb") as file:
                file.seek(self._bytes_read)
                lines = [line for line in file if line.endswith(b"\n")]
            self._history += map(json.loads, lines)
            self._bytes_read += sum(map(len, lines))
        elif last and (self.folder / "history.json").exists():
            self._history = json.loads((self.folder / "history.json").read_bytes())["steps"]
        return self._history

    def _introduce(self, client: MlflowClient, record: Record) -> None:
        from mlflow.entities import Dataset, DatasetInput, Param

        run = find_or_create(client, self.folder, record)
        run_id, self._run, self._earlier_tags = run.info.run_id, run.info, set(run.data.tags)
        values = {mlflow_name(key): value[:_LONGEST_VALUE] for key, value in record.parameters.items()}
        parameters = [Param(key, value) for key, value in values.items() if key not in run.data.params]
        for first in range(0, len(parameters), _MOST_PARAMETERS):
            client.log_batch(run_id, params=parameters[first : first + _MOST_PARAMETERS])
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
            batch += [Metric(mlflow_name(name), float(value), now, step) for name, value in values]
        if batch:
            client.log_batch(self._run_id, batch)

    def _conclude(self, client: MlflowClient, record: Record) -> None:
        files = [self.folder / name for name in (*_ARTIFACTS, "figures")]
        add_artifacts(client, record, self._run, [file for file in files if file.exists()])
        tags = {"invframe.reused": ", ".join(record.reused), "invframe.cause": record.cause}
        tags["invframe.concerns"] = "\n".join(map(str, record.concerns))
        for key, text in tags.items():
            if text:
                client.set_tag(self._run_id, key, text[:_LONGEST_VALUE])
            elif key in self._earlier_tags:
                client.delete_tag(self._run_id, key)
        client.set_terminated(self._run_id, _STATUSES[record.status])


def reason_of(error: Exception) -> str:
    """Return in a few words why MLflow failed."""
    from requests import RequestException

    if isinstance(error.__cause__ or error.__context__, RequestException):
        return "the connection failed"
    return (str(error).splitlines() or [repr(error)])[0][:200]
