"""Tables as text: CSV and its relatives."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.columns import Column
from invframe.io.files import replacing
from invframe.io.formats.text.numerals import Decimal, decimal_mark, doubt_points, is_null, is_number, to_numbers
from invframe.io.units import expected_unit, find_unit, split_title, table_name

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r'\s*"?(#(?!N/A|\S+[!?])|%|//|!)+')
_RULE = re.compile(r"[-=_+|:,;\s]*|```\w*")
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)
_LABELS = re.compile(r"(.*_)?name|well(bore)?|uwi|label|station|id|notes?|comments?|remarks?|formation|lithology")
_LOOKALIKES = str.maketrans("\u2212", "-", "\u200b")
_SAMPLED_ROWS, _SAMPLED_LENGTH = 200, 2000
_MOST_COLUMNS = 10000


def parse_table(
    text: str,
    path: Path,
    names: Sequence[str] = (),
    decimal: Decimal | None = None,
    unnamed: Sequence[str] = (),
    separator: str = "",
) -> list[Column]:
    """Return the columns of a table, passing over titles, comments and blank rows.

    `names` replaces the header; `unnamed` gives the titles if there is none.
    """
    lines = {
        number: line
        for number, line in enumerate(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).split("\n"), 1)
        if not _RULE.fullmatch(line)
    }
    plain = {number: line for number, line in lines.items() if not _COMMENT.match(line)}
    if len(plain) < len(lines) and not any(map(_is_mostly_numbers, plain.values())):
        # A report may keep all its rows behind '#'.
        bare = {number: _COMMENT.sub("", line, 1).lstrip() for number, line in lines.items() if number not in plain}
        if sum(map(_is_mostly_numbers, bare.values())) > sum(bool(re.search(r"\d", line)) for line in plain.values()):
            plain = lines = bare
    sample = [line[:_SAMPLED_LENGTH] for line in list(plain.values())[-_SAMPLED_ROWS:]]
    separator = separator or max(_SEPARATORS, key=lambda each: _share_of_numbers(sample, each))
    rows = {number: _split(line, separator) for number, line in plain.items()}
    if max(map(len, rows.values()), default=0) > _MOST_COLUMNS:
        raise InputError(f"{path} has a row of more than {_MOST_COLUMNS} cells, which is the limit; is it a table?")
    first = _first_row(rows, path)
    rows = {number: row for number, row in rows.items() if number >= first}
    above = [(number, line) for number, line in lines.items() if number < first]
    titles, units = _header(above, separator, rows[first], path)
    rows = {number: row for number, row in rows.items() if row not in (titles, units)}
    width = max(map(_filled, rows.values()))
    if names and len(names) != max(width, _filled(titles)):
        raise InputError(f"{path} has {max(width, _filled(titles))} columns, but `names` gives {len(names)}")
    titles = list(names) or titles[: _filled(titles)] or list(unnamed[:width] if len(unnamed) >= width else ())
    if not titles:
        raise InputError(
            f"{path} has no header that names its {width} columns; give `names`, as in [time_s, amplitude]"
        )
    titles, numbered = _stacked(titles, rows)
    for number, row in numbered:
        if len(row) != len(titles) and not _filled(row) <= len(titles) <= len(row):
            hint = ", and keep decimal commas out of a table separated by commas" * (separator == ",")
            cure = f"mend it{hint}" if len(row) > len(titles) else "mend it, or is the file cut short?"
            raise InputError(f"line {number} of {path} has {len(row)} cells for {len(titles)} columns; {cure}")
    cells = list(zip(*(row for _, row in numbered), strict=False))[: len(titles)]
    mark = decimal or decimal_mark((cell for column in cells for cell in column), str(path))
    if not decimal and mark == ".":
        doubt_points(cells, separator == ";", str(path))
    columns = []
    for position, title in enumerate(titles):
        name, unit = split_title(title)
        below = units[position].strip("()[]-") if position < len(units) else ""
        measured = bool(unit or find_unit(below) or expected_unit(name) or name == "amplitude")
        values = _values(cells[position], [number for number, _ in numbered], mark, measured, title, path)
        if not name and position == 0 and values.dtype.kind == "f" and np.all(np.diff(values) == 1):
            continue
        if unit and below and find_unit(unit) != find_unit(below):
            raise InputError(f"column '{title}' of {path} is in {unit} by its name but in {below} by the row below")
        columns.append(Column(name or f"column_{position + 1}", values, unit or below, title))
    return columns


def _is_mostly_numbers(line: str) -> bool:
    cells = re.findall(r"[^\s,;|]+", line[:_SAMPLED_LENGTH])
    return 2 * sum(map(is_number, cells)) > len(cells)


def _stacked(titles: list[str], rows: dict[int, list[str]]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the titles and the rows with their line numbers, parting those of a table printed in several panels."""
    period = titles.index(titles[0], 1) if titles[0] in titles[1:] else 0
    if period < 2 or titles != titles[:period] * (len(titles) // period):
        return titles, list(rows.items())
    panels = (
        (number, row[first : first + period]) for number, row in rows.items() for first in range(0, len(row), period)
    )
    return titles[:period], [(number, row) for number, row in panels if any(row)]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|\S+', re.split(r" #(?!N/A|\S+[!?](?!\S))", line)[0])
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.partition(" # ")[0].split(separator)
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]


