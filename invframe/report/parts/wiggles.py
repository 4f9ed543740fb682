"""Shot records as wiggles, under their picks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.contracts import Findings, Report, Results
from invframe.core.errors import InputError
from invframe.core.fields import Array, Field, Space
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.report.panels import figure_text, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 3
_SHOWN = 3
_STYLES: tuple[dict[str, Any], ...] = (
    {"color": "tab:red", "marker": "_", "linestyle": "", "markeredgewidth": 1.5},
    {"color": "tab:blue", "marker": ".", "linewidth": 0.9},
)


@dataclass(frozen=True)
class PickedRecord:
    """A gather, and sets of picks by their label. Each set has the positions of its receivers, and perhaps `err`."""

    title: str
    gather: Field
    picks: Mapping[str, Field]


@register("wiggles")
class Wiggles(Report):
    """Draws the early part of some shot records under their observed and predicted picks."""

    survey: Reference
    """The shot records."""
    observed: Reference
    """Their picks, as gathers of times."""
    predicted: Reference | None = None
    """The predicted times."""
    gathers: tuple[int, ...] = ()
    """The numbers of the shots to draw; by default three that were inverted and three that were left out."""

    def examine(self, name: str, results: Results) -> Findings:
        survey = results.gathers(self.survey)
        numbers = survey.axis.values.tolist()
        if missing := [number for number in self.gathers if number not in numbers]:
            raise InputError(f"there is no gather {missing[0]}: they run from {min(numbers)} to {max(numbers)}")
        inverted = [index for index in range(len(survey)) if index not in results.left_out]
        chosen = [numbers.index(number) for number in self.gathers]
        nodes = {"observed": self.observed, "predicted": self.predicted}
        records = [
            PickedRecord(
                f"shot {numbers[index]}" + ", left out" * (index in results.left_out),
                survey.read(index),
                {label: results.gathers(node).read(index) for label, node in nodes.items() if node},
            )
            for index in chosen or [*spread_over(inverted, _SHOWN), *spread_over(sorted(results.left_out), _SHOWN)]
        ]
        return Findings(figures={name: partial(wiggle_figure, records)})


def spread_over(items: Sequence[int], count: int) -> list[int]:
    """Return at most `count` of the items, evenly spread from the first to the last."""
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(count, len(items)))]


def wiggle_figure(records: Sequence[PickedRecord]) -> Figure:
    """Draw a panel for each record, down to somewhat past the latest pick of all."""
    columns = min(len(records), _COLUMNS if len(records) <= 12 else 5)
    figure, grid = new_figure(-(-len(records) // columns), columns, 4.6, 3.6, sharey=True)
    times = np.concatenate([picks.values for record in records for picks in record.picks.values()])
    last = 1.3 * times.max() if times.size and times.max() > 0 else np.inf
    for axes, record in zip(grid.flat, records, strict=False):
        _draw_record(axes, record, last)
    for axes in grid.flat[len(records) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("time (ms)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3, fontsize=9)
    return figure


def _draw_record(axes: Axes, record: PickedRecord, last: float) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    space, time = record.gather.space, record.gather.space.axis("time").values
    along = receiver_axis(space)
    places, shown = places_along(space, along), np.flatnonzero((time <= last) & (time >= -0.1 * last))
    shown = shown[:: 1 + shown.size // 800] if shown.size > 1 else np.arange(time.size)
    gaps = np.diff(np.unique(places))
    width = (np.mean if along == "offset" else np.median)(gaps) if gaps.size else 1.0
    swings = width * _scaled(record, along, shown, last)
    down = np.broadcast_to(1e3 * time[shown], swings.shape)
    filled = np.pad(swings.clip(0), ((0, 0), (1, 1))) + places[:, None], np.pad(down, ((0, 0), (1, 1)), "edge")
    axes.add_collection(PolyCollection(list(np.stack(filled, axis=-1)), facecolors="0.72", linewidths=0))
    lines = list(np.stack([swings + places[:, None], down], axis=-1))
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.5 if places.size < 60 else 0.25))
    for place, ((label, picks), style) in enumerate(zip(record.picks.items(), _STYLES, strict=False)):
        kept = picks.values > 0
        x, times = places_along(picks.space, along)[kept], 1e3 * picks.values[kept]
        axes.plot(x, times, label=label, markersize=np.clip(220 / places.size, 3, 9) / (1 + 2 * place), **style)
        if "err" in picks.space.headers and not place:
            errors = 1e3 * picks.space.header("err").values[kept]
            axes.vlines(x, times - errors, times + errors, color=style["color"], linewidth=1.5)
    source = places_along(space, along, "source")[0]
    axes.plot(source, 0, "*", color="goldenrod", markersize=10, label="source", clip_on=True)
    axes.set(xlim=(places.min() - 1.5 * width, places.max() + 1.5 * width), ylim=(down.max(), down.min()))
    axes.set_xlabel(f"receiver {along} (m)")
    axes.set_title(figure_text(record.title + f", at {along} = {source:.6g} m" * (along != "offset")), fontsize=10)


def receiver_axis(space: Space) -> str:
    """Return the coordinate, x, y or z, along which the receivers of a gather lie; `offset` if they cover an area."""
    spreads = {axis: np.ptp(places_along(space, axis)) for axis in "xyz"}
    areal = min(spreads["x"], spreads["y"]) > 0.2 * max(spreads.values())
    return "offset" if areal else max(spreads, key=spreads.__getitem__)


def places_along(space: Space, axis: str, end: str = "receiver") -> Array:
    """Return a coordinate of each trace's receiver or source, or for `offset` its distance from the source [m]."""
    if axis == "offset":
        return np.hypot(*(places_along(space, each, end) - places_along(space, each, "source") for each in "xy"))
    name = f"{end}_{axis}"
    return space.header(name).values if name in space.headers or axis == "x" else np.zeros(space.shape[0])


def _scaled(record: PickedRecord, along: str, shown: Array, last: float) -> Array:
    """Return the traces clipped, each at the gain that shows the motion around its pick."""
    values, time = record.gather.values[:, shown], record.gather.space.axis("time").values[shown]
    picks = next(iter(record.picks.values()))
    early = np.ones(values.shape, bool)
    if (kept := picks.values > 0).any():
        places = places_along(picks.space, along)[kept]
        order = np.argsort(places)
        onsets = np.interp(places_along(record.gather.space, along), places[order], picks.values[kept][order])[:, None]
        early = np.abs(time - onsets) <= max(0.07 * last, 2 * (time[1] - time[0]))
        early |= ~early.any(axis=1, keepdims=True)
    values = (
        values - values[np.arange(len(values)), early.argmax(axis=1)][:, None] * (early.argmax(axis=1) > 0)[:, None]
    )
    peaks = np.abs(values * early).max(axis=1, keepdims=True)
    return np.clip(0.8 * values / np.where(peaks > 0, peaks, 1), -0.55, 0.55)
