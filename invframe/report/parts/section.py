"""A model as a section under its ground."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import Findings, Report, Results
from invframe.core.errors import InputError
from invframe.core.fields import Array, Field, Space
from invframe.core.model_grid import ModelGrid
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.io.formats.text.models import write_elevations, write_vtk
from invframe.report.panels import figure_text, label, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 9.0  # inches
# A section that is longer than this many times its height is stretched.
_FLATTEST = 5.0
_MARKERS: dict[str, dict[str, Any]] = {
    "receiver": {"marker": "v", "color": "black", "markersize": 4.5},
    "source": {"marker": "*", "color": "red", "markersize": 8},
}


@register("section")
class Section(Report):
    """Draws a model against elevation, with the air blank, and writes its ground as NAME.vtk and NAME.csv.

    The colour scale is logarithmic if all values are positive. A 3D model is drawn along its middle line.
    """

    of: Reference
    """The model, on (x, z) or (x, y, z)."""
    ground: Reference | None = None
    """The z of the ground."""
    coverage: Reference | None = None
    """The length of rays in each cell, summed over the inverted gathers if each has its own. The rest is faded."""
    stations: Reference | None = None
    """Gathers whose sources and receivers to mark."""
    datum: float = 0.0
    """The elevation of z = 0 [m]."""
    limits: tuple[float, float] | None = None
    """The ends of the colour scale; by default those of the covered cells."""

    def check_inputs(self, name: str, context: Context) -> None:
        if sorted((space := context.space(self.of)).names) not in (["x", "z"], ["x", "y", "z"]):
            raise InputError(f"a section needs the axes (x, z) or (x, y, z), and '{self.of}' has {space}")
        if self.limits and not self.limits[0] < self.limits[1]:
            raise InputError("give `limits` as the least value and then the greatest")

    def _framed(self, results: Results) -> tuple[Frame, Callable[[Array], Array], str, dict[str, Field]]:
        """Return the frame, what cuts its line from values, where that line lies, and the fields to write."""
        model = results.field(self.of)
        space, grid = model.space, ModelGrid(model.space)
        depths = np.broadcast_to(space.coordinate("z"), space.shape)
        ground = results.field(self.ground).sampled_on(space).values if self.ground else 0 * depths + depths.min()
        solid = depths > ground - 0.5 * grid.steps["z"]
        fields = {self.of: Field(np.where(solid, model.values, np.nan), space)}
        if self.coverage:
            gathers = results.gathers(self.coverage)
            inverted = (index for index in range(len(gathers)) if index not in results.left_out or len(gathers) == 1)
            total = sum(gathers.read(index).sampled_on(space).values for index in inverted)
            fields["coverage"] = Field(np.maximum(total, 0), space.with_unit("m"))

        def middle(values: Array) -> Array:
            arranged = grid.arranged(values)
            return arranged[:, arranged.shape[1] // 2]

        line = grid.axes["y"].values[grid.axes["y"].size // 2] if "y" in grid.axes else None
        frame = Frame(
            grid.axes["x"].values,
            self.datum - grid.axes["z"].values,
            self.datum - middle(ground)[:, 0],
            middle(_covered(fields["coverage"], grid)) if self.coverage else np.ones(middle(depths).shape),
            self._stations(results, line, 2 * grid.steps.get("y", 0)),
        )
        return frame, middle, "" if line is None else f"y = {line:g} m", fields

    def figure_of(self, results: Results, quantity: str, fields: dict[str, Field]) -> Callable[[], Figure]:
        """Return a function that draws other fields on the model's axes, such as its deviations, under its ground."""
        frame, middle, where, _ = self._framed(results)
        panels = {f"{title} {where}": middle(field.values) for title, field in fields.items()}
        return partial(section_figure, replace(frame, covered=np.ones_like(frame.covered)), quantity, panels, None)

    def examine(self, name: str, results: Results) -> Findings:
        (frame, middle, where, fields), model = self._framed(results), results.field(self.of)
        final, start = middle(model.values), middle(results.start(self.of).sampled_on(model.space).values)
        quantity = label(self.of, model.space.unit)
        figures = {name: partial(section_figure, frame, quantity, {where: final}, self.limits)}
        if not np.array_equal(start, final):  # in place of the usual figure, which paints the air as ground
            panels = {f"start {where}": start, f"result {where}": final}
            figures[self.of] = partial(section_figure, frame, quantity, panels, self.limits)
        writers = {f"{name}.vtk": write_vtk, f"{name}.csv": write_elevations}
        files = {file: partial(write, fields=fields, datum=self.datum) for file, write in writers.items()}
        return Findings(figures=figures, files=files)

    def _stations(self, results: Results, line: float | None, reach: float) -> dict[str, Array]:
        """Return the x and elevation of the sources and receivers, in 3D of those within `reach` of y = `line`."""
        if not self.stations:
            return {}
        spaces: list[Space] = [gather.space for gather in results.gathers(self.stations)]
        stations = {}
        for end in _MARKERS:
            x, y, z = (np.concatenate([each.header(f"{end}_{axis}").values for each in spaces]) for axis in "xyz")
            near = slice(None) if line is None else np.abs(y - line) <= reach
            stations[end] = np.unique([x[near], self.datum - z[near]], axis=1)
        return stations


