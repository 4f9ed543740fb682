"""What is read from a model for the scores and figures, a trace or a row of traces at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from invframe import Array, Axis, Field
from invframe_reservoir.calibration.logs import TiedWell
from invframe_reservoir.survey import map_positions, places

# Without horizons, time slices are cut at these shares of the traces' length.
_SLICES = (0.3, 0.5, 0.7)
_MOST_HORIZONS = 4


def traces_at(model: Field, indices: Array) -> Array:
    """Return the model at some places, as [place, property, time]."""
    shape, count = places(model.space).shape, model.space.shape[-1]
    return np.array([np.reshape(model.values[np.unravel_index(index, shape)], (-1, count)) for index in indices], float)


def along(model: Field, well: TiedWell) -> Array:
    """Return the model along a well, as [property, time]."""
    passed, which = np.unique(well.places, return_inverse=True)
    return np.asarray(traces_at(model, passed)[which, :, np.arange(which.size)].T)


@dataclass(frozen=True)
class Section:
    """A line, or a cut through a cube that joins its wells."""

    across: Axis
    places: Array
    model: Array
    """[column, property, time]"""
    columns: list[Array]
    """For each well, the column that is nearest to it at each time."""


def section(model: Field, wells: Sequence[TiedWell]) -> Section:
    """Return the line, or the cut that crosses a cube along its first axis by way of each well."""
    where = places(model.space)
    if len(where.axes) == 1:
        across, path, columns = where.axes[0], np.arange(where.size), [well.places for well in wells]
        return Section(across, path, traces_at(model, path), columns)
    stops = sorted(np.unravel_index(well.place, where.shape) for well in wells)
    corners = np.array([(0, stops[0][1]), *stops, (where.shape[0] - 1, stops[-1][1])])
    legs = [np.linspace(a, b, np.abs(b - a).max(), endpoint=False) for a, b in pairwise(corners)]
    indices = np.rint(np.vstack([*legs, corners[-1:]])).astype(int)
    path = np.ravel_multi_index(tuple(indices.T), where.shape)
    positions = map_positions(model.space)
    points = indices if positions is None else positions[path]
    distances = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    across = Axis("distance through the wells", distances, "traces" if positions is None else "m")
    columns = [np.full(well.places.size, np.argmax(path == well.place)) for well in wells]
    return Section(across, path, traces_at(model, path), columns)


def surfaces(model: Field, horizons: Field | None) -> dict[str, Array]:
    """Return by title the times [i, j] at which to map a cube: its horizons, the middles between them, and slices."""
    times, shape, found = model.space.axis("time").values, places(model.space).shape, {}
    if horizons is not None:
        named = list(zip(horizons.space.header("name").values, horizons.values, strict=True))[:_MOST_HORIZONS]
        for index, (name, picks) in enumerate(named):
            if index:
                found[f"midway from {named[index - 1][0]} to {name}"] = (named[index - 1][1] + picks) / 2
            found[f"horizon {name}"] = picks
    cuts = times[(np.array(_SLICES) * times.size).astype(int)]
    return found | {f"time {time:.3f} s": np.full(shape, time) for time in cuts}


def maps(model: Field, times: dict[str, Array]) -> dict[str, Array]:
    """Return a cube on each surface, as [i, j, property], and NaN where that leaves it."""
    time, (rows, columns) = model.space.axis("time"), places(model.space).shape
    place = (np.array(list(times.values())) - time.values[0]) / time.step
    before = np.clip(place.astype(int), 0, time.size - 2)
    share = np.where((place > -0.5) & (place < time.size - 0.5), place - before, np.nan)[..., None]
    found, column = [], np.arange(columns)
    for row in range(rows):
        traces = np.reshape(model.values[row], (columns, -1, time.size))
        above, below = traces[column, :, before[:, row]], traces[column, :, before[:, row] + 1]
        found.append(above + share[:, row] * (below - above))
    return dict(zip(times, np.stack(found, axis=1), strict=True))
