"""What SEG-Y trace headers mean: where each value lies, and how it becomes metres and seconds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator

from invframe.core.errors import suggest, warn
from invframe.core.fields import Array
from invframe.io.formats.segy.layout import TRACE_HEADER

FOOT = 0.3048

# The first byte, counted from 1, and the type of each value.
WORDS = {
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "cdp": (21, "i4"),
    "identification": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_unit": (89, "i2"),
    "delay": (109, "i2"),
    "count": (115, "u2"),
    "interval": (117, "u2"),
    "weighting": (169, "i2"),
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
}
EXTENSION = {
    "shot": (257, "i8"),
    "cdp": (265, "i8"),
    "receiver_elevation": (273, "f8"),
    "source_elevation": (289, "f8"),
    "source_depth": (297, "f8"),
    "source_x": (337, "f8"),
    "source_y": (345, "f8"),
    "receiver_x": (353, "f8"),
    "receiver_y": (361, "f8"),
    "offset": (369, "f8"),
    "interval": (385, "f8"),
    "cdp_x": (401, "f8"),
    "cdp_y": (409, "f8"),
}
"""The values of revision 2's first header extension. One that is not zero replaces the usual, and has no scalar."""

_HEIGHTS = ("source_depth", "source_elevation", "receiver_elevation")
_ENDS = ("source_x", "source_y", "receiver_x", "receiver_y")
_SCALARS = (0, 1, 10, 100, 1000, 10000)
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4


Word = int | tuple[int, Literal["int16", "int32", "float32"]]
_TYPES = {"int16": "i2", "int32": "i4", "float32": "f4"}


def moved_words(choices: Mapping[str, Word]) -> dict[str, tuple[int, str]]:
    """Return the first byte and the type of each header value that the user has moved."""
    usual = {name: kind for name, (_, kind) in WORDS.items() if name != "count"} | {"angle": "i4"}
    words = {}
    for name, choice in choices.items():
        if name not in usual:
            raise ValueError(f"'{name}' is no header value that can be moved. {suggest(name, usual)}")
        byte, kind = (choice, usual[name]) if isinstance(choice, int) else (choice[0], _TYPES[choice[1]])
        if not 1 <= byte <= TRACE_HEADER + 1 - int(kind[1]):
            raise ValueError(f"{name} cannot start at byte {byte}; count from 1, within the {TRACE_HEADER} bytes.")
        words[name] = (byte, kind)
    return words


def _checked(choices: dict[str, Word]) -> dict[str, Word]:
    moved_words(choices)
    return choices


Bytes = Annotated[dict[str, Word], AfterValidator(_checked)]


def header_type(words: Mapping[str, tuple[int, str]], order: str, size: int) -> np.dtype:
    """Return the record of `size` bytes that holds `words`."""
    formats, offsets = [order + kind for _, kind in words.values()], [byte - 1 for byte, _ in words.values()]
    return np.dtype({"names": list(words), "formats": formats, "offsets": offsets, "itemsize": size})


def scaled(values: Array, scalars: Array) -> Array:
    """Apply SEG-Y's scalars: a positive one multiplies, a negative one divides, and zero does nothing."""
    sizes = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, values / sizes, values * sizes)


def start_times(words: Mapping[str, Array]) -> Array:
    """Return the time of each trace's first sample [s]. Old files keep other things in the scalar's place."""
    scalars = words["time_scalar"]
    return scaled(words["delay"], np.where(np.isin(np.abs(scalars), _SCALARS), scalars, 0)) / 1000


def with_scalars(words: Mapping[str, Array], live: Array, path: Path) -> dict[str, Array]:
    """Return the header values with coordinates and heights scaled."""
    found = dict(words)
    for scalar, names in (("coordinate_scalar", (*_ENDS, "cdp_x", "cdp_y")), ("elevation_scalar", _HEIGHTS)):
        if (odd := words[scalar][live & ~np.isin(np.abs(words[scalar]), _SCALARS)]).size:
            warn(f"the {scalar.replace('_', ' ')} {odd[0]} in {path} is no power of ten; it is applied all the same")
        found |= {name: scaled(words[name], words[scalar]) for name in names}
    return found