def _covered(coverage: Field, grid: ModelGrid) -> Array:
    """Return from 0 to 1 how well rays reach each cell. Those that pass above and below it count for a part."""
    from scipy import ndimage

    rays = coverage.values / min(grid.steps.values())
    blur = [max(1.0, size / 60) for size in rays.shape]
    reached = np.minimum(ndimage.grey_closing(rays, [int(2 * each) | 1 for each in blur]), 1)
    down = coverage.space.index("z")
    below = np.flip(np.maximum.accumulate(np.flip(reached, down), down), down)
    enclosed = np.minimum(np.maximum.accumulate(reached, down), below)
    return np.clip(2.5 * ndimage.gaussian_filter(np.maximum(reached, 0.42 * enclosed), blur) - 0.4, 0, 1)


@dataclass(frozen=True)
class Frame:
    """What sections of one line share. Arrays are [x, elevation], with the elevations falling."""

    x: Array
    elevations: Array
    ground: Array
    covered: Array
    stations: dict[str, Array]

    @property
    def solid(self) -> Array:
        return self.elevations <= self.ground[:, None] + 1e-6

    def extended(self, values: Array) -> Array:
        """Return the values with each column's first below the ground in the air too, which then tints nothing."""
        return np.where(self.solid, values, values[np.arange(len(values)), self.solid.argmax(axis=1)][:, None])

    def extent(self) -> tuple[float, float]:
        """Return the elevations from somewhat below the deepest covered cell to somewhat above the ground."""
        reached = self.elevations[(self.covered > 0.5).any(axis=0)]
        top, bottom = max(self.ground.max(), self.elevations[-2]), (reached if reached.size else self.elevations).min()
        return max(bottom - 0.15 * (top - bottom), self.elevations.min()), top + 0.07 * (top - bottom)


