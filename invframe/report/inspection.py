"""A first look at the contents of a data file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from invframe.core.fields import Field
from invframe.report.panels import colour_scale, draw_field, figure_text, label, new_figure, planes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 9


def inspection_figure(title: str, fields: Mapping[str, Field]) -> Figure:
    """Draw a panel for each field, or for its central slices: side by side if all are logs, and else in rows."""
    panels = [
        (name, where, plane)
        for name, field in fields.items()
        for where, plane in (planes(field) if field.values.size > 1 else [("", field)])
    ]
    if len(panels) > _MOST_PANELS:
        title, panels = f"{title} (the first {_MOST_PANELS} of {len(panels)})", panels[:_MOST_PANELS]
    if all(plane.space.names == ("z",) for _, _, plane in panels):
        figure, grid = new_figure(1, len(panels), 2.0, 7.0, sharey=True)
    else:
        figure, grid = new_figure(len(panels), 1, 8.0, 5.5 if len(panels) == 1 else 2.4)
    for axes, (name, where, field) in zip(grid.flat, panels, strict=True):
        if field.values.size == 1:
            axes.set_axis_off()
            axes.text(0.5, 0.5, f"{label(name, field.space.unit)}: {field.values.item():g}", ha="center")
        elif name == "picks" and "receiver_x" in field.space.headers:
            _draw_picks(axes, field)
        elif len(field.space.axes) == 1:
            draw_field(axes, field, linewidth=0.8, marker="." if field.values.size < 50 else "")
            axes.set(**{"xlabel" if field.space.names == ("z",) else "ylabel": label(name, field.space.unit)})
            axes.ticklabel_format(axis="x", scilimits=(-3, 5))
            if grid.shape[1] > 1:
                axes.label_outer()
        else:
            _draw_image(figure, axes, name, where, field)
    figure.suptitle(figure_text(title), fontsize=11)
    return figure


def _draw_image(figure: Figure, axes: Axes, name: str, where: str, field: Field) -> None:
    """Draw a model as it is, and traces each at its own scale, so that weak ones show."""
    quantity, values = label(name, field.space.unit), field.values
    if "offset" in field.space.headers:
        peaks = np.abs(values).max(axis=1, keepdims=True)
        quantity, where, values = "amplitude over the peak of its trace", name, values / np.where(peaks, peaks, 1)
    known = values[np.isfinite(values)]
    image = draw_field(axes, Field(values, field.space), **colour_scale([known if known.size else np.zeros(1)]))
    axes.set_title(figure_text(where), fontsize=10)
    figure.colorbar(image, ax=axes, label=quantity, pad=0.015)


def _draw_picks(axes: Axes, picks: Field) -> None:
    sources, receivers = (picks.space.header(name).values for name in ("source_x", "receiver_x"))
    for source in np.unique(sources[np.isfinite(sources)]):
        rows = np.flatnonzero(sources == source)
        rows = rows[np.argsort(receivers[rows])]
        (curve,) = axes.plot(receivers[rows], picks.values[rows], ".-", linewidth=0.7, markersize=3)
        axes.plot(source, 0, "*", color=curve.get_color())
    axes.set(xlabel="receiver x (m); stars mark the sources", ylabel=label("time", picks.space.unit))
