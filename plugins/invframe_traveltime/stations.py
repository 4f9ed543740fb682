"""Where the sources and receivers of a survey stand."""

from collections.abc import Iterable

import numpy as np

from invframe import Array, Gathers, Space

ENDS = ("source", "receiver")

# A station is buried if another stands above it at more than this slope.
_STEEPEST = 2.0
_NEIGHBOURS = 8
# Stations lie on a line if they stray from it by less than this share of its length.
_STRAIGHT = 0.05


def positions(spaces: Iterable[Space], end: str) -> Array:
    """Return x, y and z of the source or the receiver of every trace, as (trace, 3); y and z are 0 unless given."""
    pieces = []
    for space in spaces:
        x = space.header(f"{end}_x").values
        others = (space.headers[key].values if key in space.headers else 0 * x for key in (f"{end}_y", f"{end}_z"))
        pieces.append(np.stack([x, *others], axis=1))
    return np.concatenate(pieces, dtype=float)


def stations_of(gathers: Gathers) -> Array:
    """Return the distinct positions of all sources and receivers, as (station, 3)."""
    spaces = [gathers.space(index) for index in range(len(gathers))]
    return np.unique(np.concatenate([np.unique(positions(spaces, end), axis=0) for end in ENDS]), axis=0)


def cover_area(stations: Array) -> bool:
    """Tell whether stations lie too far from any line along x for a 2D model."""
    return bool(np.ptp(stations[:, 1]) > _STRAIGHT * np.ptp(stations[:, 0]))


def buried(places: Array) -> Array:
    """Tell for each place whether it is down a borehole: another stands above it, more steeply than ground can."""
    from scipy.spatial import KDTree

    stations, which = np.unique(places, axis=0, return_inverse=True)
    below = np.zeros(len(stations), bool)
    for points in (stations, stations[:, :2]):
        _, near = KDTree(points).query(points, list(range(1, min(_NEIGHBOURS, len(points)) + 1)))
        gaps = stations[:, None] - stations[near]
        below |= np.any(gaps[..., 2] > _STEEPEST * np.hypot(gaps[..., 0], gaps[..., 1]), axis=1)
    return below[which]


def spacing(gathers: Gathers) -> float:
    """Return the usual distance between neighbours in a gather: its receivers, or its sources if those are more [m]."""
    from scipy.spatial import KDTree

    gaps = []
    for index in range(len(gathers)):
        ends = max((np.unique(positions([gathers.space(index)], end), axis=0) for end in ENDS), key=len)
        gaps += [KDTree(ends).query(ends, [2])[0].ravel()] if len(ends) > 1 else []
    return float(np.median(np.concatenate(gaps))) if gaps else spread(gathers) / 10


def spread(gathers: Gathers) -> float:
    """Return the longest distance from a source to one of its receivers [m]."""
    spaces = [gathers.space(index) for index in range(len(gathers))]
    return float(np.linalg.norm(positions(spaces, "receiver") - positions(spaces, "source"), axis=1).max())
