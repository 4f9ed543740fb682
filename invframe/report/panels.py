"""Drawing one field on one pair of axes, with labels and units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.fields import Array, Axis, Field, Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DOWNWARD = ("z", "time")
_WORDS = {"z": "depth"}


def figure_text(text: str) -> str:
    """Keep users' text from being read as mathematics."""
    return text.replace("$", r"\$")


def label(name: str, unit: str) -> str:
    """Return a name with its unit, as an axis shows it."""
    return figure_text(_WORDS.get(name, name) + (f" ({unit})" if unit not in ("", "1") else ""))


def new_figure(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Array]:
    """Return a figure and its grid of axes, each about `width` by `height` inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(columns * width + 0.8, rows * height + 0.4), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def colour_scale(arrays: Sequence[Array], *, signed: bool | None = None, colours: str = "RdBu_r") -> dict[str, Any]:
    """Return one colour scale for all the arrays: symmetric about zero if they have both signs."""
    values = np.concatenate([array.ravel()[:: 1 + array.size // 10**6] for array in arrays])
    if values.min() < 0 < values.max() if signed is None else signed:
        sizes = np.abs(values[values != 0])
        limit = float(np.percentile(sizes, 99.5)) if sizes.size else 1.0
        return {"cmap": colours, "vmin": -limit, "vmax": limit}
    return {"cmap": "viridis", "vmin": float(values.min()), "vmax": float(values.max())}


def squeezed(field: Field) -> Field:
    """Return the field without its axes of one sample."""
    axes = tuple(axis for axis in field.space.axes if axis.size > 1)
    headers = {key: each for key, each in field.space.headers.items() if each.along in [axis.name for axis in axes]}
    return Field(field.values.reshape([axis.size for axis in axes]), Space(axes, field.space.unit, headers))


def planes(field: Field) -> list[tuple[str, Field]]:
    """Return titled fields of at most two axes: the field itself, or central slices of it."""
    field = squeezed(field)
    if len(field.space.axes) <= 2:
        return [("", field)]
    titles = {"y": "inline, ", "x": "crossline, ", "z": "depth slice, "}
    cuts = list(titles) if set(field.space.names) == set(titles) else field.space.names[:1]
    slices = []
    for name in cuts:
        axis, position = field.space.axis(name), field.space.index(name)
        middle = Axis(name, axis.values[[axis.size // 2]], axis.unit)
        cut = Field(field.values.take([axis.size // 2], position), field.space.with_axis(name, middle))
        title = f"{titles[name] if len(cuts) > 1 else ''}{name} = {middle.values[0]:g} {axis.unit}".strip()
        slices += [(f"{title} {inner}".strip(), plane) for inner, plane in planes(cut)]
    return slices


def _shown(space: Space, axis: Axis) -> Axis:
    """Return the axis as geophysicists plot it: traces by offset if that runs one way, slowness in ms/m."""
    offset = space.headers.get("offset")
    if axis.name == "trace" and offset and offset.along == "trace":
        gaps = np.diff(offset.values)
        if np.all(gaps > 0) or np.all(gaps < 0):
            return Axis("offset", offset.values, offset.unit)
    return Axis(axis.name, 1e3 * axis.values, "ms/m") if axis.unit == "s/m" else axis


def draw_field(axes: Axes, field: Field, **style: Any) -> Any:
    """Draw a field of one axis as a curve, or of two as an image with depth or time running down; return the artist."""
    space = field.space
    if len(space.axes) == 1:
        axis = space.axes[0]
        if axis.name != "z":
            axes.set_xlabel(label(axis.name, axis.unit))
            return axes.plot(axis.values, field.values, **style)[0]
        axes.set_ylabel(label("z", axis.unit))
        axes.set_ylim(axis.values.max(), axis.values.min())
        return axes.plot(field.values, axis.values, **style)[0]
    across, down = (_shown(space, axis) for axis in space.axes)
    values = field.values
    if across.name in _DOWNWARD and down.name not in _DOWNWARD:
        across, down, values = down, across, values.T
    image = axes.pcolormesh(across.values, down.values, values.T, shading="nearest", rasterized=True, **style)
    axes.set(xlabel=label(across.name, across.unit), ylabel=label(down.name, down.unit))
    if not across.unit:
        axes.locator_params(axis="x", integer=True)
    if down.name != "y" and not axes.yaxis_inverted():
        axes.invert_yaxis()
    return image


def compare_fields(name: str, fields: dict[str, Field], change: Field | None = None, change_title: str = "") -> Figure:
    """Draw fields of one quantity on one scale, each under its title, and last their `change` on its own."""
    cuts = {title: planes(field) for title, field in fields.items()}
    first = next(iter(cuts.values()))
    space, quantity = first[0][1].space, label(name, next(iter(fields.values())).space.unit)
    if len(space.axes) == 1:
        tall = space.names == ("z",)
        figure, grid = new_figure(1, 1, *((3.6, 6.0) if tall else (7.5, 3.0)))
        for title, cut in cuts.items():
            draw_field(
                grid[0, 0],
                cut[0][1],
                label=figure_text(title),
                linewidth=1.2,
                linestyle="--" if title == "start" else "-",
            )
        grid[0, 0].set(**{"xlabel" if tall else "ylabel": quantity})
        grid[0, 0].legend()
        return figure
    rows = cuts | ({change_title: planes(change)} if change else {})
    if len(first) == 1 and "x" not in space.names:
        figure, grid = new_figure(1, len(rows), 3.8, 5.0)
        grid = grid.T
    else:
        figure, grid = new_figure(len(rows), len(first), 8.0 if len(first) == 1 else 4.0, 2.4)
    scale = colour_scale([plane.values for cut in cuts.values() for _, plane in cut])
    if scale["vmin"] > 0 and 30 < scale["vmax"] / scale["vmin"] < 1e4:
        scale["norm"] = "log"  # for the likes of Q, whose low values matter most
    for row, (title, cut) in zip(grid, rows.items(), strict=True):
        style = scale if title in cuts else colour_scale([plane.values for _, plane in cut], signed=True)
        for axes, (where, plane) in zip(row, cut, strict=True):
            image = draw_field(axes, plane, **style)
            axes.set_title(figure_text(f"{title}: {where}" if where else title), fontsize=10)
        figure.colorbar(image, ax=list(row), label=quantity, pad=0.015, aspect=14 if "x" in space.names else 30)
    return figure
