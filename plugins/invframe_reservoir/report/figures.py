"""The figures of the report `reservoir`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from invframe import Array, Space, figure_text, new_figure
from invframe_reservoir.calibration.logs import TiedWell, TiedWells
from invframe_reservoir.inversion.properties import exponents
from invframe_reservoir.report.views import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The label of each quantity, the SI value of its unit there, and its colours.
_SHOWN = {
    "impedance": ("impedance (10⁶ kg/m²/s)", 1e6, "viridis"),
    "vp_vs": ("vp/vs", 1.0, "RdYlBu"),
    "density": ("density (kg/m³)", 1.0, "cividis"),
}
_MOST_WELLS = 8


@dataclass(frozen=True)
class AtWell:
    """A well, with the result and the background along it as [property, time]."""

    well: TiedWell
    result: Array
    background: Array

    @property
    def log(self) -> Array:
        """The well's own model, and NaN where it is not measured."""
        return np.where(self.well.measured, self.well.model, np.nan)[:, self.well.window]


def main_quantities(properties: int) -> tuple[str, ...]:
    """Return what is scored and mapped of a model with so many properties."""
    return ("impedance",) if properties == 1 else ("impedance", "vp_vs")


def _shown(quantity: str, model: Array) -> Array:
    """Return a quantity in the unit of its label, from a model whose last axis but one holds the properties."""
    return np.exp(exponents(quantity, model.shape[-2]) @ model) / _SHOWN[quantity][1]


def _title(well: TiedWell) -> str:
    return figure_text(well.name) + " (blind)" * well.blind


def _style(quantity: str, values: Array) -> dict:
    least, most = np.percentile(values[np.isfinite(values)], [1, 99]) if np.isfinite(values).any() else (0, 1)
    return {"cmap": _SHOWN[quantity][2], "vmin": least, "vmax": most, "rasterized": True}


def _downward(axes: Axes, times: Array) -> None:
    axes.set(ylabel="two-way time (s)", ylim=(times[-1], times[0]))


def logs(wells: Sequence[AtWell]) -> Figure:
    """Draw the log, the background and the result at each well, the blind ones first."""
    wells = sorted(wells, key=lambda each: not each.well.blind)[:_MOST_WELLS]
    quantities = ("impedance",) if len(wells[0].result) == 1 else tuple(_SHOWN)
    times, alone = wells[0].well.times[wells[0].well.window], len(wells) == 1
    rows, columns = (1, len(quantities)) if alone else (len(quantities), len(wells))
    figure, grid = new_figure(rows, columns, 3.2 if alone else 2.4, 6.0 if rows == 1 else 3.4, sharey=True)
    for row, quantity in zip(grid.T if alone else grid, quantities, strict=True):
        for axes, each in zip(row, wells, strict=True):
            axes.plot(_shown(quantity, each.log), times, color="0.25", linewidth=0.8, label="log")
            axes.plot(_shown(quantity, each.background), times, "--", color="C0", linewidth=1.1, label="background")
            axes.plot(_shown(quantity, each.result), times, color="C3", linewidth=1.2, label="result")
            axes.set(xlabel=_SHOWN[quantity][0], title=_title(each.well) if axes in grid[0] else "")
            axes.grid(alpha=0.3)
    for axes in grid[:, 0]:
        _downward(axes, times)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def tie(tied: TiedWells, wavelets: Array) -> Figure:
    """Draw the wavelets, and at each well the data beside the synthetic, for a few angles."""
    wells, reach = tied.wells[:_MOST_WELLS], wavelets.shape[1] // 2
    chosen = np.unique(np.linspace(0, len(wavelets) - 1, 5).round().astype(int))
    labels = [f"{angle:g}°" for angle in tied.angles[chosen]] if "angle" in tied.survey.names else ["stack"]
    times = wells[0].times[wells[0].window]
    figure, grid = new_figure(1, 1 + len(wells), 3.2 if len(wells) == 1 else 2.4, 6.0)
    first, *others = grid[0]
    differ = bool(np.ptp(wavelets, axis=0).any())
    for index, label in zip(chosen if differ else chosen[:1], labels, strict=False):
        first.plot(wavelets[index], 1e3 * wells[0].step * np.arange(-reach, reach + 1), label=label)
    first.set(xlabel="amplitude", ylabel="time (ms)", title=f"wavelet, phase {tied.phase:.0f}°")
    first.invert_yaxis()
    first.locator_params(axis="x", nbins=3)
    first.grid(alpha=0.3)
    if differ:
        first.legend(title="angle", fontsize=8)
    for axes, well in zip(others, wells, strict=True):
        reflectivity, size = well.reflectivity(tied.angles), 1.6 * np.abs(well.traces).max()
        for column, index in enumerate(chosen):
            synthetic = np.convolve(reflectivity[index], wavelets[index])[reach:][well.window]
            axes.plot(column + well.traces[index] / size, times, color="0.15", linewidth=0.9, label="data")
            shown = np.where(well.compared, synthetic, np.nan)
            axes.plot(column + shown / size, times, color="C3", linewidth=0.9, label="synthetic")
        axes.set_xticks(range(len(labels)), labels)
        found = f"correlation {well.tie['correlation']:.2f}, shift {1e3 * well.tie['shift']:+.1f} ms"
        axes.set_title(f"{_title(well)}\n{found}", fontsize=9)
        axes.set_xlabel("angle" if "angle" in tied.survey.names else "")
        _downward(axes, times)
        if axes is not others[0]:
            axes.set(ylabel="", yticklabels=[])
    figure.legend(*(each[:2] for each in others[0].get_legend_handles_labels()), loc="outside lower center", ncols=2)
    return figure


