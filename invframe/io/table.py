"""The data part `table`: picks, profiles, wavelets and checkshots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from invframe.core.concerns import note_dropped
from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Field, Header
from invframe.core.gathers import Gathers
from invframe.core.registry import register
from invframe.io.columns import Column, column_field, find_column
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf import read_columns
from invframe.io.formats.text.decoding import read_text
from invframe.io.formats.text.delimited import parse_table
from invframe.io.formats.text.exports import parse_export
from invframe.io.formats.text.numerals import Decimal
from invframe.io.formats.text.pygimli import holds_picks, parse_picks
from invframe.io.formats.text.spreadsheet import sheet_text
from invframe.io.quantities import evenly_spaced
from invframe.io.records.degrees import from_degrees
from invframe.io.records.geometry import ENDS, Line, follow_line, with_depths
from invframe.io.records.pick_corrections import PickCorrections
from invframe.io.roles import FilePart
from invframe.io.tables.conventions import conventional
from invframe.io.tables.meaning import DEPTHS, are_picks, choose

# The two rows of an interface are set this far apart, in metres or seconds.
_INTERFACE = 1e-6
_WELL_NAMES = ("well", "well_name", "wellbore", "uwi")


@register("table")
class Table(FilePart):
    """A column of a table (CSV and the like, Excel, pyGIMLi picks) in SI units, with every column as a header.

    The axis is the first column if that rises, or a `time` or `z` (depth) in any order; failing those it is `row`.
    """

    path: Path
    """The file."""
    column: str | None = None
    """The column of values; by default the one that means what the recipe needs, or the only one that can."""
    names: tuple[str, ...] = ()
    """Titles for all the columns, such as [time_ms, amplitude], where the file has none or others."""
    units: dict[str, str] = {}
    """The units of columns whose titles give none or a wrong one, such as {time: ms}."""
    decimal: Decimal | None = None
    """The decimal mark, where the numbers leave it in doubt."""
    mend: PickCorrections = PickCorrections()
    """Picks to leave out, move or shift in time."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    where: dict[str, str | float] = {}
    """The rows to keep, by what a column holds in them, such as {well: A}."""
    line: Literal["auto", "none"] | Line = "none"
    """For picks, two map points, [[east, north], [east, north]]: x runs from the first towards the second, and y to
    the left. `auto` fits them if the stations follow a straight line that does not run along x [m]."""
    datum: float = 0.0
    """For picks with elevations, the elevation of z = 0 [m]."""
    otherwise: DataPart | None = None
    """The data to take if `path` is a pattern, such as *.sgt, that matches no file."""

    def _stand_in(self) -> DataPart | None:
        return self.otherwise if "*" in self.path.name else None

    def files(self) -> tuple[Path, ...]:
        return stand_in.files() if (stand_in := self._stand_in()) else (self.path,)

    def load(self, context: Context) -> Field | Gathers:
        if stand_in := self._stand_in():
            warn(f"no file matches {self.path}, so `{stand_in.use}` takes its place")
            taken = stand_in.load(context)
            return self.mend.apply(taken) if isinstance(taken, Field) else taken
        named = self.named_columns()
        axis, name = self.chosen(named)
        columns = {key: Header("row", each.values, each.unit) for key, each in named.items()}
        needed = [name, *([axis] if axis else [])]
        if picks := are_picks(columns):
            needed += [
                next(key for key in pair if key in columns)
                for pair in (("source_x", "shot"), ("receiver_x", "channel"))
            ]
        known = np.all([np.isfinite(columns[each].values) for each in needed], axis=0)
        lost = int(np.sum(~known))
        if picks:
            known &= ~(columns["time"].values < 0)  # how pickers mark a trace they passed over
        if not known.any():
            raise InputError(f"column '{name}' of {self.path} holds no value")
        lacking = " or ".join(each for each in needed if np.isnan(columns[each].values).any()) or name
        message = f"{np.sum(~known)} of {known.size} rows of {self.path} have no {lacking}, and are left out"
        if lost:
            note_dropped(lost, known.size, message, "Fill them in, or remove them.")
        elif not known.all():
            warn(message)
        rows = np.flatnonzero(known)
        for other, column in columns.items():
            if gaps := np.sum(~np.isfinite(column.values[rows])):
                warn(f"{gaps} of {known.size} rows of {self.path} have no {other}")
        if axis:
            rows, columns[axis] = _ordered(rows, columns[axis], axis)
        if "md" in columns and "z" not in columns:
            columns["z"], axis = columns["md"], "z" if axis == "md" else axis
        return self.mend.apply(column_field(columns, columns[name], rows, axis))

    def chosen(self, columns: Mapping[str, Column]) -> tuple[str | None, str]:
        """Return the names of the axis, if there is one, and of the values."""
        column = find_column(self.column, columns, self.path) if self.column else None
        return choose(columns, column, self._roles, self._node, self.path)

    def columns(self, unnamed: Sequence[str] = ()) -> dict[str, Header]:
        """Return every column of numbers in SI, by name. `unnamed` gives the titles if the file has none."""
        return {name: Header("row", each.values, each.unit) for name, each in self.named_columns(unnamed).items()}

    def words(self) -> dict[str, Array]:
        """Return the columns that hold words, by name, row for row with `columns`."""
        return {each.name: each.values for each in self._stored(()) if each.values.dtype.kind == "U"}

    def named_columns(self, unnamed: Sequence[str] = (), *, log: bool = False) -> dict[str, Column]:
        """Return every column of numbers in SI with its title, by name; with `log`, nulls are those of a well log."""
        stored = self._stored(unnamed or ("md", "inclination", "azimuth") * ("deviation" in self._roles))
        numbers = [each for each in stored if each.values.dtype.kind != "U"]
        if not numbers:
            raise InputError(f"{self.path} holds no column of numbers; is it the right file?")
        columns = conventional(numbers, self.units, self.path, log)
        for each in (each for each in stored if each.values.dtype.kind == "U"):
            wells = np.unique(each.values[each.values != ""]) if each.name in _WELL_NAMES else np.empty(0)
            if 1 < len(wells) < each.values.size and set(DEPTHS) & set(columns) and not unnamed:
                raise InputError(
                    f"{self.path} holds the wells {', '.join(wells[:8])}; "
                    f"choose one, as in `where: {{{each.name}: {wells[0]}}}`"
                )
        if are_picks(columns):
            return self._placed(columns)
        if self.line != "none" or self.datum:
            raise InputError(f"{self.path} holds no picks; remove `line` and `datum`, which apply to those alone")
        return columns

    def _stored(self, unnamed: Sequence[str]) -> list[Column]:
        """Return the rows `where` of the columns as the file holds them."""
        found = format_of(self.path)
        if self.sheet is not None and found != "Excel":
            raise InputError(f"{self.path} is no workbook; remove `sheet`")
        if found == "NetCDF":
            stored = read_columns(self.path)
        elif found == "Excel":
            stored = parse_table(sheet_text(self.path, self.sheet), self.path, self.names, self.decimal, unnamed, "\t")
        elif found != "text":
            raise InputError(f"{self.path} is not a table: its content or suffix is that of a {found} file")
        elif holds_picks(text := read_text(self.path), self.path):
            stored = parse_picks(text, self.path, self.names)
        else:
            stored = parse_export(text, self.path) or parse_table(text, self.path, self.names, self.decimal, unnamed)
        for key, wanted in self.where.items():
            named = {each.name: each for each in stored}
            cells = named[find_column(key, named, self.path)].values
            rows = _as_text(cells) == _as_text(np.array([wanted]))[0]
            if not rows.any():
                raise InputError(
                    f"no row of {self.path} has the {key} {wanted}; it has {', '.join(np.unique(_as_text(cells))[:8])}"
                )
            stored = [replace(each, values=each.values[rows]) for each in stored]
        return stored

    def _placed(self, columns: dict[str, Column]) -> dict[str, Column]:
        """Return picks with z for their elevations and depths, in metres along their `line`."""
        values = with_depths({name: each.values for name, each in columns.items()}, self.datum)
        for name in (f"{end}_z" for end in ENDS):
            if name in columns and columns[name].title == "elevation":
                values[name] = values[name] + self.datum
        if self.line != "none" and all(f"{end}_{axis}" in values for end in ENDS for axis in "xy"):
            live = np.all([np.isfinite(values[f"{end}_{axis}"]) for end in ENDS for axis in "xy"], axis=0)
            if live.any():
                from_degrees(values, live, self.path, guess=True)
                follow_line(values, live, self.line, self.path)
        elif not isinstance(self.line, str):
            raise InputError(f"`line` needs the columns source_y and receiver_y, which {self.path} lacks")
        added = {name: Column(name, values[name], "m", name) for name in ("source_z", "receiver_z") if name in values}
        return {name: replace(each, values=values[name]) for name, each in (columns | added).items()}


def _as_text(cells: Array) -> Array:
    return cells if cells.dtype.kind == "U" else np.array([f"{cell:.12g}" for cell in cells])


def _ordered(rows: Array, column: Header, name: str) -> tuple[Array, Header]:
    """Return the rows by rising coordinate, and the column with interfaces parted and rounded times made even."""
    values = column.values.copy()
    rows = rows[::-1] if values[rows[0]] > values[rows[-1]] else rows
    rows = rows[np.argsort(values[rows], kind="stable")]
    values[rows[:-1][np.diff(values[rows]) == 0]] -= _INTERFACE
    if name == "time":
        values[rows] = evenly_spaced(values[rows])
    return rows, replace(column, values=values)
