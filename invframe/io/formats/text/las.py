"""Well logs in LAS 1.2, 2.0 and 3.0."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import Column
from invframe.io.files import replacing
from invframe.io.formats.text.decoding import read_text
from invframe.io.formats.text.numerals import to_number, to_numbers
from invframe.io.quantities import without_nulls
from invframe.io.units import find_unit

Lines = list[tuple[int, str]]

_NULL = -999.25
_LONGEST_ROW = 2**17 - 1  # characters, as the csv module allows
_ITEM = re.compile(r"([^.]*)\.([^\s:]*)([^:]*)")
# A mnemonic may end in a dot, or hold some, if two stand before the unit.
_DOTTED_ITEM = re.compile(r"((?:[^\s:.]|\. ?(?=[^\s:.])| (?=\S)){1,30})\.\.(?!\d)([^\s:]*)([^:]*)")
_SIGNED_RUN = re.compile(r"(?<!\S)(?!\d+-\d+-\d)[-+\d.,eE]*\d-[-\d.,eE]+(?!\S)")
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}) (\d\d?:\d\d)")
_RUN_ON = re.compile(r"(?<!\S)-?\d+\.\d{5,}\.\d+(?!\S)")
_THIRD_TITLE = re.compile(r"^(?!ASC).*_(DEFINITION|PARAMETER|DATA)")
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


def read_las(path: Path) -> list[Column]:
    """Return the curves that hold numbers, the index first, under their mnemonics in lower case."""
    return read_well(path)[0]


def read_well(path: Path) -> tuple[list[Column], str]:
    """Return the curves, and the unit of STRT, STOP or STEP if that contradicts the index's."""
    sections = _sections(read_text(path))
    if not sections.get("C") or not sections.get("A"):
        raise InputError(f"{path} lacks the curves (~C) or the data (~A) of a LAS file; is it cut short?")
    header = {name: (unit, value) for key in "VW" for name, unit, value in _items(sections.get(key, []))}
    curves = _items(sections["C"])
    if len(curves) < len(sections["C"]):
        number, line = next(each for each in sections["C"] if "." not in each[1])
        raise InputError(f"line {number} of {path} is not a curve of the form NAME.UNIT: '{line[:60]}'; mend it")
    wrap, delimiter, null, stop = (header.get(key, ("", ""))[1].upper() for key in ("wrap", "dlm", "null", "stop"))
    rows = _rows(sections["A"], len(curves), _DELIMITERS.get(delimiter), wrap.startswith("Y"), path)
    columns: list[Column] = []
    lines, cells = [number for number, _ in rows], list(zip(*(row for _, row in rows), strict=True))
    for position, (mnemonic, unit, after) in enumerate(curves):
        values = _values(cells[position], lines, mnemonic, path)
        if values is None:
            if not position:
                raise InputError(f"the first curve of {path}, {mnemonic.upper()}, is not a depth or time in numbers")
            continue
        values[values == _number(null)] = np.nan
        if position:
            values = without_nulls(values, mnemonic, f"{mnemonic.upper()} in {path}", log=True)
        twins = sum(name == mnemonic for name, _, _ in curves[:position])
        unit = unit or (after if find_unit(after) else "")  # typed after a space
        unit = unit or ("" if position else header.get("strt", ("", ""))[0])
        columns.append(Column(f"{mnemonic}_{twins + 1}" if twins else mnemonic, values, unit))
    index, last = columns[0].values, _number(stop)
    if last is not None and index.size > 1 and abs(index[-1] - last) > 1.5 * abs(index[-1] - index[-2]):
        warn(f"the data of {path} end at {index[-1]:g}, but its STOP is {last:g}; it may be cut short")
    stated = [header.get(key, ("", ""))[0] for key in ("strt", "stop", "step")]
    ours, first = find_unit(columns[0].unit), _number(header.get("strt", ("", ""))[1]) or 0.0
    for unit in stated:
        # The same depth in another unit is no contradiction.
        if ours and (theirs := find_unit(unit)) and ours != theirs:
            return columns, "" if first and np.isclose(index[0] * ours[0], first * theirs[0], 1e-3) else unit
    return columns, ""


def _number(cell: str) -> float | None:
    return to_number(cell.replace(",", "."), ".")


def _sections(text: str) -> dict[str, Lines]:
    """Return the lines of the first version (V), well (W), curve (C) and log data (A) sections."""
    titles = {"V": r"V.*", "W": r"W.*", "C": r"C|CURVE.*|LOG_DEFINITION.*", "A": r"A|ASCII.*|LOG_DATA.*"}
    found: list[tuple[str, Lines]] = [("", [])]
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip()
        if bare.startswith("~"):
            found.append((re.split(r"[\s|]", bare[1:].strip().upper())[0], []))
        elif bare and not bare.startswith("#"):
            found[-1][1].append((number, line))
    sections = {}
    for key, pattern in titles.items():
        # Before LAS 3.0, whose titles join words by underscores, only the first letter counts.
        named = [lines for title, lines in found if re.fullmatch(pattern, title)]
        named += [lines for title, lines in found if title.startswith(key) and not _THIRD_TITLE.search(title)]
        sections[key] = named[0] if named else []
    return sections


