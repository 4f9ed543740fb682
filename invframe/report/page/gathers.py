"""The fit of every gather: a chart, a table, and small pictures of the data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from invframe.core.fields import Array, Axis
from invframe.evidence.fits import Fit, GatherFit, total
from invframe.report.page import html
from invframe.report.panels import figure_text, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GLIMPSES = 36
"""The most gathers that are pictured."""
# A table lists at most this many gathers, the worst fitted.
_ROWS = 2000


@dataclass(frozen=True)
class MisfitFits:
    """The fits of one misfit, by the position of the gather."""

    name: str
    axis: Axis | None
    inverted: Mapping[int | None, GatherFit]
    left_out: Mapping[int | None, GatherFit]
    """Under cross-validation, a gather is in both."""
    in_errors: bool
    """Whether the misfit has an `error`."""

    def number(self, gather: int | None) -> str:
        return "all" if gather is None or self.axis is None else str(self.axis.values[gather])

    def roles(self) -> dict[str, Mapping[int | None, GatherFit]]:
        return {role: fits for role, fits in (("inverted", self.inverted), ("left out", self.left_out)) if fits}


def fit_figure(misfits: list[MisfitFits]) -> Figure | None:
    """Draw the relative residual of each gather, and the share of its traces that are cycle-skipped."""
    charted = [each for each in misfits if each.axis and len({*each.inverted, *each.left_out}) > 1]
    if not charted:
        return None
    figure, grid = new_figure(len(charted), 1, 8.0, 2.3, sharex=True)
    for axes, misfit in zip(grid[:, 0], charted, strict=True):
        assert misfit.axis
        for role, gathers in misfit.roles().items():
            numbers, fits = misfit.axis.values[np.array(list(gathers))], [each.fit for each in gathers.values()]
            style = {"color": "C0" if role == "inverted" else "C1", "markersize": 5 if len(fits) < 200 else 1.5}
            axes.plot(numbers, [fit.relative_residual for fit in fits], "o", label=role, clip_on=False, **style)
            if any(fit.skipping.skipped for fit in fits):
                axes.plot(numbers, [fit.skipping.share for fit in fits], "x", label=f"{role}: share skipped", **style)
        axes.set(ylabel="relative residual", xlabel=figure_text(misfit.axis.name), ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.set_title(figure_text(misfit.name), fontsize=10)
        axes.locator_params(axis="x", integer=True)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def fit_pieces(misfit: MisfitFits) -> Iterator[str]:
    """Yield the tables and pictures of one misfit."""
    yield html.element("h3", f"Misfit '{misfit.name}'")
    columns = [
        "relative residual",
        "chi" if misfit.in_errors else "rms residual",
        "correlation",
        "cycle-skipped traces",
    ]
    yield html.table(
        [["", *columns], *([role, *_cells(total(fits.values()))] for role, fits in misfit.roles().items())]
    )
    listed = [(gather, role, each) for role, fits in misfit.roles().items() for gather, each in fits.items()]
    if misfit.axis and len(listed) > 1:
        worst = sorted(listed, key=lambda row: -row[2].fit.relative_residual)[:_ROWS]
        rows = [
            [misfit.number(gather), role, *_cells(each.fit)]
            for gather, role, each in sorted(worst, key=lambda row: row[:2])
        ]
        table = html.table([[misfit.axis.name, "", *columns], *rows])
        summary = "Every gather" if len(rows) == len(listed) else f"The {_ROWS} worst fitted gathers"
        yield html.folded(summary, [table])
    pictures = [
        html.group(
            "figure", [_picture(*each.glimpse), html.element("figcaption", _caption(misfit, gather, role, each.fit))]
        )
        for gather, role, each in sorted(listed, key=lambda row: (row[0] or 0, row[1]))
        if each.glimpse
    ]
    key = (
        "Pictures show the observed, predicted and residual data on one scale; curves the observed in black and the "
        "predicted in red."
    )
    yield html.group("div", [html.element("p", key), html.group("div", pictures, style_="gallery")])


def _cells(fit: Fit) -> list[str]:
    skipped = f"{fit.skipping.skipped} of {fit.skipping.traces}" if fit.skipping.traces else ""
    return [f"{fit.relative_residual:.3g}", f"{fit.rms:.3g}", f"{fit.mean_correlation:.3f}", skipped]


def _caption(misfit: MisfitFits, gather: int | None, role: str, fit: Fit) -> str:
    where = f"{misfit.axis.name} {misfit.number(gather)}, " if misfit.axis and gather is not None else ""
    return f"{where}{role}: residual {fit.relative_residual:.3g}"


def _picture(observed: Array, predicted: Array) -> str:
    if 1 in observed.shape:
        return _curves(observed.ravel(), predicted.ravel())
    clip = np.percentile(np.abs(observed[observed != 0]), 98) if observed.any() else 1.0
    gap = np.full((1, observed.shape[1]), -clip)
    panels = np.concatenate([observed, gap, predicted, gap, predicted - observed]).T
    shades = np.round(15 * np.clip(panels / clip, -1, 1))  # few shades keep the page small
    return html.image(html.grey_png(128 - 8 * shades), "observed, predicted and residual data")


def _curves(observed: Array, predicted: Array) -> str:
    low, high = min(observed.min(), predicted.min()), max(observed.max(), predicted.max())
    lines = []
    for values, colour in ((observed, "black"), (predicted, "red")):
        places = zip(np.linspace(10, 1088, values.size), 590 - 580 * (values - low) / (high - low or 1), strict=True)
        points = " ".join(f"{x:.0f},{y:.0f}" for x, y in places)
        lines.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="3"/>')
    return html.group("svg", lines, viewBox="0 0 1098 600", role="img")