def positions(words: Mapping[str, Array], live: Array, metres: float, stated: bool, path: Path) -> dict[str, Array]:
    """Return positions and offsets in metres, z being minus the elevation, from scaled header values.

    `metres` is the length of the file's unit. Unless the user has `stated` it, coordinates may be angles, as the
    `live` traces say: they are then left in degrees, and marked by `in_degrees`.
    """
    found = {name: words[name] for name in _ENDS}
    if not any(each.any() for each in found.values()):
        found = {name: words[f"cdp_{name[-1]}"] for name in _ENDS}
    elif not words["offset"].any():
        # A stack often gives its place for one end alone; no survey has the other end at a map's origin.
        for end, other in (("source", "receiver"), ("receiver", "source")):
            placed = found[f"{other}_y"][live].all() or np.array_equal(words[f"{other}_x"], words["cdp_x"])
            if placed and not found[f"{end}_x"].any() and not found[f"{end}_y"].any():
                found |= {f"{end}_{axis}": found[f"{other}_{axis}"] for axis in "xy"}
    units, counts = np.unique(words["coordinate_unit"][live], return_counts=True)
    unit = int(units[counts.argmax()])
    angles = not stated and unit in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL)
    angles = angles and _are_angles({name: found[name][live] for name in _ENDS}, words["offset"][live], unit, path)
    found |= _bin_centres(words, found, live)
    found = {name: _degrees(each, unit) if angles else each * metres for name, each in found.items()}
    heights = {name: words[name] * metres for name in _HEIGHTS}
    return found | {
        "source_z": heights["source_depth"] - heights["source_elevation"],
        "receiver_z": 0.0 - heights["receiver_elevation"],
        "burial": heights["source_depth"],
        "offset": words["offset"] * metres,
        "offset_word": words["offset"],
        "in_degrees": np.full(live.size, angles),
    }


def _bin_centres(words: Mapping[str, Array], ends: Mapping[str, Array], live: Array) -> dict[str, Array]:
    """Return the CDP coordinates, or the midpoints if those bytes are blank or hold something else."""
    middle = {f"cdp_{axis}": (ends[f"source_{axis}"] + ends[f"receiver_{axis}"]) / 2 for axis in "xy"}
    stray = np.median(np.hypot(*((words[name] - each)[live] for name, each in middle.items())))
    reach = max(np.ptp([ends[f"{end}_{axis}"][live] for end in ("source", "receiver")]) for axis in "xy")
    return {name: words[name] for name in middle} if stray <= reach and any(words[n].any() for n in middle) else middle


def _are_angles(found: Mapping[str, Array], offsets: Array, unit: int, path: Path) -> bool:
    """Tell whether coordinates that are marked as angles can be: many files so marked hold lengths."""
    if not any(each.any() for each in found.values()):
        return False
    within = all(np.abs(_degrees(each, unit)).max() <= (360 if name[-1] == "x" else 90) for name, each in found.items())
    if unit == _SEXAGESIMAL:
        within &= all(np.all((np.abs(each) % 100 < 60) & (np.abs(each) % 10000 < 6000)) for each in found.values())
    distances = np.hypot(found["receiver_x"] - found["source_x"], found["receiver_y"] - found["source_y"])
    if (
        not within
        or not found["source_y"].any()
        or (offsets.any() and np.allclose(distances, np.abs(offsets), 0.02, 1))
    ):
        warn(f"the coordinates in {path} are marked as angles but behave as lengths, and are read as lengths")
        return False
    return True


def _degrees(values: Array, unit: int) -> Array:
    if unit != _SEXAGESIMAL:
        return values / (3600 if unit == _ARC_SECONDS else 1)
    sizes = np.abs(values)  # DDDMMSS.ss
    return np.sign(values) * (sizes // 10000 + sizes // 100 % 100 / 60 + sizes % 100 / 3600)