def _filled(row: Sequence[str]) -> int:
    """Return the number of cells up to the last that is not blank."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1]), 0)


def _share_of_numbers(lines: list[str], separator: str) -> float:
    """Return how well a separator cuts lines into numbers; cutting nothing counts for little."""
    rows = [[cell for cell in _split(line, separator) if cell] for line in lines]
    shares = [sum(map(is_number, row)) / len(row) * (1 if len(row) > 1 else 0.1) for row in rows if row]
    # Separators other than the comma and the space hardly occur by chance.
    deliberate = separator in "\t;|" and sum(len(row) > 1 for row in rows) > len(rows) / 2
    return sum(shares) * (3 if deliberate else 1)


def _first_row(rows: dict[int, list[str]], path: Path) -> int:
    """Return the number of the first line that holds numbers in the columns where most lines do."""
    patterns = [tuple(map(is_number, row)) for row in list(rows.values())[-_SAMPLED_ROWS:]]
    counts = Counter(pattern for pattern in reversed(patterns) if any(pattern))
    if not counts:
        raise InputError(f"{path} holds no rows of numbers; is it the right file?")
    places = np.flatnonzero(counts.most_common(1)[0][0])

    def holds_numbers(row: list[str]) -> bool:
        cells = [row[place] for place in places if place < len(row)]
        sound = len(cells) == len(places) and all(is_number(cell) or is_null(cell) for cell in cells)
        return sound and any(map(is_number, cells))

    return next(number for number, row in rows.items() if holds_numbers(row))


def _header(above: list[tuple[int, str]], separator: str, first: list[str], path: Path) -> tuple[list[str], list[str]]:
    """Return the titles and the row of units among the lines above the numbers; either may be empty."""
    units: list[str] = []
    commented: list[str] = []
    for number, line in reversed(above[-_SAMPLED_ROWS:]):
        comment = _COMMENT.match(line)
        cells = _titles(line[comment.end() :] if comment else line, separator, len(first))
        given = [cell for cell in cells if cell]
        known = [cell for cell in given if find_unit(cell) or cell[0] + cell[-1] in ("()", "[]") or cell == "-"]
        earlier = [
            _COMMENT.sub("", text, 1) if _COMMENT.match(text) else text
            for each, text in above[-_SAMPLED_ROWS - 1 :]
            if each < number
        ]
        shaped = bool(earlier) and _are_units(cells, _titles(earlier[-1], separator, len(first)), len(known))
        if not units and earlier and ((known and 2 * len(known) >= len(given)) or shaped):
            if separator == " " and len(cells) != len(first):
                raise InputError(f"line {number} of {path} gives units to only some columns; write - for the others")
            units = cells
        elif comment:
            fits = _filled(cells) == _filled(first) and not any(map(is_number, cells))
            commented = commented or (cells if fits else [])
        elif any(map(is_number, cells)) and 2 * sum(map(is_number, cells)) >= sum(map(is_number, first)):
            raise InputError(f"line {number} of {path} is no header, nor like the rows below: '{line[:60]}'; mend it")
        else:
            return (cells if _filled(cells) >= _filled(first) or not commented else commented), units
    return commented, units


def _are_units(cells: list[str], titles: list[str], known: int) -> bool:
    """Tell a row of units by its shape: it lies under as many titles, and names fewer quantities than those do."""

    def quantities(row: list[str]) -> int:
        return sum(bool(expected_unit(table_name(split_title(cell)[0]))) and not find_unit(cell) for cell in row)

    fits = _filled(cells) <= _filled(titles) <= len(cells) and not any(
        is_number(each) and each != "1" for each in (*titles, *cells)
    )
    return fits and not quantities(cells) and bool(quantities(titles) or (known and len(titles) > 2))


def _titles(line: str, separator: str, width: int) -> list[str]:
    """Split a header, whose titles may hold spaces even where spaces are the separator."""
    cells = _split(line, separator)
    if separator != " " or len(cells) == width:
        return cells
    choices = (re.split(r"\s+(?![\s(\[])", line.strip()), re.split(r"\s{2,}|\t", line.strip()))
    return next((choice for choice in choices if len(choice) == width), cells)


def _values(cells: Sequence[str], lines: list[int], mark: Decimal, measured: bool, title: str, path: Path) -> Array:
    """Return a column's numbers, or its words if it has no numbers and its title promises no `measured` quantity."""
    numbers, words = to_numbers(cells, mark)
    if summary := [place for place in words if _SUMMARY.fullmatch(cells[place])]:
        raise InputError(f"line {lines[summary[0]]} of {path} sums up the others; remove it")
    if not measured and (not np.isfinite(numbers).any() or (words and _LABELS.fullmatch(split_title(title)[0]))):
        if not _LABELS.fullmatch(split_title(title)[0]):
            warn(f"column '{title}' of {path} holds no numbers, and is left out")
        return np.array(cells, str)
    if words:
        cell, line = cells[words[0]][:30], lines[words[0]]
        raise InputError(f"column '{title}' of {path} has '{cell}' in line {line}; write a bare number")
    return numbers


def write_table(path: Path, columns: Sequence[Column]) -> None:
    """Write columns as CSV, with the units in the titles."""
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_title, columns))
        for row in zip(*(column.values.tolist() for column in columns), strict=True):
            writer.writerow(f"{value:.12g}" if np.isfinite(value) else "" for value in row)


def _title(column: Column) -> str:
    """Return a title that reads back as the column's name and unit, and that no spreadsheet takes for a formula."""
    name = "depth" if column.name == "z" else re.sub(r"\W+", "_", column.name)
    if column.unit in ("", "1"):
        return name
    short = f"{name}_{column.unit.replace('/', '_')}"
    return short if find_unit(column.unit) and split_title(short)[1] else f"{name} ({column.unit})"
