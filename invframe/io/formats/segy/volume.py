"""Stacks and binned gathers in SEG-Y: a section or a cube, with its line numbers and its place on the map."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.io.records.recording import CHUNK, LINES, LIVE, Recording
from invframe.io.records.sorting import gather_numbers, looks_like_angles

# Traces that fill less than this share of the bins between their first and last lines make no cube.
_LEAST_FILLED = 0.02


@dataclass(frozen=True, eq=False)
class StoredTraces:
    """An array whose last axis runs down traces that stay on disk until they are asked for, by slices or integers.

    `rows` holds the trace of the file at each place, or -1 where it is missing or dead; those read as zeros.
    """

    recording: Recording
    rows: Array
    time: Axis
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.rows.shape, self.time.size)

    @property
    def present(self) -> Array:
        """Whether each place has a live trace."""
        return self.rows >= 0

    def __getitem__(self, index: Any) -> Array:
        index = index if isinstance(index, tuple) else (index,)
        rows = np.asarray(self.rows[index[: self.rows.ndim]])
        values, places = np.zeros((rows.size, self.time.size)), np.flatnonzero(rows >= 0)
        for some in np.array_split(places, 1 + places.size * self.time.size // CHUNK) if places.size else ():
            values[some] = self.recording.aligned(rows.ravel()[some], self.time)
        return values.reshape((*rows.shape, self.time.size))[(..., *index[self.rows.ndim :])]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self[()].astype(dtype or float, copy=False)


def binned_field(file: Recording, down: Axis, named: Collection[str]) -> Field:
    """Return the traces on (inline, crossline) or along `trace`, then by angle or offset if a bin has several.

    `named` are the axes that the user asks for. The values are `StoredTraces`.
    """
    headers = file.headers
    live = headers["state"] == LIVE
    lines = np.stack([headers[name] for name in LINES]).astype(np.int64)
    numbered = lines[:, live].any()
    rows = np.flatnonzero(live | (lines.any(axis=0) if numbered else True))
    axes, places = _cube(lines[:, rows], set(LINES) <= set(named)) or _section(file, rows, lines if numbered else None)
    bins = np.ravel_multi_index(places, [axis.size for axis in axes])
    if np.unique(bins[live[rows]]).size < live.sum() or {"angle", "offset"} & set(named):
        fold = _fold(file, live, named)
        axis = Axis(fold, np.unique(headers[fold][live | ~live.any()]), "m" if fold == "offset" else "degree")
        axes, places = [*axes, axis], (*places, np.searchsorted(axis.values, headers[fold][rows]))
    if np.prod([float(axis.size) for axis in axes]) * _LEAST_FILLED > len(file):
        raise InputError(f"the {len(file)} traces of {file.path} fill little of {Space(tuple(axes))}; use `traces`")
    table = np.full([axis.size for axis in axes], -1)
    table[tuple(each[live[rows]] for each in places)] = rows[live[rows]]
    if np.sum(table >= 0) < live.sum():
        raise InputError(
            f"{file.path} has several traces at one place of {Space(tuple(axes))}; say with `bytes` where its inline, "
            "crossline or angle are, or read it with `use: traces`"
        )
    if absent := np.sum(table < 0):
        warn(f"{absent} of the {table.size} traces of {file.path} are missing or dead, and read as zeros")
    space = Space((*axes, down), file.unit, place_headers(file, rows, axes, places))
    return Field(StoredTraces(file, table, down), space)  # type: ignore[arg-type]


def _cube(lines: Array, asked: bool) -> tuple[list[Axis], tuple[Array, ...]] | None:
    """Return evenly numbered lines and the place of each trace, unless the traces follow one line on the map."""
    numbers = [np.unique(each) for each in lines]
    bins = np.unique(lines[0] * 2**32 + lines[1]).size
    steps = [int(np.gcd.reduce(np.diff(each))) or 1 for each in numbers]
    sizes = [int(np.ptp(each)) // step + 1 for each, step in zip(numbers, steps, strict=True)]
    if (not asked and bins < numbers[0].size + numbers[1].size) or sizes[0] * sizes[1] * _LEAST_FILLED > bins:
        return None
    axes = [Axis.regular(*each) for each in zip(LINES, (each[0] for each in numbers), steps, sizes, strict=True)]
    return axes, tuple(np.searchsorted(axis.values, each) for axis, each in zip(axes, lines, strict=True))


def _section(file: Recording, rows: Array, lines: Array | None) -> tuple[list[Axis], tuple[Array, ...]]:
    """Return the axis `trace`, numbered by CDP if each bin has its own and else from 1, and each trace's place."""
    headers = file.headers
    if not np.ptp(headers.get("angle", headers["offset"])[rows]) or _one_a_bin(headers, rows, lines):
        numbers = gather_numbers(file, "trace")[rows]
    elif lines is not None and np.ptp(lines[:, rows], axis=1).any() and not np.ptp(headers["cdp"][rows]):
        numbers = 1 + np.unique(lines[:, rows], axis=1, return_inverse=True)[1]
    elif headers["cdp"][rows].any():
        numbers = headers["cdp"][rows]
    else:
        numbers = 1 + np.unique(headers["cdp_x"][rows] + 1j * headers["cdp_y"][rows], return_inverse=True)[1]
    labels, places = np.unique(numbers, return_inverse=True)
    return [Axis("trace", labels)], (places.ravel(),)


