"""The data part `table`: picks, profiles, wavelets and checkshots."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError, warn
from invframe.core.fields import Field, Header
from invframe.core.gathers import Gathers
from invframe.core.registry import register
from invframe.io.columns import Column, column_field, columns_in_si, find_column
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf import read_columns
from invframe.io.formats.text.decoding import read_text
from invframe.io.formats.text.delimited import parse_table
from invframe.io.formats.text.numerals import Decimal
from invframe.io.formats.text.pygimli import holds_picks, parse_picks
from invframe.io.records.pick_corrections import PickCorrections
from invframe.io.roles import FilePart
from invframe.io.units import LONGEST_RECORD, check_size

_POSITIONS = ("source_x", "receiver_x")
_SLOWEST_ARRIVAL = 20.0  # m/s
_COARSEST_WAVELET = 0.1  # s


@register("table")
class Table(FilePart):
    """A column of a table (CSV or the like, or pyGIMLi picks) in SI units, with every column as a header.

    The axis is the first column if that rises, or a `time` or `z` (depth) in any order; failing those it is `row`.
    """

    path: Path
    """The file."""
    column: str | None = None
    """The column of values; by default `time` for picks, else `amplitude` if there is one, and else the last."""
    names: tuple[str, ...] = ()
    """Titles for all the columns, such as [time_ms, amplitude], where the file has none or others."""
    units: dict[str, str] = {}
    """The units of columns whose titles give none or a wrong one, such as {time: ms}."""
    decimal: Decimal | None = None
    """The decimal mark, where the numbers leave it in doubt."""
    mend: PickCorrections = PickCorrections()
    """Picks to leave out, move or shift in time."""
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
        columns = self.columns()
        picks = all(name in columns for name in (*_POSITIONS, "time"))
        axis = None if picks or "shot" in columns else _axis(columns)
        usual = [
            name
            for name in ("time" if picks or "shot" in columns else "amplitude", *reversed(columns))
            if name in columns
        ]
        if not self.column and usual == [axis]:
            raise InputError(f"{self.path} has the column {axis} and no values beside it; add them")
        name = find_column(self.column or next(name for name in usual if name != axis), columns, self.path)
        needed = [name, *(_POSITIONS if picks else [axis] if axis else [])]
        known = np.all([np.isfinite(columns[each].values) for each in needed], axis=0)
        if picks:
            known &= ~(columns["time"].values < 0)  # how pickers mark a trace they passed over
        if not known.any():
            raise InputError(f"column '{name}' of {self.path} holds no value")
        if not known.all():
            warn(f"{np.sum(~known)} of {known.size} rows of {self.path} have no {name}, and are left out")
        rows = np.flatnonzero(known)
        for other, column in columns.items():
            if gaps := np.sum(~np.isfinite(column.values[rows])):
                warn(f"{gaps} of {known.size} rows of {self.path} have no {other}")
        if axis:
            rows = rows[np.argsort(columns[axis].values[rows])]
        return self.mend.apply(column_field(columns, columns[name], rows, axis))

    def named_columns(self, unnamed: Sequence[str] = ()) -> dict[str, Column]:
        """Return every column in SI with its title, by name."""
        return {name: Column(name, each.values, each.unit, name) for name, each in self.columns(unnamed).items()}

    def columns(self, unnamed: Sequence[str] = ()) -> dict[str, Header]:
        """Return every column in SI, by name. `unnamed` gives the titles if the file has none."""
        found = format_of(self.path)
        if found == "NetCDF":
            stored = read_columns(self.path)
        elif found != "text":
            raise InputError(f"{self.path} is not a table: its content or suffix is that of a {found} file")
        elif holds_picks(text := read_text(self.path), self.path):
            stored = parse_picks(text, self.path)
        else:
            stored = parse_table(text, self.path, self.names, self.decimal, unnamed)
        columns = columns_in_si(stored, self.units, self.path)
        for name, column in columns.items():
            check_size(column.values, column.unit, f"column '{name}' of {self.path}", name)
        stated = any(find_column(name, columns, self.path) == "time" for name in self.units)
        if "time" in columns and (reason := _sign_of_milliseconds(columns, stated)):
            raise InputError(
                f"the times in {self.path} look like milliseconds where seconds are expected: {reason}. "
                "Say which with `units: {time: ms}` or `units: {time: s}`"
            )
        return columns


def _axis(columns: Mapping[str, Header]) -> str | None:
    """Return the column that orders the rows: the first, or a time or depth if the first is no coordinate."""

    def orders(name: str) -> bool:
        values = columns[name].values[np.isfinite(columns[name].values)]
        return bool(np.all(np.diff(np.sort(values) if name in ("time", "z") else values) > 0))

    first = next(iter(columns))
    candidates = [first] if columns[first].unit in ("m", "s") else ["time", "z", first]
    return next((name for name in candidates if name in columns and orders(name)), None)


def _sign_of_milliseconds(columns: Mapping[str, Header], stated: bool) -> str:
    """Return why the times cannot be seconds, or nothing. Only arrivals too slow for any earth overrule the user."""
    times = columns["time"].values
    if all(name in columns for name in _POSITIONS):
        gaps = [
            columns[f"receiver_{axis}"].values - columns[f"source_{axis}"].values
            for axis in "xyz"
            if f"receiver_{axis}" in columns and f"source_{axis}" in columns
        ]
        distances = np.linalg.norm(gaps, axis=0)
        usable = (times > 0) & (distances > 0)
        speed = np.median(distances[usable] / times[usable]) if usable.any() else np.inf
        return f"the arrivals would travel at {speed:.2g} m/s" if speed < _SLOWEST_ARRIVAL else ""
    times = times[np.isfinite(times)]
    if stated or times.size < 2:
        return ""
    if np.abs(times).max() > LONGEST_RECORD:
        return f"they reach {np.abs(times).max():g}"
    step = np.abs(np.diff(times)).min()
    return f"the samples are {step:g} apart" if "amplitude" in columns and step >= _COARSEST_WAVELET else ""
