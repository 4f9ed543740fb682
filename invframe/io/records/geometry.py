"""Placing sources and receivers: tables that replace headers, offsets and map coordinates."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.records.recording import LENGTHS

Headers = dict[str, Array]
Line = tuple[tuple[float, float], tuple[float, float]]

ENDS = ("source", "receiver")
_IN_DEGREES = {
    f"{end}_{name}": f"{end}_{axis}" for end in ENDS for name, axis in (("longitude", "x"), ("latitude", "y"))
}
_OF_A_STATION = ("x", "y", "elevation", "longitude", "latitude")
# Stations lie on a line if they stray from it by less than this share of its length.
STRAIGHT = 0.05


def with_depths(columns: Headers, datum: float) -> Headers:
    """Return a table's columns with z for each end that has an elevation, a depth or both."""
    columns = dict(columns)
    for end in ENDS:
        if f"{end}_elevation" in columns or f"{end}_depth" in columns:
            ground = datum - columns[f"{end}_elevation"] if f"{end}_elevation" in columns else 0.0
            columns.setdefault(f"{end}_z", np.add(ground, columns.get(f"{end}_depth", 0.0)))
    return columns


def apply_table(headers: Headers, needed: Array, table: Headers, path: Path, datum: float) -> set[str]:
    """Replace headers with a table's columns, and return their names. The traces `needed` must each have a row.

    Rows are matched by `shot`, `channel` or both; or by `trace`, the place in the file from 1; or else by order.
    """
    if len(keyed := [end for end, key in zip(ENDS, ("shot", "channel"), strict=True) if key in table]) == 1:
        # In a table of shots alone, or of channels alone, a bare x or elevation is theirs.
        own = {name: f"{keyed[0]}_{name}" for name in _OF_A_STATION if f"{keyed[0]}_{name}" not in table}
        table = {name if "trace" in table else own.get(name, name): values for name, values in table.items()}
    columns = with_depths({_IN_DEGREES.get(name, name): values for name, values in table.items()}, datum)
    heights = [f"{end}_{name}" for end in ENDS for name in ("elevation", "depth")]
    if unused := [name for name in columns if name not in (*LENGTHS, *heights, "cdp", "shot", "channel", "trace")]:
        warn(f"the geometry {path} has the columns {', '.join(unused)}, which mean nothing here and go unused")
    given = {name for name in (*LENGTHS, "cdp") if name in columns}
    if not given:
        raise InputError(
            f"the geometry {path} has none of the columns {', '.join(LENGTHS)}; it has {', '.join(columns)}"
        )
    size, count = len(headers["shot"]), len(next(iter(columns.values())))
    known = headers | {"trace": np.arange(1, size + 1)}
    keys: list[str] = [name for name in ("shot", "channel") if name in columns]
    if "trace" in columns and keys == ["shot"]:
        keys, columns["channel"] = ["shot", "channel"], columns["trace"]
    elif not keys:
        if "trace" not in columns and count != size:
            raise InputError(f"the geometry {path} has {count} rows for {size} traces; add columns shot and channel")
        keys, columns = ["trace"], {"trace": known["trace"]} | columns
    pairs = np.stack([np.concatenate([columns[key], known[key]]) for key in keys], axis=1)
    _, labels = np.unique(pairs, axis=0, return_inverse=True)
    row_of = np.full(labels.max() + 1, -1)
    row_of[labels[:count]] = np.arange(count)
    rows = row_of[labels[count:]]

    def name_of(place: int) -> str:
        return ", ".join(f"{key} {value:g}" for key, value in zip(keys, pairs[place], strict=True))

    for name in sorted(given):
        values = columns[name]
        if (clashes := np.flatnonzero(np.abs(values - values[row_of[labels[:count]]]) > 0)).size:
            raise InputError(f"the geometry {path} gives {name_of(clashes[0])} two values of {name}; remove one")
        found = (rows >= 0) & np.isfinite(values[rows])
        if (missing := np.flatnonzero(needed & ~found)).size:
            raise InputError(f"the geometry {path} gives no {name} for {name_of(count + missing[0])}; add it")
        headers[name] = np.where(found, values[rows], headers[name]).astype(headers[name].dtype)
    if set(table) & set(_IN_DEGREES) or {"source_x", "receiver_x"} <= given:
        headers["in_degrees"] = np.full(size, bool(set(table) & set(_IN_DEGREES)))
    return given


