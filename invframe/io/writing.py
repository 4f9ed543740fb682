"""Writing data in the format that a file's suffix names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Axis, Field, Header, Space
from invframe.core.gathers import GatherList, Gathers
from invframe.io.columns import Column, field_columns
from invframe.io.formats.netcdf import write_dataset, write_netcdf, write_netcdf_columns
from invframe.io.formats.netcdf_traces import write_traces
from invframe.io.formats.segy.writing import check_grid, write_grid, write_segy
from invframe.io.formats.text.delimited import write_table
from invframe.io.formats.text.las import write_las
from invframe.io.formats.text.models import write_elevations, write_vtk
from invframe.io.formats.text.picks import write_picks
from invframe.io.labelled import from_data_array, labelled_field
from invframe.io.records.recording import LINES

if TYPE_CHECKING:
    import xarray as xr

    Writable = Field | Mapping[str, Field] | Gathers | xr.DataArray | xr.Dataset

SEGY_SUFFIXES = (".sgy", ".segy")
_MODEL_WRITERS = {".vtk": write_vtk, ".xyz": write_elevations}
_TABLE_WRITERS: dict[str, Callable[[Path, Sequence[Column]], object]] = {
    ".las": write_las,
    ".csv": write_table,
    ".nc": write_netcdf_columns,
    ".sgt": write_picks,
}
SUFFIXES = (*SEGY_SUFFIXES, ".nc", ".csv", ".las", *_MODEL_WRITERS, ".sgt")


def check_suffix(path: Path) -> str:
    """Return the suffix in lower case, if it names a format that can be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {path.name}; use one of the suffixes {', '.join(SUFFIXES)}")
    return path.suffix.lower()


def check_writable(path: Path, space: Space, stacked: bool) -> None:
    """Refuse a space that the format of the suffix cannot hold; with `stacked`, there is one for each gather."""
    suffix = check_suffix(path)
    if suffix in SEGY_SUFFIXES and space.axes:
        check_grid(space)
    elif suffix in SEGY_SUFFIXES and not stacked:
        raise InputError(f"a single number cannot go to {path.name}; write CSV or NetCDF (.nc)")
    elif suffix == ".las" and len(space.axes) > 1 + stacked:
        raise InputError(f"LAS holds curves along one axis; write {path.stem}.nc or {path.stem}.csv")


def write_file(path: Path | str, data: Writable, name: str = "values") -> None:
    """Write a field, fields by name, gathers, a DataArray or a run's result as SEG-Y (.sgy), NetCDF (.nc), CSV or LAS.

    `name` is the variable or column that holds the values; of a run's result, it chooses the variable to write.
    Gathers of traces are written one at a time. A model can also go to VTK (.vtk) or to a table of x, elevation and
    value (.xyz), and picks to pyGIMLi's format (.sgt).
    """
    path = Path(path)
    suffix = check_suffix(path)
    if hasattr(data, "data_vars"):
        if suffix == ".nc" and name == "values":
            write_dataset(path, data)
            return
        data = _chosen(data, name, suffix)
    if not isinstance(data, Field | Gathers):
        if not isinstance(data, Mapping) and name == "values":
            name = str(getattr(data, "name", None) or name)
        data = _unlabelled(data)
    if (
        isinstance(data, Field)
        and suffix in SEGY_SUFFIXES
        and _is_gather(data.space)
        and "offset" in data.space.headers
    ):
        data = GatherList([data])
    if isinstance(data, Gathers):
        if suffix in (*SEGY_SUFFIXES, ".nc") and _is_gather(data.space(0)):
            if suffix == ".nc":
                write_traces(path, _numbered(data), "traces" if name == "values" else name)
            else:
                write_segy(path, _numbered(data), name)
            return
        data = _stacked(data)
    fields = {name: data} if isinstance(data, Field) else data
    if suffix == ".nc":
        write_netcdf(path, fields)
    elif suffix in _MODEL_WRITERS:
        _MODEL_WRITERS[suffix](path, fields)
    elif suffix in SEGY_SUFFIXES:
        (name, field), *others = fields.items()
        if others or not field.space.axes:
            raise InputError(
                f"SEG-Y holds one array, so {', '.join(fields)} cannot go to {path.name}; write NetCDF (.nc)"
            )
        write_grid(path, field, name)
    else:
        columns = field_columns(fields)
        if isinstance(data, Field) and len(data.space.axes) == 1:
            columns = _without_twin(columns, data.space)
        if suffix == ".las" and any(len(field.space.axes) != 1 for field in fields.values()):
            raise InputError(f"LAS holds curves along one axis; write {path.stem}.nc or {path.stem}.csv")
        write_columns(path, columns)


