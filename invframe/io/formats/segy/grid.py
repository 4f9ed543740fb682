"""A model or section kept in SEG-Y, a trace a column."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field, Space
from invframe.io.formats.segy.reading import SegyFile
from invframe.io.formats.segy.volume import binned_field, place_headers
from invframe.io.records.recording import LINES, LIVE
from invframe.io.units import expected_unit

_BINNED = {*LINES, "angle", "offset"}
_DRAWN = 20  # traces, to tell a model from a stack


def segy_grid(
    file: SegyFile, sizes: Mapping[str, int | None], spaced: Collection[str], quantity: str
) -> tuple[Field, set[str]]:
    """Return the traces as an array, and the names of the axes whose spacing the file does not settle.

    `sizes` are those of the axes that the user names, of which `spaced` have a step. Depth steps in foreign files are
    never trusted: the header may count millimetres, metres or microseconds.
    """
    own = [axis.name for axis in file.axes]
    shape, counts = [axis.size for axis in file.axes], file.headers["count"]
    if shape[-1:] == [counts[0]] and math.prod(shape) == counts.sum() and own[:2] != list(LINES):
        return _as_stated(file), set()
    down = _down_axis(file, set(sizes), quantity)
    x, y = ((file.headers[f"source_{axis}"] + file.headers[f"receiver_{axis}"]) / 2 for axis in "xy")
    across = _lattice({"x": x, "y": y} if np.ptp(y) else {"x": x}, "m")
    lines = [file.headers[name] for name in LINES]
    volume = all(np.ptp(each) for each in lines)
    asked = ({"angle", "offset"} & set(sizes)) - set(spaced) or (set(LINES) & set(sizes) and np.any(lines))
    # Traces that lie on a lattice along x and y go by those if the user names an axis, or if they are our own.
    on_lattice = across is not None and bool(sizes or (own and not volume))
    unplaced = set(sizes) <= {"time", "z", "depth"} and not on_lattice and (volume or down.name == "time")
    if asked or unplaced or own[:2] == list(LINES):
        return binned_field(file, down, sizes), set() if down.unit else {down.name}
    if len(sizes) == 3 and (not across or len(across[0]) != 2):
        across = _stated_lattice(file, dict(list(sizes.items())[:2]))
    if across is None and len(sizes) != 2 and volume:
        raise InputError(f"{file.path} holds a volume; give its three `axes`: inlines, crosslines, then depth")
    rows = np.arange(len(file))
    axes, order = across or ([Axis("x", rows)], rows)
    field = _arranged(file, axes, order, down)
    return field, {axis.name for axis in field.space.axes if not axis.unit}


def _as_stated(file: SegyFile) -> Field:
    """Return a file of our own on the axes of its textual header, with its place on the map if it has one."""
    *axes, down = file.axes
    field = _arranged(file, axes, np.arange(len(file)), down)
    names, headers = field.space.names, file.headers
    counted = names[0] == "x" and all(headers[name][0] == 1 for name in ("cdp", *LINES))
    plain = counted and np.allclose(headers["cdp_x"][[0, -1]], axes[0].values[[0, -1]])
    return field if names[0] in ("trace", "x") and not plain else Field(field.values, replace(field.space, headers={}))


def _arranged(file: SegyFile, axes: list[Axis], order: Array, down: Axis) -> Field:
    """Return the traces as the columns of an array on `axes`, which they fill in the given `order`."""
    if np.any(file.headers["count"] != down.size):
        raise InputError(f"the traces of {file.path} differ in length or delay; read it with `use: traces`")
    rows = np.arange(len(file))
    headers = place_headers(file, order, axes, np.unravel_index(rows, [axis.size for axis in axes] or [1]))
    space = Space((*axes, down), file.unit, headers)
    return Field(file.samples(rows)[order].reshape(space.shape), space)


def _down_axis(file: SegyFile, named: set[str], quantity: str) -> Axis:
    """Return the axis along the traces: time unless the user, the file or the values say that it may be depth."""
    rows = np.flatnonzero((live := file.headers["state"] == LIVE) | ~live.any())
    if file.axes and file.axes[-1].name != "time" and file.axes[-1].size == file.headers["count"][0]:
        return file.axes[-1]
    depth = Axis("z", np.arange(file.headers["count"].max()))
    if "time" in named or [axis.name for axis in file.axes[-1:]] == ["time"]:
        return file.time_axis(rows)
    if named - _BINNED or file.in_depth or expected_unit(quantity) in ("m/s", "kg/m3", "s/m"):
        return depth
    values = np.concatenate([file.samples(rows[[each]])[0] for each in range(0, rows.size, 1 + rows.size // _DRAWN)])
    if values.min() > 0 and not file.headers["start"].any():
        if values.min() > 100 and np.median(values) < 2e4:
            return depth
        warn(f"{file.path} is read along time; if it is a model in depth, give `axes: {{z: {{step: ...}}}}`")
    return file.time_axis(rows)


def _lattice(coordinates: Mapping[str, Array], unit: str) -> tuple[list[Axis], Array] | None:
    """Return the axes and the order of the traces, if there is just one at each crossing of their coordinates."""
    axes = [Axis(name, np.unique(values), unit) for name, values in coordinates.items()]
    points = np.stack(list(coordinates.values()))
    if not math.prod(axis.size for axis in axes) == points.shape[1] == np.unique(points, axis=1).shape[1]:
        return None
    return axes, np.lexsort(points[::-1])


def _stated_lattice(file: SegyFile, sizes: Mapping[str, int | None]) -> tuple[list[Axis], Array]:
    """Return the two horizontal axes of a volume by its line numbers, or else by the user's sizes."""
    if found := _lattice({name: file.headers[line] for name, line in zip(sizes, LINES, strict=True)}, ""):
        return found
    if math.prod(size or 0 for size in sizes.values()) != len(file):
        raise InputError(f"the {len(file)} traces of {file.path} fill no grid of lines; give the `size` of each axis")
    return [Axis(name, np.arange(size or 0)) for name, size in sizes.items()], np.arange(len(file))