def settle_offsets(headers: Headers, live: Array, given: set[str], path: Path) -> None:
    """Make offsets and positions agree. Positions decide, unless they are missing or only the offsets were `given`."""
    stated, distances = headers["offset"], np.abs(signed_offsets(headers))
    placed = [end for end in ENDS if f"{end}_x" in given]
    if len(placed) < 2 and stated[live].any():
        gaps = np.abs(distances - np.abs(stated))[live]
        wrong = gaps > 1 + 0.02 * distances[live]
        lacking = [end for end in ENDS if not headers[f"{end}_x"].any() and not headers[f"{end}_y"].any()]
        if "offset" in given or not distances.any() or (lacking and wrong.any()):
            middle = not lacking and not placed and not distances.any()  # both hold the midpoint
            if middle or lacking == ["source"] or placed == ["receiver"]:
                headers["source_x"] = headers["receiver_x"] - stated / (2 if middle else 1)
                headers["source_y"] = headers["receiver_y"]
            headers["receiver_x"], headers["receiver_y"] = headers["source_x"] + stated, headers["source_y"]
        elif wrong.any() and not placed:
            worst = np.flatnonzero(live)[gaps.argmax()]
            warn(
                f"{wrong.sum()} offsets in {path} disagree with the coordinates, which are used: trace {worst + 1} "
                f"says {stated[worst]:g} m, and they {distances[worst]:g} m. `bytes` or `geometry` can mend them"
            )
    headers["offset"] = signed_offsets(headers)


def signed_offsets(headers: Mapping[str, Array]) -> Array:
    """Return the horizontal distance from source to receiver, negative where the receiver has the lesser x."""
    along, across = (headers[f"receiver_{axis}"] - headers[f"source_{axis}"] for axis in "xy")
    return np.hypot(along, across) * np.where(np.where(along == 0, across, along) < 0, -1, 1)


def fit_line(headers: Headers, live: Array) -> Line | None:
    """Return the ends of the line that the stations follow, unless it runs along x already or they cover an area."""
    points = np.stack([np.concatenate([headers[f"{end}_{axis}"][live] for end in ENDS]) for axis in "xy"], axis=1)
    if not points.size or np.ptp(points[:, 1]) <= STRAIGHT * np.ptp(points[:, 0]):
        return None
    centre = points.mean(axis=0)
    points -= centre
    across, along = np.linalg.eigh(points.T @ points)[1].T
    along = along * np.sign(along[0] if abs(along[0]) > STRAIGHT else along[1])
    distances = points @ along
    if np.abs(points @ across).max() > STRAIGHT * np.ptp(distances):
        return None
    first, last = (centre + along * each for each in (distances.min(), distances.max()))
    return (float(first[0]), float(first[1])), (float(last[0]), float(last[1]))


def project(headers: Headers, line: Line) -> None:
    """Turn map coordinates into x along the line from its first point, and y to its left. Both are kept."""
    (east, north), (last_east, last_north) = line
    angle = np.arctan2(last_north - north, last_east - east)
    for end in ENDS:
        headers.setdefault(f"{end}_easting", headers[f"{end}_x"])
        headers.setdefault(f"{end}_northing", headers[f"{end}_y"])
        x, y = headers[f"{end}_x"] - east, headers[f"{end}_y"] - north
        headers[f"{end}_x"] = np.round(x * np.cos(angle) + y * np.sin(angle), 6) + 0.0
        headers[f"{end}_y"] = np.round(y * np.cos(angle) - x * np.sin(angle), 6) + 0.0
    headers["offset"] = signed_offsets(headers)


def follow_line(headers: Headers, live: Array, line: Line | str, path: Path) -> None:
    """Project the stations onto two given map points, or with `auto` onto the line that they follow."""
    if not isinstance(line, str):
        if line[0] == line[1]:
            raise InputError("the two points of `line` are the same; move the second along the line")
        project(headers, line)
    elif line == "auto" and (fitted := fit_line(headers, live)):
        project(headers, fitted)
        ends = [[round(value, 2) for value in point] for point in fitted]
        warn(f"x now runs along the line that the stations of {path} follow; `line: {ends}` confirms this")
