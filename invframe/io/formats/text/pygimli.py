"""First-break picks in pyGIMLi's unified data format (.sgt, .pck)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import Column
from invframe.io.formats.text.numerals import to_number
from invframe.io.units import split_title

Lines = list[tuple[int, str]]

_HIGHEST_GROUND = 9000.0  # m
_COUNT = re.compile(r"(\d{1,9})[\s,;]*(#.*)?", re.ASCII)


def holds_picks(text: str, path: Path) -> bool:
    """Tell whether a text is in this format: by its suffix, or by a count and the titles `s g t`."""
    first = next((line.strip() for line in text[:4000].split("\n") if line.strip()[:1] not in ("", "#")), "")
    titled = re.search(r"^\s*#\s*(s\s+g|g\s+s)\s", text, re.MULTILINE | re.IGNORECASE)
    return path.suffix.lower() == ".sgt" or bool(_COUNT.fullmatch(first) and (titled or path.suffix.lower() == ".pck"))


def parse_points(text: str, path: Path, names: Sequence[str] = ()) -> tuple[list[Column], Lines]:
    """Return the x, y and elevation of the stations, and the lines that follow them.

    `names`, [x, y, elevation] or [x, elevation], says what the second coordinate is.
    """
    if tuple(names) not in ((), ("x", "y", "elevation"), ("x", "elevation")):
        raise InputError(f"`names` of the pyGIMLi file {path} must be [x, y, elevation] or [x, elevation]")
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    points, lines = _block(lines, ("x", "y", "z"), path)
    if not all(np.isfinite(each.values).all() for each in points.values()) or "x" not in points:
        raise InputError(f"a point of {path} lacks a coordinate; fill it in")
    x = points["x"]
    y, z = (points.get(name, Column(name, np.zeros(x.values.size), x.unit)) for name in "yz")
    if not z.values.any() and (len(names) == 2 if names else "z" not in points or _upright(x.values, y.values, path)):
        y, z = z, y
    return [x, replace(y, name="y"), replace(z, name="elevation")], lines


def _upright(x: Array, y: Array, path: Path) -> bool:
    """Tell whether points whose third coordinate is zero lie in a section, not on a level map."""
    order = np.argsort(x, kind="stable")
    if np.abs(y).max() < _HIGHEST_GROUND and np.abs(np.diff(y[order])).sum() <= np.ptp(x):
        return True
    upright = np.abs(y).max() < _HIGHEST_GROUND and bool(y.max() <= 0 or 4 * np.unique(x).size <= np.unique(y).size)
    taken, other = ("an elevation", "x, y, elevation") if upright else ("a place on a level map", "x, elevation")
    warn(f"the y of the points in {path} is taken as {taken}; `names: [{other}]` says otherwise")
    return upright


def parse_picks(text: str, path: Path, names: Sequence[str] = ()) -> list[Column]:
    """Return the positions of source and receiver, with z = -elevation, and the time of each valid pick."""
    (x, y, z), lines = parse_points(text, path, names)
    picks, rest = _block(lines, ("s", "g", "time"), path)
    rest = [(number, line) for number, line in rest if line[0] != "#"]
    if rest and not _COUNT.fullmatch(rest[0][1]):  # a count starts the block of topography, which is not needed
        raise InputError(f"line {rest[0][0]} of {path} lies beyond the count of picks; mend the count")
    if not {"s", "g", "time"} <= picks.keys():
        raise InputError(f"{path} needs the columns s, g and t for its picks; it has {', '.join(picks)}")
    valid = picks["valid"].values != 0 if "valid" in picks else np.ones(picks["time"].values.size, bool)
    if not valid.all():
        warn(f"{np.sum(~valid)} picks in {path} are marked as not valid, and are left out")
    columns = []
    for end, title in (("source", "s"), ("receiver", "g")):
        numbers = picks[title].values[valid]
        if not np.isin(numbers, np.arange(1, x.values.size + 1)).all():
            raise InputError(f"column '{title}' of {path} must number its {x.values.size} points from 1; mend it")
        rows = numbers.astype(int) - 1
        columns.append(Column(f"{end}_x", x.values[rows], x.unit))
        columns += [Column(f"{end}_y", y.values[rows], y.unit)] if y.values.any() else []
        columns.append(Column(f"{end}_z", 0.0 - z.values[rows], z.unit, "elevation"))
    others = [picks[name] for name in sorted(picks, key="time".__eq__) if name not in ("s", "g", "valid")]
    return columns + [Column(each.name, each.values[valid], each.unit) for each in others]


def _block(lines: Lines, usual: tuple[str, ...], path: Path) -> tuple[dict[str, Column], Lines]:
    """Read a count, titles and that many rows; return the columns and the lines that follow."""
    places = [place for place, (_, line) in enumerate(lines) if line[0] != "#"]
    match = _COUNT.fullmatch(lines[places[0]][1]) if places else None
    if not match or not 0 < int(match[1]) < len(places):
        raise InputError(f"{path} lacks a count of points or picks, or has fewer rows than it counts; is it cut short?")
    places = places[: int(match[1]) + 1]
    comments = ([split_title(word) for word in line.strip("#").split()] for _, line in lines[places[0] + 1 : places[1]])
    titles = next((each for each in comments if usual[0] in dict(each)), [(name, "") for name in usual])
    rows: list[list[float | None]] = []
    for number, line in (lines[place] for place in places[1:]):
        rows.append([to_number(cell.replace(",", "."), ".") for cell in line.partition("#")[0].split()])
        if None in rows[-1] or len(rows[-1]) != len(rows[0]) or not rows[0]:
            raise InputError(f"line {number} of {path} is not a row of {len(rows[0])} numbers: '{line[:60]}'; mend it")
    table: Array = np.array(rows, float)
    columns = {name: Column(name, values, unit) for (name, unit), values in zip(titles, table.T, strict=False)}
    return columns, lines[places[-1] + 1 :]
