"""A model or section kept in SEG-Y, a trace a column."""

import math
from collections.abc import Mapping

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Space
from invframe.io.formats.segy.reading import SegyFile
from invframe.io.records.recording import LINES


def segy_grid(file: SegyFile, sizes: Mapping[str, int | None]) -> tuple[Field, set[str]]:
    """Return the traces as an array, and the names of the axes whose spacing the file does not settle.

    `sizes` are those of the axes that the user names. Depth steps in foreign files are never trusted: the header
    may count millimetres, metres or microseconds.
    """
    rows, counts = np.arange(len(file)), file.headers["count"]
    if np.ptp(counts):
        raise InputError(
            f"the traces of {file.path} differ in length, so they make no grid; read it with `use: traces`"
        )
    values, shape = file.samples(rows), [axis.size for axis in file.axes]
    if shape[-1:] == [counts[0]] and math.prod(shape) == values.size:
        return Field(values.reshape(shape), Space(tuple(file.axes), file.unit)), set()
    down = (
        file.time_axis(rows)
        if "time" in sizes or [axis.name for axis in file.axes] == ["time"]
        else Axis("z", np.arange(counts[0]))
    )
    if down.size != counts[0]:
        raise InputError(f"the traces of {file.path} start at different times; read it with `use: traces`")
    x, y = ((file.headers[f"source_{axis}"] + file.headers[f"receiver_{axis}"]) / 2 for axis in "xy")
    across = _lattice({"x": x, "y": y} if np.ptp(y) else {"x": x}, "m")
    if len(sizes) == 3 and (not across or len(across[0]) != 2):
        across = _stated_lattice(file, dict(list(sizes.items())[:2]))
    lines = [file.headers[name] for name in LINES]
    if across is None:
        if len(sizes) != 2 and all(np.ptp(each) for each in lines):
            raise InputError(f"{file.path} holds a volume; give its three `axes`: inlines, crosslines, then depth")
        across = [Axis("x", rows)], rows
    axes = (*across[0], down)
    field = Field(values[across[1]].reshape([axis.size for axis in axes]), Space(axes, file.unit))
    return field, {axis.name for axis in axes if not axis.unit}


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
