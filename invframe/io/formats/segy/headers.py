"""What SEG-Y trace headers mean: where each value lies, and how it becomes metres and seconds."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array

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
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
}
_ENDS = ("source_x", "source_y", "receiver_x", "receiver_y")
_SCALARS = (0, 1, 10, 100, 1000, 10000)
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69438e-3  # WGS 84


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


def positions(words: Mapping[str, Array], metres: float, stated: bool, path: Path) -> dict[str, Array]:
    """Return positions and offsets in metres, z being minus the elevation.

    `metres` is the length of the file's unit; if the user has `stated` it, coordinates are never angles.
    """
    for name in ("coordinate_scalar", "elevation_scalar"):
        if (odd := words[name][~np.isin(np.abs(words[name]), _SCALARS)]).size:
            warn(f"the {name.replace('_', ' ')} {odd[0]} in {path} is no power of ten; it is applied all the same")
    found = {name: scaled(words[name], words["coordinate_scalar"]) for name in _ENDS}
    offsets = words["offset"] * metres
    if not any(each.any() for each in found.values()):
        found = {name: scaled(words[f"cdp_{name[-1]}"], words["coordinate_scalar"]) for name in _ENDS}
    elif not words["offset"].any():
        # A stack often gives its place for one end alone; no survey has the other end at a map's origin.
        for end, other in (("source", "receiver"), ("receiver", "source")):
            placed = found[f"{other}_y"].all() or np.array_equal(words[f"{other}_x"], words["cdp_x"])
            if placed and not found[f"{end}_x"].any() and not found[f"{end}_y"].any():
                found |= {f"{end}_{axis}": found[f"{other}_{axis}"] for axis in "xy"}
    unit = int(words["coordinate_unit"][0])
    if (
        not stated
        and unit in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL)
        and _are_angles(found, words["offset"], unit, path)
    ):
        found = _from_degrees({name: each / (3600 if unit == _ARC_SECONDS else 1) for name, each in found.items()})
        warn(f"the coordinates in {path} are longitudes and latitudes, now metres east and north of the first source")
    else:
        found = {name: each * metres for name, each in found.items()}
    heights = {
        name: scaled(words[name], words["elevation_scalar"]) * metres
        for name in ("source_depth", "source_elevation", "receiver_elevation")
    }
    return found | {
        "source_z": heights["source_depth"] - heights["source_elevation"],
        "receiver_z": 0.0 - heights["receiver_elevation"],
        "burial": heights["source_depth"],
        "offset": offsets,
    }


def _are_angles(found: Mapping[str, Array], offsets: Array, unit: int, path: Path) -> bool:
    """Tell whether coordinates that are marked as angles can be: many files so marked hold lengths."""
    if not any(each.any() for each in found.values()):
        return False
    limit = {_ARC_SECONDS: 360 * 3600, _DEGREES: 360, _SEXAGESIMAL: 3600000}[unit]
    within = all(np.abs(each).max() <= (limit if name[-1] == "x" else limit / 4) for name, each in found.items())
    distances = np.hypot(found["receiver_x"] - found["source_x"], found["receiver_y"] - found["source_y"])
    if (
        not within
        or not found["source_y"].any()
        or (offsets.any() and np.allclose(distances, np.abs(offsets), 0.02, 1))
    ):
        warn(f"the coordinates in {path} are marked as angles but behave as lengths, and are read as lengths")
        return False
    if unit == _SEXAGESIMAL:
        raise InputError(
            f"the coordinates in {path} are degrees, minutes and seconds, which are not read; "
            "give `length_unit`, and a `geometry` table if they are not lengths after all"
        )
    return True


def _from_degrees(found: Mapping[str, Array]) -> dict[str, Array]:
    """Return metres on a plane that is true to scale at the survey's mean latitude."""
    latitude = np.radians(found["source_y"].mean())
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = {
        "x": _EQUATORIAL_RADIUS * np.cos(latitude) / flattening**0.5,
        "y": _EQUATORIAL_RADIUS * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5,
    }
    return {
        name: radii[name[-1]] * np.radians((each - found[f"source_{name[-1]}"][0] + 180) % 360 - 180)
        for name, each in found.items()
    }
