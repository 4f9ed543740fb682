"""The figures that every run draws: unknowns before and after, outputs, the data's fit, and convergence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.contracts import Results
from invframe.core.fields import Axis, Field, Space
from invframe.objective.terms import Term
from invframe.report.panels import (
    colour_scale,
    compare_fields,
    draw_field,
    figure_text,
    label,
    new_figure,
    planes,
    squeezed,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def field_figure(name: str, final: Field, start: Field | None = None) -> Figure | None:
    """Draw a result and, if it had a start worth showing, that and the change. A single number has no figure."""
    if final.space.size == 1:
        return None
    if start is None or start.space.names != final.space.names or not np.any(start.values):
        return compare_fields(name, {name: final})
    change = Field(final.values - start.sampled_on(final.space).values, final.space)
    return compare_fields(name, {"start": start, "result": final}, change, "result - start")


def data_figure(results: Results, term: Term, gathers: Sequence[int]) -> Figure | None:
    """Draw the observed, predicted and residual data of a misfit on one scale: a middle gather, or a whole section."""
    observed, predicted = results.gathers(term.observed), results.gathers(term.predicted)
    index, where = gathers[len(gathers) // 2] if gathers and len(observed) > 1 else 0, ""
    pair = [observed.read(index), predicted.read(index)]
    if len(observed) > 1 and len(squeezed(pair[0]).space.axes) < 2:
        pair = [results.field(term.observed), results.field(term.predicted)]
    elif len(observed) > 1:
        where = f", gather {observed.axis.values[index]}"
    if pair[0].space.size == 1:
        return None
    seen, modelled = _trimmed([planes(field)[0][1] for field in pair])
    fields = {"observed": seen, "predicted": modelled, "residual": Field(modelled.values - seen.values, seen.space)}
    if len(seen.space.axes) == 1:
        return compare_fields("data", fields)
    if seen.values.min() >= 0:
        return _unsigned_figure(fields, where)
    figure, grid = new_figure(1, 3, 3.6, 4.6, sharey=True)
    style = colour_scale([seen.values], colours="gray_r")
    for axes, (title, field) in zip(grid[0], fields.items(), strict=True):
        image = draw_field(axes, field, **style)
        axes.set_title(title + where, fontsize=10)
        axes.label_outer()
    figure.colorbar(
        image, ax=list(grid[0]), label=label("amplitude, as the misfit sees it", seen.space.unit), pad=0.015
    )
    return figure


def _unsigned_figure(fields: Mapping[str, Field], where: str) -> Figure:
    """Draw data of one sign, such as picks, whose residual needs a scale of its own. Cells without data stay blank."""
    figure, grid = new_figure(1, 3, 3.9, 4.6, sharey=True)
    blank = (fields["observed"].values == 0) & (fields["residual"].values == 0)
    for axes, (title, field) in zip(grid[0], fields.items(), strict=True):
        signed = title == "residual"
        style = colour_scale([(field if signed else fields["observed"]).values], signed=signed)
        image = draw_field(axes, Field(np.where(blank, np.nan, field.values), field.space), **style)
        axes.set_title(title + where, fontsize=10)
        axes.label_outer()
        if title != "observed":
            figure.colorbar(image, ax=axes, label=label("residual" if signed else "data", field.space.unit), pad=0.03)
    return figure


def _trimmed(fields: list[Field]) -> list[Field]:
    """Cut off the times at which a window has left nothing of the first field."""
    space = fields[0].space
    if space.names[-1] != "time" or not np.any(fields[0].values):
        return fields
    peaks = np.abs(fields[0].values).reshape(-1, space.shape[-1]).max(axis=0)
    live = np.flatnonzero(peaks > 0.01 * peaks.max())
    margin = 2 + (live[-1] - live[0]) // 8
    kept, time = slice(max(live[0] - margin, 0), live[-1] + margin), space.axis("time")
    headers = {key: each for key, each in space.headers.items() if each.along != "time"}
    trimmed = Space((*space.axes[:-1], Axis("time", time.values[kept], time.unit)), space.unit, headers)
    return [Field(field.values[..., kept], trimmed) for field in fields]


def convergence_figure(history: Sequence[Mapping[str, float]], finished: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw the objective and the relative residual of each solve, one after another; gathers solved apart are faint."""
    figure, grid = new_figure(2, 1, 7.5, 2.5, sharex=True)
    objective, residual = grid[:, 0]
    first = 0
    for index, solve in enumerate(finished):
        steps, colour = [step for step in history if step["solve"] == index], f"C{index % 10}"
        if solve["curves"]:
            for curve in solve["curves"][:: 1 + len(solve["curves"]) // 100]:
                residual.plot(first + np.arange(len(curve)), curve, color=colour, alpha=0.35, linewidth=0.8)
            steps = [{**steps[-1], "iteration": solve["iterations"]}]
        iterations = [first + step["iteration"] for step in steps]
        style = {"color": colour, "marker": "o", "markersize": 2.5 if len(steps) > 1 else 6}
        objective.plot(iterations, [step["objective"] for step in steps], **style)
        residual.plot(
            iterations, [step["relative_residual"] for step in steps], label=figure_text(solve["label"]), **style
        )
        first += solve["iterations"]
    for axes, name in ((objective, "objective"), (residual, "relative_residual")):
        if min((step[name] for step in history), default=0) > 0:
            axes.set_yscale("log")
        axes.set_ylabel(name.replace("_", " "))
        axes.grid(alpha=0.3, which="both")
    residual.set_xlabel("iteration")
    residual.locator_params(axis="x", integer=True)
    if len(finished) <= 16:
        figure.legend(*residual.get_legend_handles_labels(), loc="outside right upper", fontsize=8)
    return figure