def _items(lines: Lines) -> list[tuple[str, str, str]]:
    """Return the mnemonic, unit and value of each line `NAME.UNIT VALUE : DESCRIPTION`."""
    matches = (_DOTTED_ITEM.match(line.lstrip()) or _ITEM.match(line) for _, line in lines)
    return [(re.sub(r"\W+", "_", each[1].lower()).strip("_"), each[2], each[3].strip()) for each in matches if each]


def _cells(line: str, delimiter: str | None) -> list[str]:
    """Split a line of data, parting numbers that have run together.

    Without a minus sign the seam is known only if all the line's numbers have as many decimals; else both are null.
    """
    if delimiter and delimiter in line:
        return [
            cell.strip()
            for cell in next(csv.reader([line.strip(" ")[:_LONGEST_ROW]], delimiter=delimiter, skipinitialspace=True))
        ]
    line = _SIGNED_RUN.sub(lambda run: re.sub(r"(?<=\d)-(?=\d*[.,]\d)", " -", run[0]), line)
    if _RUN_ON.search(line):
        decimals = {len(each) for each in re.findall(r"\.(\d+)(?!\S)", line)}
        if len(decimals) == 1:
            line = re.sub(rf"(\.\d{{{decimals.pop()}}})(?=\d+\.)", r"\1 ", line)
        line = _RUN_ON.sub("NaN NaN", line)
    return re.findall(r'"[^"]*"|\S+', line)


def _rows(lines: Lines, width: int, delimiter: str | None, wrapped: bool, path: Path) -> list[tuple[int, list[str]]]:
    """Return the cells of each depth with the number of its first line."""
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        cells = line.split()
        if delimiter or '"' in line or (len(cells) != width if not wrapped else re.search(r"\d-|\.\d+\.", line)):
            cells = _cells(line, delimiter)
        if len(cells) != width and not wrapped:
            others = (
                _cells(text, each) for text in (line, _DATE_AND_TIME.sub(r"\1T\2", line)) for each in (None, ",", ";")
            )
            cells = next((each for each in others if len(each) == width), cells)
        if wrapped and rows and len(rows[-1][1]) < width:
            rows[-1][1].extend(cells)
        else:
            rows.append((number, cells))
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(f"line {number} of {path} has {len(cells)} values for {width} curves; is it cut short?")
    return rows


def _values(cells: Sequence[str], lines: list[int], mnemonic: str, path: Path) -> Array | None:
    """Return a curve's values, or None if it holds words."""
    values, words = to_numbers("\n".join(cells).replace(",", ".").split("\n"), ".")
    if 2 * len(words) > len(cells):
        return None
    if words:
        cell, number = cells[words[0]][:20], lines[words[0]]
        warn(f"{mnemonic.upper()} in {path} has {len(words)} values such as '{cell}' (line {number}), taken as null")
    return values


def write_las(path: Path, columns: Sequence[Column]) -> None:
    """Write columns, the index first, as LAS 2.0, with slowness in the usual us/m."""
    columns = [Column(each.name, each.values * 1e6, "us/m") if each.unit == "s/m" else each for each in columns]
    index = columns[0]
    gaps = np.diff(index.values)
    step = gaps[0] if gaps.size and np.allclose(gaps, gaps[0], rtol=1e-6) else 0.0
    units = ["" if each.unit == "1" else re.sub(r"[\s:]+", "", each.unit) for each in columns]
    names = ["DEPT" if each.name == "z" else re.sub(r"\W+", "_", each.name).upper() for each in columns]
    lines = [
        "~Version",
        "VERS. 2.0 : CWLS log ASCII standard",
        "WRAP. NO : One line a depth",
        "~Well",
        f"STRT.{units[0]} {index.values[0]:.10g} : First index",
        f"STOP.{units[0]} {index.values[-1]:.10g} : Last index",
        f"STEP.{units[0]} {step:.10g} : Step",
        f"NULL. {_NULL} : No value",
        *(f"{key}. : " for key in ("COMP", "WELL", "FLD", "LOC", "CTRY", "SRVC", "DATE", "UWI")),
        "~Curve",
        *(f"{name}.{unit} : " for name, unit in zip(names, units, strict=True)),
        "~ASCII",
    ]
    table = np.stack([each.values for each in columns], axis=1)
    with replacing(path) as partial:
        table = np.where(np.isfinite(table), table, _NULL)
        np.savetxt(partial, table, "%16.10g", header="\n".join(lines), comments="", encoding="utf-8")
