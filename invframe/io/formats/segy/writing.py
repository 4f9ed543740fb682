"""Writing SEG-Y revision 1: big-endian IEEE floats, lengths in metres."""

import math
import re
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.io.files import replacing
from invframe.io.formats.segy.headers import WORDS, header_type
from invframe.io.formats.segy.layout import FILE_HEADER, TEXT, TRACE_HEADER
from invframe.io.formats.segy.reading import ANGLES, SIGNATURE
from invframe.io.formats.segy.samples import IEEE
from invframe.io.records.recording import CHUNK, LINES, NUMBERS, POSITIONS

_SHORT, _LONG = 2**15 - 1, 2**31 - 1
_WORDS = WORDS | {"in_line": (1, "i4"), "in_file": (5, "i4")}


def write_segy(path: Path, blocks: Iterable[Field], name: str, axes: Sequence[Axis] = ()) -> None:
    """Write fields of (trace, sample) one after another. `axes` are those of a grid whose columns the traces are."""
    with replacing(path) as partial, partial.open("wb") as file:
        file.seek(FILE_HEADER)
        written, first, fold = 0, None, 0
        for block in blocks:
            down = block.space.axes[1]
            first = first or block.space
            if down.size != first.shape[1] or _interval(down) != _interval(first.axes[1]):
                raise InputError(f"{first.axes[1]} and {down} cannot share one SEG-Y file; write the gathers apart")
            records = _records(block, written)
            file.write(records.tobytes())
            labels = records["shot"] if records["shot"].any() else records["cdp"]
            fold = max(fold, int(np.unique(labels, return_counts=True)[1].max()))
            written += len(records)
        if first is None:
            raise InputError(f"there are no traces to write to {path.name}")
        file.seek(0)
        text = _text(name, first.unit, [*axes, first.axes[1]], "angle" in first.headers)
        file.write(text + _binary(first.axes[1], 1 if axes else fold, path))


def _down(space: Space) -> int:
    return space.index(next((each for each in ("time", "z") if each in space.names), space.names[-1]))


def check_grid(space: Space) -> None:
    """Refuse a space whose sampling SEG-Y cannot hold."""
    down = space.axes[_down(space)]
    _interval(down)
    if down.size > 2 * _SHORT + 1:
        raise InputError(f"SEG-Y cannot hold {down.size} samples a trace; write NetCDF (.nc)")