def section_figure(frame: Frame, quantity: str, panels: dict[str, Array], limits: tuple[float, float] | None) -> Figure:
    """Draw sections on one scale, each under its title; after a start and a result, the change between them."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, LogNorm, Normalize
    from matplotlib.ticker import NullLocator

    trusted = frame.solid & (frame.covered > 0.5)
    trusted = trusted if trusted.any() else frame.solid | ~frame.solid.any()
    low, high = limits or np.percentile([each[trusted] for each in panels.values()], [0.5, 99.5])
    low, high = (low, high) if high > low else (low - 0.01 * abs(low) - 1e-9, high + 0.01 * abs(high) + 1e-9)
    colours = ListedColormap(colormaps["turbo"](np.linspace(0.08, 0.94, 256)))  # its dark ends would hide labels
    changes = len(panels) == 2 and next(iter(panels)).startswith("start")
    if signed := low < 0 < high and not (limits or changes):
        low, high, colours = -max(-low, high), max(-low, high), colormaps["RdBu_r"]  # type: ignore[assignment]
    levels = _levels(low, high)
    bottom, top = frame.extent()
    flatness = np.ptp(frame.x) / (top - bottom)
    stretch = int(np.ceil(flatness / _FLATTEST))
    height = min(_WIDTH * stretch / flatness, 6.0)
    figure, grid = new_figure(len(panels) + changes, 1, height * flatness / stretch + 1, height + 0.55)
    styles = {title: {"norm": (LogNorm if low > 0 else Normalize)(low, high), "cmap": colours} for title in panels}
    if changes:
        first, last = panels.values()
        change = 100 * (last / first - 1) if np.all(first > 0) else last - first
        limit = np.percentile(np.abs(change[trusted]), 99) or 1.0
        panels = panels | {"result - start": change}
        styles["result - start"] = {"norm": Normalize(-limit, limit), "cmap": "RdBu_r"}
    for place, (axes, (title, values)) in enumerate(zip(grid.flat, panels.items(), strict=True)):
        shown = replace(frame, covered=np.ones(values.shape)) if title.startswith("start") else frame
        image = _draw(axes, shown, values, levels if place < 2 and not signed else None, styles[title])
        axes.set(xlim=frame.x[[0, -1]], ylim=(bottom, top), aspect=stretch, ylabel="elevation (m)")
        axes.set_title(figure_text(title.strip()), fontsize=10)
        bar = figure.colorbar(image, cax=axes.inset_axes((1 + 0.15 / (height * flatness / stretch), 0, 0.02, 1)))
        bar.set_label(quantity if place < 2 or not np.all(first > 0) else "%")
        if place < 2:
            bar.set_ticks(levels.tolist(), labels=[f"{level:g}" for level in levels], fontsize=8)
            bar.ax.yaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("x (m)" + f"; heights exaggerated {stretch} times" * (stretch > 1))
    if frame.stations:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2, fontsize=8, frameon=False)
    return figure


def _levels(low: float, high: float) -> Array:
    """Return round values for the contours, about evenly spaced on the colour scale."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    multiples = (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1, 2, 5)
    locator = LogLocator(subs=multiples) if 0 < 4 * low < high else MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    levels = np.asarray(locator.tick_values(low, high))
    return levels[(levels >= low) & (levels <= high)]


def _draw(axes: Axes, frame: Frame, values: Array, levels: Array | None, style: dict[str, Any]) -> Any:
    """Draw the model, contours where it is covered and a white veil where not, the ground and the stations."""
    x, elevations, values, covered = frame.x, frame.elevations, frame.extended(values), frame.extended(frame.covered)
    dx, dz = (x[1] - x[0]) / 2, (elevations[0] - elevations[1]) / 2
    place = {"extent": (x[0] - dx, x[-1] + dx, elevations[-1] - dz, elevations[0] + dz), "interpolation": "bilinear"}
    image = axes.imshow(values.T, interpolation_stage="data", **place, **style)  # type: ignore[arg-type]
    if levels is not None and levels.size and np.ptp(values) and (covered > 0.3).any():
        lines = axes.contour(
            x, elevations, np.ma.masked_where(covered < 0.3, values).T, levels, colors="black", linewidths=0.5, zorder=1
        )
        for text in axes.clabel(lines, fmt="%g", fontsize=7, zorder=2):
            text.set_visible(text.get_position()[1] < np.interp(text.get_position()[0], x, frame.ground) - dz)
    veil = np.ones((*covered.T.shape, 4))
    veil[..., 3] = 0.8 * (1 - covered.T)
    axes.imshow(veil, zorder=1.5, **place)  # type: ignore[arg-type]
    axes.fill_between(x, frame.ground, frame.ground.max() + np.ptp(elevations), color="white", linewidth=0, zorder=1.7)
    axes.plot(x, frame.ground, color="black", linewidth=1.0)
    for end, (along, up) in frame.stations.items():
        axes.plot(along, up, linestyle="", label=f"{end}s", markeredgewidth=0, **_MARKERS[end])
    return image