def section(cut: Section, times: Array, wells: Sequence[AtWell], horizons: Array) -> Figure:
    """Draw a section with each well's log set into it on the same scale."""
    quantities, across = main_quantities(cut.model.shape[1]), cut.across
    figure, grid = new_figure(len(quantities), 1, 9.5, 5.5 if len(quantities) == 1 else 3.8, sharex=True)
    half, step = 0.008 * np.ptp(across.values), times[1] - times[0]
    edges = np.append(times, times[-1] + step) - step / 2
    for axes, quantity in zip(grid[:, 0], quantities, strict=True):
        values = _shown(quantity, cut.model)
        style = _style(quantity, values)
        image = axes.pcolormesh(across.values, times, values.T, shading="nearest", **style)
        axes.plot(across.values, horizons.T, color="k", linewidth=0.7, linestyle="--")
        for each, columns in zip(wells, cut.columns, strict=True):
            log, middle = _shown(quantity, each.log), across.values[np.append(columns, columns[-1])]
            sides = middle[:, None] + [-half, half]
            axes.pcolormesh(sides, np.column_stack([edges, edges]), log[:, None], **style)
            axes.plot(np.where(np.isfinite(log)[:, None], sides[:-1], np.nan), times, color="k", linewidth=0.6)
            axes.text(middle[0], 1.01, _title(each.well), ha="center", transform=axes.get_xaxis_transform())
        _downward(axes, times)
        axes.set_xlim(across.values.min(), across.values.max())
        figure.colorbar(image, ax=axes, label=_SHOWN[quantity][0], pad=0.015)
    grid[-1, 0].set_xlabel(figure_text(across.name + (f" ({across.unit})" if across.unit else "")))
    return figure


def maps(surfaces: dict[str, Array], where: Space, wells: Sequence[TiedWell]) -> Figure:
    """Draw a cube on each surface, given as [i, j, property], with the wells."""
    quantities = main_quantities(next(iter(surfaces.values())).shape[-1])
    figure, grid = new_figure(len(quantities), len(surfaces), 4.0, 3.4, sharex=True, sharey=True)
    first, second = where.axes
    for row, quantity in zip(grid, quantities, strict=True):
        for axes, (title, model) in zip(row, surfaces.items(), strict=True):
            values = _shown(quantity, model.swapaxes(1, 2))
            image = axes.pcolormesh(
                first.values, second.values, values.T, shading="nearest", **_style(quantity, values)
            )
            for well in wells:
                i, j = np.unravel_index(well.place, where.shape)
                point = first.values[i], second.values[j]
                axes.plot(*point, "o", color="k", markerfacecolor="w" if well.blind else "k", markeredgewidth=1.2)
                axes.annotate(figure_text(well.name), point, (4, 4), textcoords="offset points", fontsize=9)
            axes.set(title=figure_text(title), xlabel=figure_text(first.name), ylabel=figure_text(second.name))
            axes.locator_params(integer=True, nbins=5)
            axes.label_outer()
            figure.colorbar(image, ax=axes, label=_SHOWN[quantity][0] if axes is row[-1] else "", pad=0.02)
    return figure


def crossplot(cloud: Array, times: Array, wells: Sequence[AtWell]) -> Figure:
    """Draw vp/vs against impedance, coloured by time: for the logs, and for the traces `cloud` of the result."""
    figure, grid = new_figure(1, 2, 4.6, 4.4, sharex=True, sharey=True)
    models = {"logs": np.array([each.log for each in wells]), "result": cloud}
    for axes, (title, model) in zip(grid[0], models.items(), strict=True):
        points = _shown("impedance", model), _shown("vp_vs", model)
        colours, size = np.broadcast_to(times, points[0].shape), 10 if points[0].size < 3000 else 2
        dots = axes.scatter(*points, size, colours, vmin=times[0], vmax=times[-1], linewidths=0, rasterized=True)
        axes.set(title=title, xlabel=_SHOWN["impedance"][0], ylabel=_SHOWN["vp_vs"][0])
        axes.label_outer()
        axes.grid(alpha=0.3)
    figure.colorbar(dots, ax=list(grid[0]), label="two-way time (s)", pad=0.015).ax.invert_yaxis()
    return figure
