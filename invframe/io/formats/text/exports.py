"""Tables as other programs export them: Petrel's points and wavelets, SeisImager's picks, and VTK meshes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import Column
from invframe.io.formats.text.delimited import parse_table


def parse_export(text: str, path: Path) -> list[Column] | None:
    """Return the columns of a text in one of these formats, or None if it is in none."""
    head = text[:4000]
    if re.search(r"^BEGIN HEADER\s*$", head, re.MULTILINE):
        return _petrel_points(text, path)
    if re.search(r"^WAVELET-(NAME|TFS)\b", head, re.MULTILINE):
        return _petrel_wavelet(text, path)
    if path.suffix.lower() == ".vs" and re.match(r"\s*1996\s", head):
        return _seisimager_picks(text, path)
    return _vtk_mesh(text, path) if head.lower().startswith("# vtk datafile") else None


def _numbers(words: list[str], count: int, what: str, path: Path) -> Array:
    try:
        values = np.array(words[:count], float)
    except ValueError:
        values = np.empty(0)
    if values.size != count or not np.all(np.abs(values) < 1e15):
        raise InputError(f"{path} is {what}, but lacks some of the numbers that it counts; export it again")
    return values


def _petrel_points(text: str, path: Path) -> list[Column]:
    """Return checkshots or other points. Z is an elevation, and times are in milliseconds."""
    head, end, rows = text.partition("END HEADER")
    titles = [line.split(",")[-1].strip() for line in head.partition("BEGIN HEADER")[2].split("\n") if line.strip()]
    if not end or not titles:
        raise InputError(f"{path} is a Petrel export without the end of its header; export it again")
    plan, depth = (re.search(rf"^# Unit in {each}.*: *(\w+)", head, re.MULTILINE) for each in ("X", "depth"))
    columns = []
    for column in parse_table("\n" * head.count("\n") + rows, path, titles, "."):
        if column.name in ("x", "y", "z", "md", "tvd") and (stated := plan if column.name in "xy" else depth):
            column = replace(column, unit=column.unit or stated[1])
        if column.name == "z" and column.values.dtype.kind == "f":
            column = replace(column, name="tvdss", values=0.0 - column.values)
        timed = re.fullmatch(r"time|(twt|owt)\w*", column.name)
        columns.append(replace(column, unit=column.unit or "ms") if timed else column)
    return columns


def _petrel_wavelet(text: str, path: Path) -> list[Column]:
    head, _, rows = text.partition("\nEOH")
    stated = (re.search(rf"^{key}\s+(\S+)", head, re.MULTILINE) for key in ("WAVELET-TFS", "SAMPLE-RATE"))
    first, step = _numbers([each[1] for each in stated if each], 2, "a Petrel wavelet", path)
    if "EOD" not in rows:
        raise InputError(f"{path} is a Petrel wavelet without its last line, EOD; is it cut short?")
    words = [line.split()[-1] for line in rows.partition("EOD")[0].split("\n") if line.strip()]
    values = _numbers(words, max(len(words), 1), "a Petrel wavelet", path)
    return [Column("time", first + step * np.arange(values.size), "ms"), Column("amplitude", values)]


def _seisimager_picks(text: str, path: Path) -> list[Column]:
    """Return the picks that follow each line of a shot's position and count: position, milliseconds and a flag."""
    words, what = text.split(), "a SeisImager file of picks"
    place, shots = 6, []
    for _ in range(max(int(_numbers(words, 6, what, path)[4]), 1)):
        source, count, _ = _numbers(words[place : place + 3], 3, what, path)
        size = 3 * max(int(count), 0)
        rows = _numbers(words[place + 3 : place + 3 + size], size, what, path).reshape(-1, 3)
        shots.append(np.column_stack([np.full(len(rows), source), rows]))
        place += 3 + size
    source, receiver, time, flag = np.vstack(shots).T
    if not flag.all():
        warn(f"{np.sum(flag == 0)} picks in {path} have the flag 0, and are left out")
    picks = {"source_x": source, "receiver_x": receiver, "time": time}
    return [Column(name, values[flag != 0], "ms" if name == "time" else "") for name, values in picks.items()]


def _vtk_mesh(text: str, path: Path) -> list[Column]:
    """Return the scalars of an unstructured mesh in VTK's legacy text, at the centres of its cells or at its points."""
    words, what = text.split("\n", 2)[-1].split(), "a VTK mesh"
    if words[:3] != ["ASCII", "DATASET", "UNSTRUCTURED_GRID"] or "OFFSETS" in words:
        raise InputError(f"{path} is a kind of VTK file that is not read; export its values as CSV or NetCDF")

    def block(keyword: str, skipped: int, size: int = 0, each: int = 1) -> Array:
        """Return the numbers `skipped` words after a keyword, counted by the word at `size`."""
        place = words.index(keyword) if keyword in words else len(words)
        count = int(_numbers(words[place + size : place + size + 1], 1, what, path)[0])
        return _numbers(words[place + skipped : place + skipped + each * count], max(each * count, 1), what, path)

    points = block("POINTS", 3, 1, 3).reshape(-1, 3)
    section = "CELL_DATA" if "CELL_DATA" in words else "POINT_DATA"
    if section == "CELL_DATA":
        cells, centres, place = block("CELLS", 3, 2).astype(int), [], 0
        while place < cells.size:
            corners = cells[place + 1 : place + 1 + max(cells[place], 0)]
            if not corners.size or corners.min() < 0 or corners.max() >= len(points):
                raise InputError(f"a cell of {path} names points that the file lacks; export it again")
            centres.append(points[corners].mean(axis=0))
            place += 1 + corners.size
        points = np.array(centres)
    names = ("x", "y", "elevation") if points[:, 2].any() else ("x", "elevation")
    columns = [Column(name, values) for name, values in zip(names, points.T, strict=False)]
    first = words.index(section) if section in words else len(words)
    for place in range(first + 1, len(words)):
        if words[place].endswith("_DATA"):
            break
        if words[place] == "SCALARS" and "LOOKUP_TABLE" in words[place : place + 5]:
            start = words.index("LOOKUP_TABLE", place) + 2
            values = _numbers(words[start : start + len(points)], len(points), what, path)
            columns.append(Column(re.sub(r"\W+", "_", words[place + 1].lower()), values))
    return columns
