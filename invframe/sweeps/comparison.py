"""Reading the folders of a sweep's jobs for a comparison."""

import json
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Axis, Field, Space
from invframe.report.panels import planes
from invframe.runs.console import resume_command, shown
from invframe.runs.loading import load
from invframe.runs.record import status_of
from invframe.sweeps.figures import MOST_SHOWN
from invframe.sweeps.manifest import Job, Sweep
from invframe.sweeps.ranking import Entry, Ranking

_UNREADABLE = (InputError, OSError, ValueError, LookupError, TypeError, AttributeError)


def rank_sweep(folder: Path, sweep: Sweep, metric: str | None) -> tuple[Ranking, list[list[str]]]:
    """Return the finished jobs ranked, the best with their fields, and the number, label and state of the rest."""
    entries, unranked = [], []
    for job in sweep.jobs:
        try:
            status, cause = status_of(folder / job.subfolder)
            if status == "finished":
                entries.append(_entry(folder / job.subfolder, job))
                continue
        except _UNREADABLE as error:
            status, cause = "unreadable", str(error)
        unranked.append([str(job.number), job.label, f"{status}: {' '.join(cause.split())}" if cause else status])
    if not entries:
        state = f"job {unranked[0][0]} is {unranked[0][2].rstrip('.')}" if unranked else "it has none"
        raise InputError(f"no job in {shown(folder)} has finished ({state}); wait, or try {resume_command(folder)}.")
    names = {name for entry in entries for name in entry.metrics}
    metric = metric or sweep.metric_of(names)
    if metric not in names:
        raise InputError(f"the jobs have no metric '{metric}'. {suggest(metric, names)}", "--minimize")
    ranking, jobs = Ranking.of(entries, metric), {job.number: job for job in sweep.jobs}
    for entry in ranking.entries[:MOST_SHOWN]:
        entry.fields.update(_fields(folder / jobs[entry.number].subfolder, jobs[entry.number]))
    return ranking, unranked


def _entry(folder: Path, job: Job) -> Entry:
    metrics, history = (json.loads((folder / name).read_bytes()) for name in ("metrics.json", "history.json"))
    firsts = np.cumsum([0, *(solve["iterations"] for solve in history["solves"])])
    residuals = [(firsts[step["solve"]] + step["iteration"], step["relative_residual"]) for step in history["steps"]]
    return Entry(job.number, job.label, job.varied, {name: float(value) for name, value in metrics.items()}, residuals)


def _fields(folder: Path, job: Job) -> dict[str, Field]:
    """Return a job's unknowns, or its outputs if it has none, each cut to a curve or a plane."""
    try:
        result = load(folder)
    except (OSError, ValueError):
        raise InputError(f"{shown(folder / 'result.nc')} is damaged; run that job again.") from None
    unknowns = [name for name in job.recipe.get("unknowns") or () if name in result]
    fields = {}
    for name in unknowns or map(str, result.data_vars):
        array = result[name]
        axes = (Axis(str(key), array[key].values, array[key].attrs.get("units", "")) for key in array.dims)
        where, plane = planes(Field(array.values, Space(tuple(axes), array.attrs.get("units", "1"))))[0]
        if plane.space.axes and np.isfinite(plane.values).any():
            fields[f"{name}, {where}" if where else name] = plane
    return fields
