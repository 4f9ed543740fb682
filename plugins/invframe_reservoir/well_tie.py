"""A result against the logs of a well, in two-way time and in one band."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from invframe import (
    Array,
    Context,
    Field,
    Findings,
    InputError,
    Reference,
    Report,
    Results,
    Space,
    figure_text,
    new_figure,
    register,
    warn,
)
from invframe_reservoir import well_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES_A_PERIOD = 64  # at the highest corner
_MARGIN = 0.5  # s: how far outside the window an interface still counts
_REVERSED = 0.2  # a trough of the correlation that is this much deeper than its peak is high hints at the polarity


@register("well_tie")
class WellTie(Report):
    """Compares a result with the impedance of a well, both band-limited in two-way time, and draws them.

    NAME_correlation is for the result as it stands. NAME_shift is the time by which it lies later than the log,
    NAME_best_correlation the correlation once that is removed, and NAME_gain then its size against the log's.
    """

    of: Reference
    """The result, along two-way time or depth."""
    quantity: Literal["coefficient", "perturbation", "impedance"] = "coefficient"
    """What a sample is: an interface's reflection coefficient, a relative change dZ/Z, or the impedance itself."""
    at: dict[str, float] = {}
    """Where the well lies along each other axis of the result, such as {trace: 12}; the nearest sample is taken."""
    velocity: Reference | None = None
    """For a result along depth, the interval velocity that puts it into time [m/s]."""
    sonic: Reference
    """The log of slowness or velocity along depth, as `{use: log, curve: sonic}` reads it."""
    density: Reference | None = None
    """The log of density; without it the density is taken as constant."""
    times: Reference | None = None
    """Checkshots or a time-depth curve, on the logs' depths. The integrated sonic is drawn onto them."""
    one_way: bool = False
    """Whether those times are one-way."""
    rig_floor: float | None = None
    """The height above sea level of the logs' zero, if `times` has only depths below sea level [m]."""
    first_time: float | None = None
    """In place of `times`, the two-way time of the sonic's first sample; by default `velocity` gives it [s]."""
    corners: tuple[NonNegativeFloat, NonNegativeFloat, PositiveFloat, PositiveFloat] = (8.0, 15.0, 45.0, 60.0)
    """The corners of the zero-phase trapezoid that both pass through [Hz]."""
    time: tuple[float | None, float | None] = (None, None)
    """The first and last time to compare; by default all that both cover [s]."""
    max_shift: NonNegativeFloat = 0.04
    """The largest shift to try, either way [s]."""

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if self.times and self.first_time is not None:
            raise ValueError("give `times` or `first_time`, not both.")
        if not (self.times or self.velocity) and self.first_time is None:
            raise ValueError("nothing puts the log into time; give `times`, or `first_time` for its first sample.")
        if self.one_way and not self.times:
            raise ValueError("`one_way` describes `times`; give those, or remove it.")
        if list(self.corners) != sorted(self.corners) or self.corners[0] == self.corners[3]:
            raise ValueError(f"the corners must rise, not {list(self.corners)}; put them in order.")
        return self

    def check_inputs(self, name: str, context: Context) -> None:
        if self.times:
            self._checkshots(context.field(self.times), context.field(self.sonic))

    def examine(self, name: str, results: Results) -> Findings:
        log_times, impedance = self._log(results)
        times, values = self._result(results)
        first = max(log_times[0], times[0], -np.inf if self.time[0] is None else self.time[0])
        last = min(log_times[-1], times[-1], np.inf if self.time[1] is None else self.time[1])
        if last - first < 2 / self.corners[3]:
            spans = f"{log_times[0]:.3f} to {log_times[-1]:.3f} s, and '{self.of}' {times[0]:g} to {times[-1]:g} s"
            raise InputError(f"too little is left to compare: the logs span {spans}; check `time` and their times")
        step, band = 1 / (_SAMPLES_A_PERIOD * self.corners[3]), self.corners
        reach = round(min(self.max_shift, (last - first) / 2) / step)
        margin, count, summed = (
            reach + round(_MARGIN / step),
            int((last - first) / step),
            self.quantity != "coefficient",
        )
        grid = first + step * np.arange(-margin, count + margin)
        sides = _interfaces(log_times, impedance, "impedance"), _interfaces(times, values, self.quantity)
        log, result = ((1 + summed) * well_time.band_limited(*side, grid, band, summed=summed) for side in sides)
        window = slice(margin, margin + count)
        if not np.any(log[window]):
            raise InputError(f"the logs are constant from {first:g} to {last:g} s; choose another `time`")
        moved = np.lib.stride_tricks.sliding_window_view(result[margin - reach : margin + count + reach], count)
        products, size = np.einsum("ij,j->i", moved, log[window]), float(log[window] @ log[window])
        correlations = products / np.maximum(np.sqrt(size * np.einsum("ij,ij->i", moved, moved)), 1e-300)
        shifts = step * np.arange(-reach, reach + 1)
        best = int(np.argmax(correlations)) if correlations.any() else reach
        if -correlations.min() > correlations[best] + _REVERSED * abs(correlations[best]):
            warn(f"reports.{name}: '{self.of}' ties the well better with its polarity reversed")
        found = {"correlation": correlations[reach], "shift": shifts[best], "best_correlation": correlations[best]}
        found["gain"] = products[best] / size
        curves = {"well": log[window], f"{figure_text(self.of)}, shift removed": moved[best]}
        figure = _draw((log_times, impedance), grid[window], curves, (shifts, correlations), found, summed)
        return Findings({f"{name}_{key}": float(value) for key, value in found.items()}, {name: figure})

    def _at_well(self, field: Field, name: str) -> Field:
        """Return the one trace of a node that lies at the well."""
        if field.space.names[-1:] not in (("time",), ("z",)):
            raise InputError(f"the last axis of '{name}' must be time or depth; it has {field.space}")
        index = []
        for axis in field.space.axes[:-1]:
            if axis.name not in self.at and axis.size > 1:
                raise InputError(f"'{name}' has {field.space}; say where the well is, as in `at: {{{axis.name}: 1}}`")
            distances = np.abs(axis.values - self.at.get(axis.name, axis.values[0]))
            if distances.min() > np.abs(np.diff(axis.values)).max(initial=0) / 2:
                span = f"{axis.values.min():g} to {axis.values.max():g}"
                raise InputError(f"`at` puts the well outside '{name}', whose {axis.name} runs from {span}; move it")
            index.append(int(distances.argmin()))
        return Field(field.values[tuple(index)], Space(field.space.axes[-1:], field.space.unit))

    def _model_times(self, results: Results, depths: Array) -> Array:
        assert self.velocity
        velocity = self._at_well(results.field(self.velocity), self.velocity)
        return well_time.from_surface(*well_time.along_depth(velocity, self.velocity, ("m/s",)), depths)

    def _result(self, results: Results) -> tuple[Array, Array]:
        """Return the result at the well, and the two-way time of each sample."""
        whole = results.field(self.of)
        for name in self.at:
            if whole.space.index(name) == len(whole.space.axes) - 1:
                raise InputError(f"`at` cannot fix '{name}', along which the well runs; use `time` for a window")
        field = self._at_well(whole, self.of)
        if self.quantity == "impedance" and not field.values.min() > 0:
            raise InputError(f"'{self.of}' is not positive, so it is no impedance; choose another `quantity`")
        if field.space.names == ("time",):
            return field.space.axes[0].values, field.values
        if not self.velocity:
            raise InputError(f"'{self.of}' runs along depth; give `velocity`, the node that puts it into time")
        return self._model_times(results, field.space.axes[0].values), field.values

    def _checkshots(self, table: Field, sonic: Field) -> tuple[Array, Array]:
        """Return the depths and two-way times of the checkshots."""
        levels, times, own = well_time.time_depth_pairs(
            table, str(self.times), one_way=self.one_way, rig_floor=self.rig_floor, index=well_time.depth_kind(sonic)
        )
        if not own:
            warn(f"'{self.times}' gives vertical depths and no measured depth, so the well is taken as vertical")
        return levels, times

    def _log(self, results: Results) -> tuple[Array, Array]:
        """Return the two-way time and the impedance of each sample that both logs cover."""
        sonic = results.field(self.sonic)
        depths, values = well_time.along_depth(sonic, self.sonic, ("s/m", "m/s"))
        slowness = values if sonic.space.unit == "s/m" else 1 / values
        times = well_time.integrated(depths, slowness)
        if self.times:
            times = well_time.calibrated(depths, times, self._checkshots(results.field(self.times), sonic), self.times)
        else:
            times += self._model_times(results, depths[:1]) if self.first_time is None else self.first_time
        kept, impedance = np.ones(depths.size, bool), 1 / slowness
        if self.density:
            levels, density = well_time.along_depth(results.field(self.density), self.density, ("kg/m3",))
            kept, impedance = (
                (levels[0] <= depths) & (depths <= levels[-1]),
                np.interp(depths, levels, density) / slowness,
            )
            if kept.sum() < 2:
                raise InputError(f"'{self.sonic}' and '{self.density}' share no depths; remove `density`")
            well_time.warn_of_gaps(levels, self.density)
        well_time.warn_of_gaps(depths[kept], self.sonic)
        return times[kept], impedance[kept]