def write_grid(path: Path, field: Field, name: str) -> None:
    """Write a section, cube or model, a trace for each column along its axis of time or depth.

    The values are read in slabs along the first axis. Traces of a cube that are all zero or NaN are left out.
    """
    space = field.space
    down = _down(space)
    others = [axis for axis in space.axes if axis is not space.axes[down]]
    values = field.values if down == len(others) else np.moveaxis(field.values, down, -1)
    columns, each = _columns(space, others), math.prod(axis.size for axis in others[1:])

    def blocks() -> Iterator[Field]:
        together = max(1, CHUNK // (each * space.shape[down]))
        for first in range(0, others[0].size if others else 1, together):
            slab = np.asarray(values[first : first + together] if others else values).reshape(-1, space.shape[down])
            rows = np.flatnonzero(np.nan_to_num(slab).any(axis=1) | (not set(LINES) <= set(space.names)))
            headers = {key: Header("trace", column[first * each + rows]) for key, column in columns.items()}
            if rows.size:
                yield Field(slab[rows], Space((Axis("trace", rows), space.axes[down]), space.unit, headers))

    write_segy(path, blocks(), name, others)


def _columns(space: Space, others: Sequence[Axis]) -> dict[str, Array]:
    """Return the header values of each trace of a grid whose other axes than that of the samples are `others`."""
    indices = np.indices([axis.size for axis in others])
    places = {axis.name: each.ravel() for axis, each in zip(others, indices, strict=True)}
    known = {axis.name: Header(axis.name, axis.values) for axis in others} | dict(space.headers)
    columns = {key: each.values[places[each.along]] for key, each in known.items() if each.along in places}
    for axis in "xy":
        if all(f"{line}_{axis}" in columns for line in LINES):
            columns[f"cdp_{axis}"] = columns[f"inline_{axis}"] + columns[f"crossline_{axis}"]
        if (centre := columns.get(f"cdp_{axis}", columns.get(axis))) is not None:
            columns = {f"source_{axis}": centre, f"receiver_{axis}": centre} | columns
    lateral = [axis for axis in others if axis.name not in ("angle", "offset")]
    lines = [places[axis.name] for axis in lateral] or [np.zeros(indices[0].size if others else 1, int)]
    numbered = next((columns[key] for key in ("gather", "trace") if key in columns and columns[key].all()), None)
    if numbered is None:
        numbered = 1 + np.ravel_multi_index(lines, [axis.size for axis in lateral] or [1])
    if len(lines) <= 2 and not set(LINES) & set(columns):
        columns |= {name: each + 1 for name, each in zip(LINES, [0 * lines[0], *lines][-2:], strict=True)}
    return {"cdp": numbered} | columns


def _interval(axis: Axis) -> int:
    """Return the sample interval in microseconds, or for depth in millimetres; coarser units if that is too large."""
    if axis.size < 2 or not axis.unit:
        return 0
    interval = axis.step * (1e6 if axis.unit == "s" else 1e3)
    if axis.unit == "s" and not 0.5 < interval <= 2 * _SHORT + 1:
        raise InputError(f"SEG-Y cannot hold a sample interval of {axis.step:g} s; write NetCDF (.nc)")
    return round(interval if axis.unit == "s" or interval <= _SHORT else min(axis.step, _SHORT))


def _scalar(values: Array, limit: int) -> int:
    """Return the least power of ten that makes whole numbers of `values`, or the greatest that keeps them in range."""
    fitting = [factor for factor in (1, 10, 100, 1000, 10000) if np.abs(values).max() * factor <= limit]
    if not fitting:
        raise InputError(f"SEG-Y's headers cannot hold {np.abs(values).max():g}; write NetCDF (.nc)")
    exact = (factor for factor in fitting if np.allclose(values * factor, np.rint(values * factor), 0, 1e-6))
    return next(exact, fitting[-1])


def _records(block: Field, written: int) -> Array:
    """Return the traces of a block with their headers; `written` traces come before it."""
    (size, count), down = block.space.shape, block.space.axes[1]
    check_grid(block.space)
    given = {key: each.values for key, each in block.space.headers.items() if each.along == "trace"}
    at = {key: given.get(key, np.zeros(size)) for key in POSITIONS}
    if "cdp_x" in given and "source_easting" in given and block.space.headers["source_easting"].unit == "m":
        at |= {key: given[key[:-1] + {"x": "easting", "y": "northing"}[key[-1]]] for key in at if key[-1] != "z"}
    if (
        "offset" not in given
        and {"source_z", "receiver_z"} & set(given)
        and not {"source_x", "receiver_x"} <= set(given)
    ):
        warn("the traces lack source_x or receiver_x, which SEG-Y gets as zero; an output's `file` keeps them all")
    if "offset" in given and "receiver_x" not in given:
        at["receiver_x"] = at["source_x"] + given["offset"]
    words: dict[str, Array | float] = {key: given[key] for key in (*NUMBERS, *LINES) if key in given}
    words |= dict.fromkeys(("in_line", "in_file"), written + 1 + np.arange(size))
    words |= {"count": count, "interval": _interval(down), "coordinate_unit": 1}
    words["identification"] = np.where(given.get("live", 1), np.maximum(given.get("component", 1), 1), 2)
    along, across = (at[f"receiver_{name}"] - at[f"source_{name}"] for name in "xy")
    words["offset"] = given.get("angle", given.get("offset", np.hypot(along, across) if np.any(across) else along))
    if "angle" in given and np.abs(given["angle"] - np.rint(given["angle"])).max() > 1e-6:
        warn("SEG-Y's headers round angles to whole degrees; NetCDF (.nc) keeps them")
    plan = {key: at[key] for key in POSITIONS if not key.endswith("z")}
    plan |= {f"cdp_{x}": given.get(f"cdp_{x}", (at[f"source_{x}"] + at[f"receiver_{x}"]) / 2) for x in "xy"}
    heights = {"source_depth": np.maximum(at["source_z"], 0), "source_elevation": np.maximum(-at["source_z"], 0)}
    heights["receiver_elevation"] = -at["receiver_z"]
    delay = {"delay": down.values[:1] * (1e3 if down.unit == "s" else 1)}
    words |= _scaled(plan, "coordinate_scalar", _LONG) | _scaled(heights, "elevation_scalar", _LONG)
    words |= _scaled(delay, "time_scalar", _SHORT)
    layout = _WORDS | {"samples": (TRACE_HEADER + 1, f"{count}f4")}
    records = np.zeros(size, header_type(layout, ">", TRACE_HEADER + 4 * count))
    for key, values in words.items():
        if np.abs(values).max() > _LONG:
            raise InputError(f"SEG-Y's headers cannot hold the {key} {np.abs(values).max():g}; write NetCDF (.nc)")
        records[key] = np.rint(values)
    if np.any(np.abs(block.values) > np.finfo(np.float32).max):
        raise InputError("SEG-Y's floats cannot hold values this large; write NetCDF (.nc)")
    records["samples"] = block.values.reshape(records["samples"].shape)
    return records


def _scaled(values: Mapping[str, Array], scalar: str, limit: int) -> dict[str, Array | float]:
    factor = _scalar(np.concatenate(list(values.values())), limit)
    return {key: each * factor for key, each in values.items()} | {scalar: -factor if factor > 1 else 1}


def _warn_of_sampling(down: Axis, path: Path) -> None:
    """Say where other programs will read another sampling than the textual header states."""
    interval, unit = _interval(down), "us" if down.unit == "s" else "mm"
    exact = down.step * (1e6 if down.unit == "s" else 1e3) if interval else 0
    if unit == "mm" and exact > _SHORT + 0.5:
        warn(f"{path.name} gives its step of {down.step:g} m in metres; tell programs that expect millimetres")
    elif abs(exact - interval) > 1e-3:
        warn(f"{path.name} rounds the sample interval of {exact:g} {unit}; only its textual header has it in full")
    if max(interval, down.size) > _SHORT:
        warn(f"{path.name} has a sample interval or count above {_SHORT}, which some programs read as negative")


def _binary(down: Axis, fold: int, path: Path) -> bytes:
    _warn_of_sampling(down, path)
    header = bytearray(FILE_HEADER)
    values = {3213: min(fold, _SHORT), 3217: _interval(down), 3221: down.size, 3225: IEEE, 3255: 1, 3501: 256, 3503: 1}
    for byte, value in values.items():
        struct.pack_into(">H", header, byte - 1, value)
    return bytes(header[TEXT:])


def _text(name: str, unit: str, axes: Sequence[Axis], angles: bool) -> bytes:
    lines = [SIGNATURE, f"VALUES {_word(name)} IN {unit or 1}", *[ANGLES] * angles]
    for axis in axes:
        gaps = np.diff(axis.values) if axis.size > 1 else np.ones(1)
        if gaps.mean() > 0 and np.allclose(gaps, gaps.mean(), rtol=1e-3, atol=0):
            extent = f"FROM {axis.values[0]:.12g} BY {gaps.mean():.12g} SIZE {axis.size}"
            lines.append(f"AXIS {_word(axis.name)} {extent} {axis.unit}")
    lines += [
        "Samples run along the last axis, as big-endian IEEE floats.",
        "Bytes: shot 9, channel 13, CDP 21, offset 37, inline 189, crossline 193.",
        "Source x, y 73, 77; receiver 81, 85; CDP 181, 185; metres, scalar 71.",
        "Source z is its depth (49) less its elevation (45); scalar 69.",
        "Receiver z is minus its elevation (41). First sample 109, scalar 215.",
    ]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{number:2} {' '.join(line.split())}"[:80].ljust(80) for number, line in enumerate(lines, 1))
    return "".join(cards).encode("cp037", "replace")


def _word(name: str) -> str:
    return re.sub(r"\W+", "_", name, flags=re.ASCII)[:20]
