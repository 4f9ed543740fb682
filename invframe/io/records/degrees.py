"""Longitudes and latitudes, turned into metres."""

from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array

_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69438e-3  # WGS 84
_PLACES = ("source", "receiver", "cdp")
# Stations that are closer than this in the unit of their file are not metres apart, except in a laboratory.
_CLOSEST = 0.05


def from_degrees(headers: dict[str, Array], live: Array, path: Path, *, guess: bool) -> None:
    """Turn longitudes and latitudes into metres east and north of the first live source.

    They are known by the header `in_degrees`, or with `guess` by their size. The plane is true to scale at the mean
    latitude. The angles themselves are kept as eastings and northings.
    """
    marked = headers.pop("in_degrees", np.zeros(live.size, bool))[live]
    if marked.any() and not marked.all():
        raise InputError(f"some coordinates in {path} are angles and others lengths; give `length_unit` or `geometry`")
    if not marked.any() and not (guess and _look_like_degrees(headers, live, path)):
        return
    cure = "" if marked.any() else "; `length_unit: m` says that they are metres after all"
    warn(f"the coordinates in {path} are longitudes and latitudes, now metres east and north of the first source{cure}")
    latitude = np.radians(headers["source_y"][live].mean())
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = {
        "x": _EQUATORIAL_RADIUS * np.cos(latitude) / flattening**0.5,
        "y": _EQUATORIAL_RADIUS * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5,
    }
    origin = {axis: headers[f"source_{axis}"][live][0] for axis in "xy"}
    for place in (place for place in _PLACES if f"{place}_x" in headers):
        placed = live | (headers[f"{place}_x"] != 0) | (headers[f"{place}_y"] != 0)
        for axis, on_map in (("x", "easting"), ("y", "northing")):
            angles = headers[f"{place}_{axis}"]
            headers[f"{place}_{axis}"] = radii[axis] * np.radians((angles - origin[axis] + 180) % 360 - 180) * placed
            if place != "cdp":
                headers[f"{place}_{on_map}"] = angles


def _look_like_degrees(headers: dict[str, Array], live: Array, path: Path) -> bool:
    x, y = (np.concatenate([headers[f"{end}_{axis}"][live] for end in _PLACES[:2]]) for axis in "xy")
    extent = np.hypot(np.ptp(x), np.ptp(y))
    if not 0 < extent < 5 or np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return False
    spacing = extent / (np.unique(x + 1j * y).size - 1)
    if spacing < _CLOSEST and y.all() and np.hypot(x, y).min() > max(1, 5 * extent):
        return True
    if spacing < _CLOSEST / 10:
        warn(f"the survey of {path} is {1000 * extent:.3g} mm long; check its positions, or give `length_unit`")
    return False
