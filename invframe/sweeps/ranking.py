"""The finished jobs of a sweep side by side: their ranks, and the trade-off that a swept weight makes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from invframe.core.fields import Field
from invframe.runs.scores import StoredScore
from invframe.sweeps.criterion import Criterion

_FIT, _COST = ("relative_residual", "validation_misfit"), ("iterations", "seconds")
_ROUTINE = re.compile(r"objective|(term|norm|weight|penalty)_.*|.*_(standard_error|start)")
_MOST_EXTRA_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class Entry:
    """A finished job: what sets it apart, its metrics, and the relative residual at each iteration."""

    number: int
    label: str
    varied: Mapping[str, Any]
    metrics: Mapping[str, float]
    residuals: Sequence[tuple[int, float]] = ()
    fields: dict[str, Field] = field(default_factory=dict)
    scores: Mapping[str, StoredScore] = field(default_factory=dict)
    concerns: Sequence[str] = ()
    """Their kinds."""

    def cell(self, metric: str) -> str:
        """Return a metric as a table shows it."""
        kinds = f" ({', '.join(self.concerns)})" if metric == "concerns" and self.concerns else ""
        return f"{self.metrics[metric]:.4g}{kinds}" if metric in self.metrics else "-"

    def value(self, metric: str) -> float:
        """Return a metric, or infinity if the job lacks it or it is not a number."""
        value = self.metrics.get(metric, math.inf)
        return value if math.isfinite(value) else math.inf


@dataclass(frozen=True)
class Ranking:
    """Jobs from the best to the worst."""

    criterion: Criterion
    entries: list[Entry]

    @classmethod
    def of(cls, entries: Sequence[Entry], criterion: Criterion) -> Ranking:
        return cls(criterion, sorted(entries, key=lambda entry: (criterion.loss(entry.metrics), entry.number)))

    @property
    def metric(self) -> str:
        return self.criterion.metric

    def as_good(self) -> list[Entry]:
        """Return the other jobs that lie within the best one's standard error of it."""
        best, loss = self.entries[0].metrics if self.entries else {}, self.criterion.loss
        if (error := self.criterion.standard_error(best)) is None or math.isinf(loss(best)):
            return []
        return [entry for entry in self.entries[1:] if loss(entry.metrics) <= loss(best) + error]

    @property
    def keys(self) -> list[str]:
        """The swept keys."""
        return list(dict.fromkeys(key for entry in self.entries for key in entry.varied))

    def table(self, *, whole: bool) -> list[list[str]]:
        """Return headings, and a row for each job with all its metrics or only the main ones."""
        names = list(dict.fromkeys(name for entry in self.entries for name in entry.metrics))
        declared = [name for entry in self.entries for name in entry.scores if name != "validation_correlation"]
        main = [self.metric, f"{self.metric}_standard_error", *_FIT, *dict.fromkeys(declared), "concerns"]
        differing = [name for name in names if len({entry.value(name) for entry in self.entries}) > 1]
        extra = [name for name in differing if name not in (*main, *_COST) and not _ROUTINE.fullmatch(name)]
        main += [*extra[: max(_MOST_EXTRA_COLUMNS - len(set(declared) - set(_FIT)), 0)], *_COST]
        shown = [name for name in dict.fromkeys(main + names * whole) if name in names]
        keys, marked = self.keys, set(self.as_good())
        headings = ["standard_error" if name == f"{self.metric}_standard_error" else name for name in shown]
        rows = [["rank", "job", *keys, *headings]]
        for rank, entry in enumerate(self.entries, start=1):
            values = [spelt(entry.varied.get(key, "")) for key in keys]
            values += map(entry.cell, shown)
            rows.append([f"{rank}{'*' * (entry in marked)}", str(entry.number), *values])
        return rows

    def series(self, key: str) -> dict[str, list[Entry]]:
        """Return the jobs in rising order of a numeric key, grouped by what else was swept."""
        numeric = [entry for entry in self.entries if type(entry.varied.get(key)) in (int, float)]
        groups: dict[str, list[Entry]] = {}
        for entry in numeric if len({entry.varied[key] for entry in numeric}) > 1 else ():
            others = (f"{name}={spelt(value)}" for name, value in entry.varied.items() if name != key)
            groups.setdefault(" ".join(others), []).append(entry)
        return {name: sorted(group, key=lambda entry: entry.varied[key]) for name, group in groups.items()}

    def norm_of(self, key: str) -> str | None:
        """Return the metric that holds the norm of a regularizer, if `key` is the weight of one."""
        weight = re.search(r"(?:^|\.)regularizers\.([^.]+)\.weight$", key)
        metric = f"norm_{weight[1]}" if weight else None
        return metric if any(metric in entry.metrics for entry in self.entries) else None

    def advice(self) -> list[str]:
        """Return what the ranks and the L-curves say."""
        best = self.entries[0]
        lines = [f"{self.criterion.superlative.capitalize()} {self.metric}: job {best.number}, {best.label}."]
        if self.as_good():
            lines.append("Jobs marked * lie within its standard error, so the evidence does not tell them from it.")
        if best.metrics.get("concerns"):
            lines.append("That job has concerns; read its report.html before relying on it.")
        lines += self.criterion.caveats()
        for key in self.keys:
            groups, norm = self.series(key), self.norm_of(key)
            values = [entry.varied[key] for group in groups.values() for entry in group]
            if norm and groups and (bend := corner(next(iter(groups.values())), norm)):
                lines.append(f"Corner of the L-curve: job {bend.number}, {bend.label}.")
            at_an_end = len(set(values)) > 2 and best.varied.get(key) in (min(values), max(values))
            if at_an_end and key != "seed" and not self.criterion.caveats():
                lines.append(f"The best {key} is at an end of those tried, so a better one may lie beyond.")
        return list(dict.fromkeys(lines))


def spelt(value: Any) -> str:
    """Return the value of a swept key as text."""
    return f"{value:.6g}" if isinstance(value, float) else "null" if value is None else str(value)


def on_l_curve(series: Sequence[Entry], norm: str) -> list[Entry]:
    """Return the jobs that have a place on logarithmic axes of the residual and the norm."""
    return [entry for entry in series if all(0 < entry.value(name) < math.inf for name in ("relative_residual", norm))]


def corner(series: Sequence[Entry], norm: str) -> Entry | None:
    """Return the job at the corner of the L-curve, if the curve bends towards the origin.

    It is the point farthest below the line from the first to the last, on logarithmic axes. Unlike the
    point of most curvature, it is not drawn to clusters of nearly equal jobs.
    """
    entries = on_l_curve(series, norm)
    if len(entries) < 3:
        return None
    points = np.log([[entry.value("relative_residual"), entry.value(norm)] for entry in entries])
    (across, down), offsets = points[-1] - points[0], points - points[0]
    below = offsets[:, 0] * down - offsets[:, 1] * across
    bends = across > 0 > down and below.max() > -1e-3 * across * down
    return entries[int(below.argmax())] if bends else None
