"""What a table is, and which of its columns are its axis and its values."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.io.columns import Column
from invframe.io.units import expected_unit

Columns = Mapping[str, Column]

DEPTHS = ("md", "z", "tvd", "tvdss")
"""The kinds of depth in a well, the nearest to a log's first."""

COUNTING = r"no|nr|num|number|id|index|point|stn|station(_no|_number|_id)?"
"""The names of a column that only numbers the rows."""

# Columns that place, number or qualify the values.
_AUXILIARY = re.compile(
    r"(.*_)?(x|y|z|time|depth|err|error|std|sigma|uncertainty)|md|tvd\w*|owt|elevation|distance|offset|shot|channel|cdp|cmp"
    rf"|trace|inline|crossline|valid|flag|layer|sample|{COUNTING}"
)
_SHEAR = r"v_?s[vh0]?|(s|shear)_(wave_)?vel(ocity)?"
_COMPRESSIONAL = r"v_?p[0z]?|(p|compressional)_(wave_)?vel(ocity)?"
_VELOCITY = r"v|vel|velocity|speed"
# For each role, patterns of the names that fill it, the best first.
_FILLING = {
    "vp": (_COMPRESSIONAL, rf"v_?int|interval_velocity|{_VELOCITY}"),
    "vs": (_SHEAR,),
    "velocity": (rf"{_COMPRESSIONAL}|v_?(int|rms|nmo|stack)|(?!s_|shear_)(.*_)?({_VELOCITY})",),
    "moveout": (r"v_?(rms|nmo|stack)|(rms|nmo|stacking)_vel(ocity)?",),
    "density": (r"rho[bz]?|dens?|(bulk_)?density",),
    "q": (r"q_?p?|quality(_factor)?",),
    "wavelet": (r"amp(litude)?", r"wavelet|source|signature|pulse|pressure"),
}
_GROUND = {"surface", "topography"}
_SAME_ROLE = {"rho": "density", "quality": "q", **dict.fromkeys(("source", "pulse", "kernel"), "wavelet")}


def are_picks(columns: Collection[str]) -> bool:
    """Tell whether the columns give a time for a source and a receiver, each by its position or its number."""
    return all(set(columns) & either for either in ({"time"}, {"source_x", "shot"}, {"receiver_x", "channel"}))


def is_horizon(columns: Collection[str]) -> bool:
    """Tell whether the columns give a time at places on a map, and nothing that belongs to a well."""
    placed = {"inline", "crossline"} <= set(columns) or {"x", "y"} <= set(columns)
    return placed and "time" in columns and not set(DEPTHS) & set(columns) and not _candidates(columns, None)


def choose(columns: Columns, column: str | None, roles: Sequence[str], node: str, path: Path) -> tuple[str | None, str]:
    """Return the column that is the axis, if any, and that of the values, unless the user has named that `column`.

    `roles` are the names of the inputs and keys that take the table, and `node` is its own.
    """
    if are_picks(columns) or is_horizon(columns):
        return None, column or "time"
    times = [name for name in ("time", "owt") if name in columns]
    depths = [name for name in DEPTHS if name in columns]
    axis = _axis(columns, column)
    if column:
        return axis, column
    if {"inclination", "azimuth"} <= set(columns) and depths:
        return _axis({name: columns[name] for name in depths[:1]}, None), "inclination"
    if times and depths and (not _candidates(columns, axis) or {"times", "checkshots"} & set(roles)):
        if unused := [columns[name].title for name in _candidates(columns, None)]:
            warn(f"{path} pairs {depths[0]} with {times[0]}; its columns {', '.join(unused)} go unused")
        return (
            (axis, depths[0])
            if axis in times and depths == ["z"]
            else (_axis({depths[0]: columns[depths[0]]}), times[0])
        )
    return axis, _values(columns, axis, roles, node, path)


def _candidates(columns: Collection[str], axis: str | None) -> list[str]:
    return [name for name in columns if name != axis and not _AUXILIARY.fullmatch(name)]


def _values(columns: Columns, axis: str | None, roles: Sequence[str], node: str, path: Path) -> str:
    others = [name for name in columns if name != axis]
    levels = [name for name in others if name in ("elevation", "time", "owt", *DEPTHS)]
    candidates = (levels * bool(_GROUND & set(roles))) or _candidates(columns, axis) or levels or others
    if all(re.fullmatch(r"(.*_)?[xy]|(source|receiver)_z", name) for name in candidates):  # a table of places
        candidates = candidates[-1:]
    if not candidates:
        raise InputError(f"{path} has the column {axis} and no values beside it; add them")
    wanted = {role: names for role in roles if (names := _filling(role, candidates, axis))}
    found = list(dict.fromkeys(name for names in wanted.values() for name in names))
    needed = [role for role in roles if _SAME_ROLE.get(role, role) in _FILLING]
    if not found and not needed:
        found = _filling(node, candidates, axis) or [name for name in candidates if name == "amplitude"]
    if not found and needed:
        found = _by_elimination(columns, candidates, needed[0], path)
    found = found or candidates
    if len(found) > 1 and not (roles and set(roles) <= {"like", "survey"}):
        purpose = f" as the {' and the '.join(needed)}" if needed else ""
        raise InputError(
            f"{path} has several columns that could serve{purpose}; give `column` one of {', '.join(found)}"
        )
    return found[-1]


def _by_elimination(columns: Columns, candidates: list[str], role: str, path: Path) -> list[str]:
    """Return the candidates for a role that none is named for: those in its unit that are no other known quantity."""
    unknown = [name for name in candidates if not any(_filling(each, [name], None) for each in _FILLING)]
    if len(candidates) == 1:
        found, doubtful = candidates, not unknown
    else:
        found, doubtful = [name for name in unknown if columns[name].unit == expected_unit(role)], True
    if len(found) == 1 and doubtful:
        warn(f"the column {found[0]} of {path} is taken as the {role}; `column` confirms this")
    return found


def _filling(role: str, candidates: Sequence[str], axis: str | None) -> list[str]:
    """Return the best candidates for a role. A velocity against time is that of moveout, if there is one."""
    role = _SAME_ROLE.get(role, role)
    patterns = _FILLING["moveout"] * (role == "velocity" and axis == "time") + _FILLING.get(role, (re.escape(role),))
    return next(
        (names for each in patterns if (names := [name for name in candidates if re.fullmatch(each, name)])), []
    )


def _axis(columns: Columns, values: str | None = None) -> str | None:
    """Return the column that orders the rows: the first, or a time or depth if the first is no such coordinate."""

    def orders(name: str) -> bool:
        known = columns[name].values[np.isfinite(columns[name].values)]
        gaps = np.diff(known)
        if name not in ("time", *DEPTHS):
            return bool(np.all(gaps > 0))
        layered = (np.all(gaps >= 0) or np.all(gaps <= 0)) and np.all(known[2:] != known[:-2]) and gaps.any()
        return bool(np.all(np.diff(np.sort(known)) > 0) or (layered and "amplitude" not in columns))

    first = next(iter(columns))
    usual = [name for name in ("time", "z", *DEPTHS) if name in columns and name != values]
    candidates = [first, *usual] if columns[first].unit in ("m", "s") else [*usual, first]
    if first in DEPTHS:
        candidates = [*(name for name in DEPTHS if name in usual), first]
    return next((name for name in candidates if orders(name)), None)