def _chosen(result: Any, name: str, suffix: str) -> Any:
    """Return the variable `name` of a result; without a name its only one, or for a table all that share their axes."""
    names = [str(each) for each in result.data_vars]
    if name in names or (name == "values" and len(names) == 1):
        return result[name if name in names else names[0]]
    if (
        name == "values"
        and suffix in (".csv", ".las", *_MODEL_WRITERS)
        and len({result[each].dims for each in names}) == 1
    ):
        return result
    problem = "say which variable to write with `name`" if name == "values" else f"there is no variable '{name}'"
    raise InputError(f"{problem}. {suggest(name, names)}")


def _unlabelled(data: Any) -> Field | Mapping[str, Field] | Gathers:
    """Return xarray's arrays as fields or gathers."""
    if isinstance(data, Mapping):
        return {str(name): each if isinstance(each, Field) else labelled_field(each) for name, each in data.items()}
    if not hasattr(data, "coords"):
        raise InputError(f"a {type(data).__name__} has no named axes to write; give a DataArray or a Field")
    return from_data_array(data)


def write_columns(path: Path, columns: Sequence[Column]) -> None:
    """Write a table or a log."""
    suffix, index = check_suffix(path), columns[0]
    if suffix in (*SEGY_SUFFIXES, *_MODEL_WRITERS):
        raise InputError(f"a table cannot go to {path.name}; write CSV, LAS or NetCDF (.nc)")
    if suffix == ".las" and (index.unit not in ("m", "s") or not np.isfinite(index.values).all()):
        raise InputError(f"LAS needs a depth or time in every row, not '{index.name}'; write CSV or NetCDF (.nc)")
    _TABLE_WRITERS[suffix](path, columns)


def _without_twin(columns: list[Column], space: Space) -> list[Column]:
    """Drop a header that only repeats the values, as the chosen column of a table does."""
    *others, values = columns
    return [each for each in others if each.name in space.names or not np.array_equal(each.values, values.values)] + [
        values
    ]


def _is_gather(space: Space) -> bool:
    return len(space.axes) == 2 and space.names[0] == "trace"


def _numbered(gathers: Gathers) -> Iterator[Field]:
    """Yield the gathers with their numbers among the headers: as `cdp` if they share a midpoint, else as `shot`."""
    for number, field in zip(gathers.axis.values, gathers, strict=True):
        headers, size = dict(field.space.headers), field.space.shape[0]
        source, receiver = (
            np.stack([headers[key].values if key in headers else np.zeros(size) for key in (f"{end}_x", f"{end}_y")])
            for end in ("source", "receiver")
        )
        one_source, one_midpoint = (np.ptp(each, axis=1).max() < 1e-3 for each in (source, source + receiver))
        numbers = {"shot": one_source or not one_midpoint, "cdp": one_midpoint or not one_source}
        if gathers.axis.name in LINES:
            headers.setdefault(gathers.axis.name, Header("trace", np.full(size, int(number))))
        elif not any(key in headers and headers[key].values.any() for key in numbers):
            headers |= {key: Header("trace", np.full(size, int(number) * fits)) for key, fits in numbers.items()}
        headers.setdefault("channel", Header("trace", np.arange(1, size + 1)))
        yield Field(field.values, replace(field.space, headers=headers))


def _stacked(gathers: Gathers) -> Field:
    """Return gathers that share their axes as one field; a single gather stays as it is."""
    fields = list(gathers)
    if len(fields) == 1:
        return fields[0]
    space = fields[0].space
    for field in fields:
        space.require(field.space, "one gather")
    axis = Axis("gather", gathers.axis.values) if gathers.axis.name in space.names else gathers.axis
    return Field(np.stack([field.values for field in fields]), Space((axis, *space.axes), space.unit))
