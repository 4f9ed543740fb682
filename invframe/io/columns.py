"""Named columns of numbers, as tables and logs hold them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.io.units import in_si, split_title, table_name


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its file gives it. NaN stands where it has no value; a column of words holds text."""

    name: str
    values: Array
    unit: str = ""
    title: str = ""


def find_column(name: str, names: Mapping[str, object], path: Path) -> str:
    """Return the column that the user means by `name`, which may be its title in the file."""
    for candidate in (name, name.lower(), plain := split_title(name)[0], table_name(plain)):
        if candidate in names:
            return candidate
    raise InputError(f"{path} has no column '{name}'. {suggest(name.lower(), names)}")


def numbers_in_si(columns: list[Column], path: Path) -> dict[str, Array]:
    """Return the values of columns in SI, by name."""
    return {
        each.name: in_si(each.values, each.unit, each.name, f"column '{each.name}' of {path}")[0] for each in columns
    }


def column_field(columns: Mapping[str, Header], values: Header, rows: Array, axis: str | None) -> Field:
    """Return `values` at `rows`, along the column `axis` or else along `row`, with every column as a header."""
    along = Axis(axis, columns[axis].values[rows], columns[axis].unit) if axis else Axis("row", np.arange(rows.size))
    headers = {name: Header(along.name, column.values[rows], column.unit) for name, column in columns.items()}
    return Field(values.values[rows], Space((along,), values.unit or "1", headers))


def field_columns(fields: Mapping[str, Field]) -> list[Column]:
    """Return fields on the same axes as columns with a row a point: axes, then headers, then the fields."""
    space = next(iter(fields.values())).space
    columns: dict[str, Column] = {}
    for name in (*space.names, *space.headers):
        if name != "row" and name not in fields:
            values = np.broadcast_to(space.coordinate(name), space.shape).ravel()
            columns[name] = Column(name, values, space.header(name).unit)
    for name, field in fields.items():
        space.require(field.space, f"'{name}'")
        columns[name] = Column(name, field.values.ravel(), field.space.unit)
    return list(columns.values())
