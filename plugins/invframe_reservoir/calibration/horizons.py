"""The data part `horizons`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe import Array, Axis, Context, DataPart, Field, Header, InputError, Reference, Space, register, warn
from invframe_reservoir.files import File, TableFile
from invframe_reservoir.survey import Survey, numbers, places

# The columns by which picks may be placed, the surest first.
_KEYS = (("inline", "crossline"), ("x", "y"), ("cdp",), ("trace",), ("inline",), ("crossline",), ("x",))
# A horizon belongs to another survey if no pick lies within this many steps of a trace.
_NEAR = 5.0


@register("horizons")
class Horizons(DataPart):
    """The two-way time of horizons at every trace, as [horizon, place...] from the top down [s].

    Times are interpolated linearly between the picks, and held beyond them.
    """

    paths: list[File | TableFile] = []
    """A table for each horizon: time, with inline and crossline, x and y, or a line's cdp or trace."""
    like: Reference
    """The seismic data."""

    def load(self, context: Context) -> Field:
        survey = Survey.of(context, self.like)
        where, time = places(survey.space), survey.space.axis("time").values
        tables = list(map(TableFile.of, self.paths))
        times = np.array([_gridded(each.read(context, "times", column="time"), each.path, survey) for each in tables])
        times = times.reshape(len(tables), where.size)
        order = np.argsort(times.mean(axis=1))
        names, times = np.array([tables[index].path.stem for index in order], str), times[order]
        for name, row in zip(names, times, strict=True):
            if row.max() < time[0] - np.ptp(time) or row.min() > time[-1] + np.ptp(time):
                spans = f"{row.min():g} to {row.max():g} s, far from the traces' {time[0]:g} to {time[-1]:g} s"
                warn(f"the horizon {name} lies at {spans}; check its unit and sign")
        if crossings := np.sum(np.any(np.diff(times, axis=0) < 0, axis=0)):
            warn(f"the horizons cross at {crossings} of {where.size} traces; the lower is moved down to the upper")
        axes = Axis("horizon", np.arange(1, len(names) + 1)), *where.axes
        space = replace(where, axes=axes, unit="s", headers={**where.headers, "name": Header("horizon", names)})
        return Field(np.maximum.accumulate(times).reshape(space.shape), space)


def _gridded(table: Field, name: Path, survey: Survey) -> Array:
    """Return the time of one horizon at each place."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    picks, traces = _coordinates(table.space, name, survey)
    known = np.isfinite(picks).all(axis=1) & (table.values > 0)
    picks, times = picks[known], table.values[known]
    if not times.size:
        raise InputError(f"{name} holds no positive two-way time; check its sign")
    distances, nearest = KDTree(picks).query(traces)
    step = np.median(np.linalg.norm(np.diff(traces, axis=0), axis=1)) if len(traces) > 1 else np.inf
    gridded, missing = times[nearest], distances > 1e-6
    if missing.any() and picks.shape[1] == 2 and len(places(survey.space).axes) == 2:
        try:
            between = LinearNDInterpolator(picks, times)(traces[missing])
        except QhullError:  # the picks lie along one line
            between = np.full(missing.sum(), np.nan)
        gridded[missing] = np.where(np.isnan(between), gridded[missing], between)
        distances[missing] *= np.isnan(between)
    elif missing.any():
        order = np.lexsort((distances, nearest))
        picked = np.sort(order[np.unique(nearest[order], return_index=True)[1]])  # the trace nearest each pick
        gridded = np.interp(np.arange(len(traces)), picked, gridded[picked])
    if distances.min() > _NEAR * max(step, 1.0):
        raise InputError(f"no pick of {name} lies near a trace: the nearest is {distances.min():g} off; check them")
    return np.asarray(gridded)


def _coordinates(table: Space, name: Path, survey: Survey) -> tuple[Array, Array]:
    """Return where the picks and the traces lie, in coordinates that both have."""
    where = places(survey.space)
    for keys in _KEYS:
        if not set(keys) <= set(table.headers) or len(keys) < sum(size > 1 for size in where.shape):
            continue
        picks = np.column_stack([table.header(key).values for key in keys])
        if keys == ("x", "y") and survey.positions is not None:
            return picks, survey.positions
        if set(keys) <= {*where.names, *where.headers}:
            traces = numbers(survey.space, keys)
            if where.size == 1 or np.ptp(traces, axis=0).any():
                return picks, traces
    has = ", ".join(table.headers)
    raise InputError(f"the columns of {name} ({has}) do not place it in {where}; give inline and crossline, or x and y")
