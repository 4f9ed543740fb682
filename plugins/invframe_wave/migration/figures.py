"""Migrated stacks and image gathers, one model under another on the same scale."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe import Array, Field, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GATHERS_SHOWN = 9


def _section(field: Field) -> Array:
    """Return the values as [..., x, z], along the middle inline of a volume."""
    names = [name for name in field.space.names if name != "y"]
    values = field.values
    if "y" in field.space.names:
        values = values.take(field.space.axis("y").size // 2, field.space.index("y"))
    return np.moveaxis(values, [names.index("x"), names.index("z")], [-2, -1])


def _greys(values: Array) -> dict[str, Any]:
    limit = float(np.percentile(np.abs(values), 99.5)) or 1.0
    return {"cmap": "gray_r", "vmin": -limit, "vmax": limit, "aspect": "auto"}


def _extent(values: Array) -> tuple[float, float]:
    half = np.ptp(values) / max(values.size - 1, 1) / 2
    return values[0] - half, values[-1] + half


def stacks_figure(stacks: Mapping[str, Field]) -> Figure:
    """Draw each image under its title."""
    figure, grid = new_figure(len(stacks), 1, 8.0, 2.8)
    style = _greys(_section(list(stacks.values())[-1]))
    for axes, (title, stack) in zip(grid[:, 0], stacks.items(), strict=True):
        x, z = (_extent(stack.space.axis(name).values) for name in "xz")
        image = axes.imshow(_section(stack).T, extent=(*x, *z[::-1]), interpolation="bicubic", **style)
        axes.set(xlabel="x (m)", ylabel="depth (m)")
        axes.set_title(title, fontsize=10)
    figure.colorbar(image, ax=list(grid[:, 0]), label="dvp/vp", pad=0.015)
    return figure


def gathers_figure(gathers: Mapping[str, Field]) -> Figure:
    """Draw the image gathers [offset, x, z] at some places along the line, each offset balanced by itself."""
    figure, grid = new_figure(len(gathers), _GATHERS_SHOWN, 0.95, 3.2, sharey=True)
    for row, (title, field) in zip(grid, gathers.items(), strict=True):
        values, x, offsets = _section(field), field.space.axis("x").values, field.space.axis("offset").values
        values = values / np.maximum(np.sqrt(np.mean(values**2, axis=(1, 2), keepdims=True)), np.finfo(float).tiny)
        extent, style = (0, 1, *_extent(field.space.axis("z").values)[::-1]), _greys(values)
        for axes, place in zip(row, np.linspace(0, x.size - 1, row.size + 4)[2:-2].astype(int), strict=True):
            axes.imshow(values[:, place].T, extent=extent, interpolation="nearest", **style)
            axes.set(xticks=[], xlabel=f"{x[place]:g}")
        row[0].set_ylabel("depth (m)")
        row[0].annotate(title, (0, 1.03), xycoords="axes fraction", fontsize=10).set_in_layout(False)
        row[0].set_title(" ")
    figure.supxlabel(f"x (m); offset rises from {offsets[0]:.0f} m to {offsets[-1]:.0f} m in each gather", fontsize=10)
    return figure
