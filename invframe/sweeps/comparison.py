"""Reading the folders of runs and sweeps for a comparison."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Axis, Field, Space
from invframe.report.panels import planes
from invframe.runs.console import resume_command, shown
from invframe.runs.labels import short_label
from invframe.runs.loading import load
from invframe.runs.record import RECORD, Record, read_record, status_of
from invframe.runs.scores import read_outcome
from invframe.sweeps.criterion import Criterion, Direction
from invframe.sweeps.differences import other_differences, recipe_differences
from invframe.sweeps.figures import MOST_SHOWN
from invframe.sweeps.manifest import MANIFEST, Sweep, read_sweep
from invframe.sweeps.ranking import Entry, Ranking, spelt

_UNREADABLE = (InputError, OSError, ValueError, LookupError, TypeError, AttributeError)
# Up to this many keys that differ are columns of the ranked table; more get a table of their own.
_MOST_KEYS = 4


@dataclass(frozen=True)
class _Member:
    """A run, which may be a job of a sweep."""

    folder: Path
    label: str
    varied: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparison:
    """The finished runs ranked, the best with their fields, and tables with a row of headings."""

    title: str
    ranking: Ranking
    unranked: list[list[str]]
    differences: list[list[str]]
    folders: list[list[str]]
    """The folder of each run, unless all are jobs of one sweep."""
    concerns: list[list[str]]
    remarks: list[str]


def compare(folders: Sequence[Path], metric: str | None = None, better: Direction | None = None) -> Comparison:
    """Rank runs, the jobs of sweeps, and those in folders that hold either."""
    found = list(dict.fromkeys(each for folder in folders for each in _runs_and_sweeps(folder)))
    sweeps = {folder: read_sweep(folder) for folder in found if (folder / MANIFEST).exists()}
    alone = sweeps[found[0]] if len(found) == 1 and sweeps else None
    members = list({each.folder: each for folder in found for each in _members(folder, sweeps.get(folder))}.values())
    entries, records, unranked = _read(members)
    if not entries:
        state = f"job {unranked[0][0]} is {unranked[0][2].rstrip('.')}" if unranked else "it has none"
        cure = f"wait, or try {resume_command(found[0])}"
        raise InputError(f"no job in {', '.join(map(shown, folders))} has finished ({state}); {cure}.")
    if metric is None and len(wishes := {sweep.wish for sweep in sweeps.values()}) == 1:
        ((metric, better),) = wishes
    criterion = Criterion.chosen([entry.scores for entry in entries], metric, better)
    if criterion.metric not in (names := {name for entry in entries for name in entry.metrics}):
        raise InputError(f"the jobs have no metric '{criterion.metric}'. {suggest(criterion.metric, names)}")

    keys, differing = recipe_differences(records), other_differences(records)
    remarks = _remarks(criterion, [*keys, *differing])
    if not alone and len(keys) <= _MOST_KEYS:
        entries = [_told_apart(entry, {key: keys[key][at] for key in keys}) for at, entry in enumerate(entries)]
    elif not alone:
        entries, differing = [replace(entry, varied={}) for entry in entries], keys | differing
    ranking = Ranking.of(entries, criterion)
    best = ranking.entries[:MOST_SHOWN]
    for entry in best:
        entry.fields.update(_fields(members[entry.number].folder, records[entries.index(entry)]))
    rows = [[key, *(spelt(values[entries.index(entry)]) for entry in best)] for key, values in differing.items()]
    concerns = [
        [str(entry.number), concern.kind, str(concern)]
        for entry in best
        for concern in records[entries.index(entry)].concerns
    ]
    count = f"{len(members)} {'job' if alone else 'run'}{'s' * (len(members) > 1)}"
    return Comparison(
        f"{alone.name}: a sweep of {count}" if alone else f"A comparison of {count}",
        ranking,
        _headed(["job", "settings", "state"], unranked),
        _headed(["key", *(f"job {entry.number}" for entry in best)], rows),
        _headed(["job", "folder"], [] if alone else [[str(at), shown(each.folder)] for at, each in enumerate(members)]),
        _headed(["job", "kind", "concern"], concerns),
        remarks,
    )


def _runs_and_sweeps(folder: Path) -> list[Path]:
    found = []
    for parent, inner, files in os.walk(folder.resolve()):
        if RECORD in files or MANIFEST in files:
            found.append(Path(parent))
            inner.clear()
        inner[:] = sorted(name for name in inner if name != "artifacts")  # MLflow's copies of the same runs
    if not found:
        raise InputError(f"{shown(folder)} holds no run or sweep; name the folder that `invframe run` printed.")
    return found


def _members(folder: Path, sweep: Sweep | None) -> Iterator[_Member]:
    if sweep is None:
        yield _Member(folder, shown(folder))
    for job in sweep.jobs if sweep else ():
        yield _Member(folder / job.subfolder, job.label, job.varied)


def _read(members: Sequence[_Member]) -> tuple[list[Entry], list[Record], list[list[str]]]:
    """Return the finished runs with their records, and the number, label and state of the rest."""
    entries, records, unranked = [], [], []
    for number, member in enumerate(members):
        try:
            if (record := read_record(member.folder)) and record.status == "finished":
                entries.append(_entry(number, member, record))
                records.append(record)
                continue
            status, cause = status_of(member.folder)
        except _UNREADABLE as error:
            status, cause = "unreadable", str(error)
        unranked.append([str(number), member.label, f"{status}: {' '.join(cause.split())}" if cause else status])
    return entries, records, unranked


def _entry(number: int, member: _Member, record: Record) -> Entry:
    (metrics, scores), history = read_outcome(member.folder), json.loads((member.folder / "history.json").read_bytes())
    firsts = np.cumsum([0, *(solve["iterations"] for solve in history["solves"])])
    residuals = [(firsts[step["solve"]] + step["iteration"], step["relative_residual"]) for step in history["steps"]]
    kinds = list(dict.fromkeys(concern.kind for concern in record.concerns))
    return Entry(number, member.label, member.varied, metrics, residuals, scores=scores, concerns=kinds)


def _told_apart(entry: Entry, varied: dict[str, Any]) -> Entry:
    return replace(entry, varied=varied, label=short_label(varied) or entry.label)


def _remarks(criterion: Criterion, keys: Sequence[str]) -> list[str]:
    """Return a warning if the runs were not scored on the same thing."""
    decisive = ["input", "example", "content of"]
    if criterion.declared and criterion.declared.left_out:
        decisive.append("validation")
    if criterion.metric in ("relative_residual", "validation_misfit", "validation_correlation"):
        keys = [key for key in keys if ".through" in key or not key.startswith("misfits.")]
        decisive.append("misfits")
    key = next((key for key in keys if key.startswith(tuple(decisive))), None)
    return [f"The jobs differ in {key}, so their {criterion.metric} may not measure the same thing."] if key else []


def _headed(headings: list[str], rows: list[list[str]]) -> list[list[str]]:
    return [headings, *rows] if rows else []


def _fields(folder: Path, record: Record) -> dict[str, Field]:
    """Return a run's unknowns, or its outputs if it has none, each cut to a curve or a plane."""
    try:
        result = load(folder)
    except (OSError, ValueError):
        raise InputError(f"{shown(folder / 'result.nc')} is damaged; run that job again.") from None
    named = dict.fromkeys(key.split(".")[1] for key in record.parameters if key.startswith("unknowns."))
    fields = {}
    for name in [name for name in named if name in result] or map(str, result.data_vars):
        array = result[name]
        axes = (Axis(str(key), array[key].values, array[key].attrs.get("units", "")) for key in array.dims)
        where, plane = planes(Field(array.values, Space(tuple(axes), array.attrs.get("units", "1"))))[0]
        if plane.space.axes and np.isfinite(plane.values).any():
            fields[f"{name}, {where}" if where else name] = plane
    return fields