def _interfaces(times: Array, values: Array, quantity: str) -> tuple[Array, Array]:
    """Return the time and the reflection coefficient of each interface."""
    if quantity == "coefficient":
        return times, values
    jumps = np.diff(values) / 2 if quantity == "perturbation" else np.diff(values) / (values[1:] + values[:-1])
    return (times[1:] + times[:-1]) / 2, jumps


def _draw(
    log: tuple[Array, Array],
    times: Array,
    curves: dict[str, Array],
    correlation: tuple[Array, Array],
    found: dict[str, float],
    summed: bool,
) -> Figure:
    figure, grid = new_figure(1, 3, 3.0, 5.6, width_ratios=[2, 3, 2])
    blocks, traces, shifts = grid[0]
    shown = (times[0] <= log[0]) & (log[0] <= times[-1])
    blocks.plot(log[1][shown] / np.median(log[1]), log[0][shown], color="0.3", linewidth=0.6)
    blocks.set(xlabel="impedance of the well, over its median", ylabel="two-way time (s)", ylim=(times[-1], times[0]))
    traces.sharey(blocks)
    for (title, curve), colour in zip(curves.items(), ("0.1", "C3"), strict=False):
        traces.plot(curve, times, color=colour, linewidth=1.1, label=title)
    traces.set_xlabel("band-limited " + ("dZ/Z" if summed else "reflection coefficient"))
    traces.set_title(f"correlation {found['best_correlation']:.2f}, gain {found['gain']:.2g}", fontsize=10)
    traces.legend(loc="lower right", fontsize=8)
    shifts.plot(1e3 * correlation[0], correlation[1], color="C0")
    shifts.plot(1e3 * found["shift"], found["best_correlation"], "o", color="C3")
    shifts.set(xlabel="shift of the result (ms)", ylabel="correlation", ylim=(-1.05, 1.05))
    shifts.set_title(f"best at {1e3 * found['shift']:+.1f} ms; {found['correlation']:.2f} at 0", fontsize=10)
    for axes in grid[0]:
        axes.grid(alpha=0.3)
    return figure
