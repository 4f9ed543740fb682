"""The elevation of the ground under the stations."""

import re
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import numbers_in_si
from invframe.io.formats.detection import format_of
from invframe.io.formats.text.decoding import read_text
from invframe.io.formats.text.pygimli import holds_picks, parse_picks, parse_points
from invframe.io.quantities import without_nulls
from invframe.io.records.geometry import ENDS, STRAIGHT, Headers
from invframe.io.table import Table
from invframe.io.tables.meaning import COUNTING

_HEIGHTS = ("elevation", "height", "z")
_FARTHEST_FROM_SEA_LEVEL = 11000.0  # m


def ground_elevations(headers: Headers, live: Array, path: Path, shift: float | None) -> dict[str, Array]:
    """Return the elevation under each source and receiver, from a table or from the stations of a file of picks.

    `shift` is the file's x minus the traces' x; if None, it is that of the file's picks, or zero for a table.
    """
    if format_of(path) == "text" and holds_picks(text := read_text(path), path):
        columns = numbers_in_si(parse_points(text, path)[0], path)
        shift = _shift_of_picks(text, path, headers, live) if shift is None else shift
    else:
        columns = _table(path)
    known = np.all([np.isfinite(each) for each in columns.values()], axis=0)
    columns = {name: each[known] for name, each in columns.items()}
    axes = ("easting", "northing") if "source_easting" in headers else "xy"
    stations = {end: np.stack([headers[f"{end}_{axis}"] for axis in axes], axis=1) for end in ENDS}
    if {"x", "y"} <= set(columns) and known.any() and np.ptp(columns["y"]) and not shift:
        points = np.stack([columns["x"], columns["y"]], axis=1)
        placed = np.concatenate([each[live] for each in stations.values()])
        near = np.hypot(*(placed.mean(axis=0) - points.mean(axis=0))) <= np.hypot(*np.ptp(points, axis=0))
        if near and (placed[:, 1].any() or np.unique(columns["x"]).size < len(points)):
            return {end: _on_map(points, columns["elevation"], each, live, path) for end, each in stations.items()}
        warn(f"the stations are not placed like the y of the topography {path}, which goes unused")
    reached = "x" in columns and known.any() and columns["x"].min() <= headers["receiver_x"][live].max()
    x = columns["x" if reached or "distance" not in columns else "distance"] - (shift or 0.0)
    return _along_line(x, columns["elevation"], headers, live, path)


def _table(path: Path) -> dict[str, Array]:
    """Return the elevation of a table, and whichever of x, y and distance it has."""
    columns = Table(path=path).named_columns(("x", "elevation"))
    places = [name for name in ("x", "distance", "y") if name in columns]
    others = [name for name in columns if name not in places and not re.fullmatch(COUNTING, name)]
    named = [name for name in _HEIGHTS if name in columns]
    heights = named[:1] or others or places[1:][-1:]
    if not {"x", "distance"} & set(columns) or len(heights) != 1:
        raise InputError(f"the topography {path} needs the columns x and elevation; it has {', '.join(columns)}")
    height = columns[heights[0]]
    if unused := [name for name in others if name != height.name]:
        warn(f"'{height.title}' is the elevation in the topography {path}; {', '.join(unused)} goes unused")
    elif height.name not in (*_HEIGHTS, "y"):
        warn(f"'{height.title}' is taken as the elevation in the topography {path}; title it elevation if it is")
    if height.unit not in ("", "m"):
        raise InputError(f"'{height.title}' in the topography {path} is in {height.unit}; give a column elevation")
    elevation = without_nulls(height.values, "elevation", f"'{height.title}' in the topography {path}")
    if np.any(np.abs(elevation) > _FARTHEST_FROM_SEA_LEVEL):
        raise InputError(
            f"'{height.title}' in the topography {path} reaches {np.nanmax(np.abs(elevation)):.0f} m, so it is no "
            "elevation; add a column elevation, or state its unit in its title"
        )
    sign = -1 if "depth" in height.title.lower() else 1
    return {name: columns[name].values for name in places if name != height.name} | {"elevation": sign * elevation}


def _shift_of_picks(text: str, path: Path, headers: Headers, live: Array) -> float:
    from invframe.io.records.matching import align

    try:
        picks = numbers_in_si(parse_picks(text, path), path)
        return align(picks, {name: each[live] for name, each in headers.items()}, key="topography_shift").shift
    except InputError as error:
        warn(f"the topography {path} is not shifted, since {error.message}")
        return 0.0


def _along_line(x: Array, elevation: Array, headers: Headers, live: Array, path: Path) -> dict[str, Array]:
    x, elevation = np.sort(x), elevation[np.argsort(x)]
    stations = np.concatenate([headers[f"{end}_x"][live] for end in ENDS])
    if not x.size or np.all((stations < x[0]) | (stations > x[-1])):
        raise InputError(f"the topography {path} covers no station of x = {stations.min():g} to {stations.max():g} m")
    if max(x[0] - stations.min(), stations.max() - x[-1]) > STRAIGHT * np.ptp(x):
        warn(
            f"the topography {path} covers x = {x[0]:g} to {x[-1]:g} m, and the stations {stations.min():g} to "
            f"{stations.max():g} m; the ground is taken as level beyond it"
        )
    if np.any(cliffs := np.abs(np.diff(elevation)) > np.maximum(2 * np.diff(x), 10)):
        first = int(cliffs.argmax())
        jump = f"from {elevation[first]:g} to {elevation[first + 1]:g} m at x = {x[first]:g} m"
        warn(f"the topography {path} jumps {jump}; if one of them stands for no value, leave it blank")
    return {end: np.interp(headers[f"{end}_x"], x, elevation) for end in ENDS}


def _on_map(points: Array, elevation: Array, stations: Array, live: Array, path: Path) -> Array:
    """Interpolate along points that follow a line, or else between points that cover an area."""
    from scipy.interpolate import griddata

    centre = points.mean(axis=0)
    turn = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, ::-1]
    points, stations = (points - centre) @ turn, (stations - centre) @ turn
    margin = STRAIGHT * np.ptp(points[:, 0])
    if np.any((stations[live] < points.min(axis=0) - margin) | (stations[live] > points.max(axis=0) + margin)):
        warn(f"some stations lie outside the topography {path}; the ground is taken as level beyond it")
    if np.abs(points[:, 1]).max() <= margin:
        order = np.argsort(points[:, 0])
        return np.interp(stations[:, 0], points[order, 0], elevation[order])
    linear, nearest = (griddata(points, elevation, stations, method) for method in ("linear", "nearest"))
    return np.where(np.isnan(linear), nearest, linear)
