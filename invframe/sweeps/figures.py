"""The figures that compare the jobs of a sweep. A job keeps one colour in all of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.fields import Field
from invframe.report.panels import colour_scale, draw_field, figure_text, label, new_figure
from invframe.sweeps.criterion import Criterion
from invframe.sweeps.ranking import Entry, Ranking, corner, on_l_curve, spelt

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SHOWN = 10
"""This many of the best jobs get a colour and have their models drawn."""

_STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 17,
    "color": "gold",
    "markeredgecolor": "black",
    "linestyle": "",
    "zorder": 3,
}
_LONGEST_LABEL = 60


def sweep_figures(ranking: Ranking) -> Iterator[tuple[str, Figure]]:
    """Yield each figure under its heading."""
    for key in ranking.keys:
        if key != "seed" and ranking.series(key):
            yield f"Choosing {key}", choice_figure(ranking, key)
    if any(entry.residuals for entry in ranking.entries):
        yield "Convergence", convergence_figure(ranking.entries)
    groups: dict[tuple[str, tuple[str, ...], str], list[tuple[int, Entry, Field]]] = {}
    for rank, entry in enumerate(ranking.entries[:MOST_SHOWN]):
        for name, field in entry.fields.items():
            groups.setdefault((name, field.space.names, field.space.unit), []).append((rank, entry, field))
    which = f" of the best {MOST_SHOWN} jobs" if len(ranking.entries) > MOST_SHOWN else ""
    for (name, _, _), members in groups.items():
        yield f"{name}{which}", models_figure(name, members)


def _name(entry: Entry) -> str:
    return figure_text(f"job {entry.number}: {entry.label}"[:_LONGEST_LABEL])


def choice_figure(ranking: Ranking, key: str) -> Figure:
    """Draw the ranking metric and the validation misfit against a numeric key and, for a weight, the L-curve."""
    groups, norm = ranking.series(key), ranking.norm_of(key)
    entries = [entry for group in groups.values() for entry in group]
    metrics = [ranking.metric, "validation_misfit"]
    metrics = [name for name in dict.fromkeys(metrics) if any(entry.value(name) < math.inf for entry in entries)]
    figure, grid = new_figure(1, max(len(metrics) + bool(norm), 1), 4.8, 3.6)
    for axes, metric in zip(grid[0], metrics, strict=False):
        for index, (name, group) in enumerate(groups.items()):
            points = [(entry.varied[key], entry.value(metric)) for entry in group]
            axes.plot(*zip(*points, strict=True), "o-", **_series_style(index, name, len(groups)))
        criterion = ranking.criterion if metric == ranking.metric else Criterion(metric)
        best = min(entries, key=lambda entry: criterion.loss(entry.metrics))
        value, choice = best.value(metric), f"{criterion.superlative}: {spelt(best.varied[key])}"
        axes.plot(best.varied[key], value, label=choice, **_STAR)
        if error := criterion.standard_error(best.metrics):
            edge = value + (error if criterion.better == "lower" else -error)
            axes.axhspan(value, edge, color="gold", alpha=0.2, label="within its standard error")
        _scale_x(axes, [entry.varied[key] for entry in entries])
        title = "Validation curve" if metric == "validation_misfit" else ""
        axes.set(xlabel=figure_text(key), ylabel=figure_text(metric.replace("_", " ")), title=title)
    if norm:
        _draw_l_curves(grid[0, -1], groups, key, norm)
    for axes in grid[0]:
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
    return figure


def _series_style(index: int, name: str, count: int) -> dict[str, Any]:
    """Name the series only while they are few; a search has as many as it has jobs."""
    few = count <= MOST_SHOWN // 2
    return {"color": f"C{index}", "label": figure_text(name[-_LONGEST_LABEL:])} if few else {"color": "C0"}


def _scale_x(axes: Axes, values: Sequence[float]) -> None:
    positive = [value for value in values if value > 0]
    if min(values) >= 0 and len(positive) > 1 and max(positive) >= 20 * min(positive):
        if min(values) > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=min(positive))


def _draw_l_curves(axes: Axes, groups: dict[str, list[Entry]], key: str, norm: str) -> None:
    for index, (name, group) in enumerate(groups.items()):
        points = {entry: (entry.value("relative_residual"), entry.value(norm)) for entry in on_l_curve(group, norm)}
        axes.plot(*np.reshape(list(points.values()), (-1, 2)).T, "o-", **_series_style(index, name, len(groups)))
        if index == 0:
            for entry, point in points.items():
                axes.annotate(spelt(entry.varied[key]), point, (6, 5), textcoords="offset points", fontsize=8)
        if bend := corner(group, norm):
            axes.plot(*points[bend], label=f"corner: {spelt(bend.varied[key])}" if index == 0 else "", **_STAR)
    if any(on_l_curve(group, norm) for group in groups.values()):
        axes.set(xscale="log", yscale="log")
        axes.tick_params(which="both", labelsize=8)
        axes.tick_params(axis="x", which="both", labelrotation=30)
    axes.margins(0.12)
    axes.set(xlabel="relative residual", ylabel=figure_text(norm.replace("_", " of ", 1)), title="L-curve")


def convergence_figure(entries: Sequence[Entry]) -> Figure:
    """Draw the relative residual of every job, which unlike the objective does not depend on the weights."""
    figure, grid = new_figure(1, 1, 9.6, 3.4)
    axes = grid[0, 0]
    for rank, entry in enumerate(entries):
        named = {"color": f"C{rank}", "label": _name(entry), "linewidth": 1.2 if rank else 2.4, "zorder": 3}
        style = named if rank < MOST_SHOWN else {"color": "0.8", "linewidth": 0.8}
        axes.plot(*np.reshape(entry.residuals, (-1, 2)).T, marker="o" if len(entry.residuals) < 3 else "", **style)
    if min(residual for entry in entries for _, residual in entry.residuals) > 0:
        axes.set_yscale("log")
    axes.set(xlabel="iteration", ylabel="relative residual")
    axes.locator_params(axis="x", integer=True)
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right upper", fontsize=8)
    return figure


def models_figure(name: str, members: Sequence[tuple[int, Entry, Field]]) -> Figure:
    """Draw one result of each job, given with its rank: curves on one pair of axes, or images on one colour scale."""
    space = members[0][2].space
    quantity = label(name, space.unit)
    if len(space.axes) == 1:
        tall = space.names == ("z",)
        figure, grid = new_figure(1, 1, *((7.0, 5.0) if tall else (9.6, 3.4)))
        for rank, entry, field in members:
            draw_field(grid[0, 0], field, color=f"C{rank}", label=_name(entry), linewidth=1.0 if rank else 2.4)
        grid[0, 0].set(**{"xlabel" if tall else "ylabel": quantity})
        figure.legend(loc="outside right upper", fontsize=8)
        return figure
    columns = min(len(members), 2 if len(members) in (2, 4) else 3)
    figure, grid = new_figure(math.ceil(len(members) / columns), columns, 3.9, 2.2 if "x" in space.names else 3.4)
    style = colour_scale([field.values[np.isfinite(field.values)] for _, _, field in members])
    for axes, (_, entry, field) in zip(grid.flat, members, strict=False):
        image = draw_field(axes, field, **style)
        axes.set_title(_name(entry), fontsize=9)
    for axes in grid.flat[len(members) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=grid.ravel().tolist(), label=quantity, pad=0.015)
    return figure
