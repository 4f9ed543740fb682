"""Time-distance curves of first breaks."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.contracts import Findings, Report, Results
from invframe.core.fields import Field
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.report.panels import new_figure
from invframe.report.parts.wiggles import places_along, receiver_axis, spread_over

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 30
_KEY: dict[str, dict[str, Any]] = {
    "observed": {"marker": "o", "markersize": 4, "linestyle": ""},
    "predicted": {},
    "source": {"marker": "*", "markersize": 9, "linestyle": ""},
    "left out": {"marker": "o", "markersize": 4, "markerfacecolor": "white", "linestyle": "--"},
}


@register("time_distance")
class TimeDistance(Report):
    """Draws the observed and predicted picks of the shots along the line, and below them all the residuals."""

    observed: Reference
    """The picks, as gathers of times; a time of 0 is no pick."""
    predicted: Reference
    """The predicted times."""

    def examine(self, name: str, results: Results) -> Findings:
        observed, predicted = list(results.gathers(self.observed)), list(results.gathers(self.predicted))
        observed[0].space.require(predicted[0].space, f"'{self.predicted}'")
        return Findings(figures={name: partial(curves_figure, observed, predicted, set(results.left_out))})


def curves_figure(observed: Sequence[Field], predicted: Sequence[Field], left_out: Collection[int]) -> Figure:
    """Draw picks as dots and predictions as lines, a colour a shot; those that were left out are open and dashed."""
    from matplotlib.lines import Line2D

    figure, grid = new_figure(2, 1, 9.0, 3.3, height_ratios=(2.2, 1))
    curves, errors = grid[:, 0]
    along = receiver_axis(max(observed, key=lambda gather: gather.space.size).space)
    drawn, residuals = spread_over(range(len(observed)), 5 if along == "offset" else _MOST_CURVES), dict[bool, list]()
    for index, (picks, times) in enumerate(zip(observed, predicted, strict=True)):
        out, colour, kept = index in left_out, f"C{index % 10}", np.flatnonzero(picks.values > 0)
        offsets = places_along(picks.space, "offset") if along != "z" else None
        source, x = (places_along(picks.space, along, end) for end in ("source", "receiver"))
        kept = kept[np.argsort(x[kept])]
        residuals.setdefault(out, []).append(
            [(x if offsets is None else offsets)[kept], (times.values - picks.values)[kept]]
        )
        if index not in drawn or not kept.size:
            continue
        curves.plot(x[kept], 1e3 * picks.values[kept], "o", color=colour, mfc="white" if out else colour, markersize=3)
        for side in (kept[x[kept] < source[0]], kept[x[kept] >= source[0]]) if along != "z" else (kept,):
            curves.plot(x[side], 1e3 * times.values[side], "--" if out else "-", color=colour, linewidth=0.9)
        curves.plot(source[0], 0, "*", color=colour, markersize=9, clip_on=False)
    for out, each in sorted(residuals.items()):
        places, values = np.concatenate(each, axis=1)
        if values.size:
            title = f"{'left out' if out else 'inverted'}: {1e3 * np.sqrt(np.mean(values**2)):.2g} ms rms"
            style = {"color": "tab:red", "mfc": "none"} if out else {"color": "0.3", "alpha": 0.6, "markeredgewidth": 0}
            errors.plot(places, 1e3 * values, "o", markersize=3, label=title, **style)
    keys = [(name, style) for name, style in _KEY.items() if left_out or name != "left out"]
    handles = [Line2D([], [], color="0.3", label=name, **style) for name, style in keys]
    curves.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize=9, frameon=False)
    curves.set(xlabel=f"receiver {along} (m)", ylabel="time (ms)", ylim=(0, None))
    if len(drawn) < len(observed):
        curves.set_title(f"{len(drawn)} of {len(observed)} shots", loc="left", fontsize=9)
    errors.axhline(0, color="black", linewidth=0.6)
    errors.set(xlabel="offset (m)" if along != "z" else "receiver z (m)", ylabel="predicted - observed (ms)")
    errors.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=9, frameon=False)
    for axes in (curves, errors):
        axes.grid(alpha=0.25)
    return figure