def _one_a_bin(headers: dict[str, Array], rows: Array, lines: Array | None) -> bool:
    marks = [headers["cdp"][rows], *(() if lines is None else lines[:, rows])]
    return np.unique(np.stack(marks), axis=1).shape[1] == rows.size


def _fold(file: Recording, live: Array, named: Collection[str]) -> str:
    """Return what tells the traces of a bin apart, `angle` or `offset`, and see that there is such a header."""
    headers = file.headers
    if "offset" in named or not ("angle" in named or "angle" in headers or looks_like_angles(headers, live)):
        return "offset"
    if "angle" not in headers and "angle" not in named:
        warn(
            f"the offsets of {file.path} are read as angles in degrees; `axes: {{angle: {{}}}}` confirms this, "
            "and `axes: {offset: {}}` denies it"
        )
    headers.setdefault("angle", headers["offset_word"].astype(float))
    if np.abs(headers["angle"][live]).max(initial=0) > 90:
        raise InputError(f"the angles of {file.path} reach {headers['angle'].max():g} degrees; check `bytes.angle`")
    return "angle"


def place_headers(file: Recording, rows: Array, axes: list[Axis], places: tuple[Array, ...]) -> dict[str, Header]:
    """Return the line numbers and map coordinates of the traces `rows`, which lie at `places` along `axes`.

    Along a line they are cdp_x, cdp_y and the numbers. A bin of a cube lies at inline_x + crossline_x, and so for y.
    """
    headers, names = file.headers, [axis.name for axis in axes]
    if names[:2] == list(LINES):
        return _fitted_corners(file, rows, axes[:2], places[:2])
    found: dict[str, Header] = {}
    for position, axis in enumerate(axes[: 1 + (names[1:2] == ["y"])]):
        firsts = rows[np.unique(places[position], return_index=True)[1]]
        for name in ("cdp", *LINES, "cdp_x", "cdp_y"):
            values = headers[name][firsts]
            along = firsts.size == axis.size and np.array_equal(values[places[position]], headers[name][rows])
            placed = name.startswith("cdp_") and headers["cdp_x"].any() | headers["cdp_y"].any()
            if (along or (placed and names[1:2] != ["y"])) and (values.any() or placed) and name not in names:
                found.setdefault(name, Header(axis.name, values, "m" if placed else ""))
    return found


def _fitted_corners(file: Recording, rows: Array, axes: list[Axis], places: tuple[Array, ...]) -> dict[str, Header]:
    points = np.stack([file.headers[name][rows] for name in ("cdp_x", "cdp_y")], axis=1)
    placed = points.any(axis=1) | (np.mean(points.any(axis=1)) > 0.5) & (file.headers["state"][rows] == LIVE)
    if not placed.any():
        return {}
    design, points = np.stack([np.ones(rows.size), *places], axis=1)[placed], points[placed]
    origin, *steps = np.linalg.lstsq(design, points - points[0])[0]
    stray, side = np.abs(design @ [origin, *steps] + points[0] - points).max(), np.hypot(*np.transpose(steps)).max()
    if stray > max(side / 2, 1.0):
        warn(f"the bins of {file.path} lie up to {stray:.3g} m from an even grid, which takes their place")
    headers = {}
    for axis, step, first in zip(axes, steps, (points[0] + origin, np.zeros(2)), strict=True):
        for name, each, start in zip("xy", step, first, strict=True):
            headers[f"{axis.name}_{name}"] = Header(axis.name, np.round(start + each * np.arange(axis.size), 6), "m")
    return headers
