"""NetCDF files."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.errors import InputError, suggest, warn
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.io.columns import Column
from invframe.io.files import read_bytes, replacing
from invframe.io.quantities import check_feet
from invframe.io.units import expected_unit, find_unit, in_si, is_feet, plain_name

if TYPE_CHECKING:
    import xarray as xr

# Compression hardly shrinks real data by more than this.
_GREATEST_PACKING = 2000
# What NetCDF leaves where nothing was written.
_UNWRITTEN = 9.9e36
_STANDARD_NAMES = {"projection_x_coordinate": "x", "projection_y_coordinate": "y", "depth": "z"}
_STANDARD_NAMES |= dict.fromkeys(("altitude", "height", "height_above_mean_sea_level"), "elevation")
_AXIS_ATTRIBUTES = {"x": {"axis": "X"}, "y": {"axis": "Y"}, "z": {"axis": "Z", "positive": "down"}}
_SLAB = 2**22  # values
_FAILURES = (OSError, ValueError, LookupError, TypeError, RuntimeError, AttributeError, OverflowError, MemoryError)


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a file whose values are read on demand; whatever the libraries cannot read is the file's fault."""
    import h5py
    import xarray as xr

    if (signature := read_bytes(path, 4)) == b"CDF\x05":
        raise InputError(
            f"{path} is NetCDF's 64-bit data format CDF-5, which is not read; convert it with `nccopy -k nc4`"
        )
    classic = signature[:3] == b"CDF"
    options: dict[str, Any] = {"engine": "scipy"} if classic else {"engine": "h5netcdf", "phony_dims": "sort"}
    try:
        if not classic:
            with h5py.File(path) as file:  # h5netcdf prints a traceback of its own if it meets damage here
                dict(file.attrs)
        with xr.open_dataset(path, decode_times=False, decode_timedelta=False, cache=False, **options) as dataset:
            if dataset.nbytes > max(2**28, _GREATEST_PACKING * path.stat().st_size):
                raise InputError(f"{path} claims {dataset.nbytes / 1e9:.3g} GB of values, more than it can hold")
            yield dataset
    except _FAILURES as error:
        reason = str(error).partition("\n")[0][:120]
        raise InputError(f"{path} is not a sound NetCDF file ({reason}); is it cut short?") from None


def unit_of(variable: xr.DataArray | xr.Variable) -> str:
    """Return the unit that a variable states, or nothing."""
    return str(variable.attrs.get("units", variable.attrs.get("unit", "")))


def numeric_variables(dataset: xr.Dataset) -> list[str]:
    """Return the data variables that are arrays of real numbers."""
    return [str(name) for name, each in dataset.data_vars.items() if each.ndim and each.dtype.kind in "fiub"]


def read_variable(path: Path, name: str | None, unit: str = "") -> tuple[str, Field, set[str]]:
    """Return a variable's name, its field with the unit as stated and the axes in SI, and the axes that only count.

    `unit` is what the user states for the values.
    """
    with open_netcdf(path) as dataset:
        names = numeric_variables(dataset)
        matches = [each for each in names if name is None or each.lower() == name.lower()]
        if name not in names and len(matches) != 1:
            problem = f"has no variable '{name}'" if name else "does not hold just one array; give `variable`"
            raise InputError(f"{path} {problem}. {suggest(name or '', names)}")
        variable = dataset[name if name in names else matches[0]]
        axes, bare = {}, set()
        for dimension, size in variable.sizes.items():
            title = _axis_name(str(dimension).removesuffix(f"_{variable.name}"), variable[dimension].attrs)
            if dimension in variable.coords and variable[dimension].dtype.kind in "fiu":
                coordinate = variable[dimension]
                values = coordinate.values.astype(float) if unit_of(coordinate) else coordinate.values
                values, along = in_si(values, unit_of(coordinate), title, f"axis '{dimension}' of {path}")
                if title in ("z", "elevation"):
                    way = str(coordinate.attrs.get("positive", "")).strip().lower() or {"z": "down"}.get(title, "up")
                    title, values = "z", 0.0 - values if way == "up" else values
                axes[dimension] = Axis(title, values, along)
            else:
                axes[dimension] = Axis(title, np.arange(size))
                bare.add(title)
        headers = {
            str(key): Header(axes[each.dims[0]].name, each.values, unit_of(each))
            for key, each in variable.coords.items()
            if each.ndim == 1 and key not in axes and each.dtype.kind in "fiu"
        }
        space = Space(tuple(axes.values()), unit_of(variable), headers)
        field, feet = Field(_written(variable), space), any(is_feet(unit_of(variable[each])) for each in variable.dims)
        if feet and not (unit or space.unit) and expected_unit(plain_name(str(variable.name))) == "m/s":
            check_feet(field.values, f"'{variable.name}' in {path}", "unit: ft/s")
        return str(variable.name), field, bare


def _axis_name(dimension: str, attributes: Mapping[Any, Any]) -> str:
    """Return the usual name of a dimension, by its own or else by its CF attributes."""
    name = plain_name(dimension)
    standard, letter = (str(attributes.get(key, "")).strip().lower() for key in ("standard_name", "axis"))
    if name in ("x", "y", "time", "elevation") or (name == "z" and _STANDARD_NAMES.get(standard) != "elevation"):
        return name
    upright = letter == "z" or "positive" in attributes
    if standard in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard]
    if str(attributes.get("units", "")).lower().startswith("degree"):
        return name
    if upright and (find_unit(str(attributes.get("units", "m"))) or (1, ""))[1] == "m":
        return "elevation" if name == "height" else "z"
    return {"x": "x", "y": "y", "t": "time"}.get(letter, name)


def read_columns(path: Path) -> list[Column]:
    """Return the coordinates and variables of a file that has one dimension."""
    with open_netcdf(path) as dataset:
        if len(dataset.sizes) != 1:
            raise InputError(f"{path} has {len(dataset.sizes)} dimensions, so it is no table; read it with `use: grid`")
        names = [*sorted(dataset.coords, key=lambda name: name not in dataset.sizes), *numeric_variables(dataset)]
        kept = [name for name in names if name != "row" and dataset[name].ndim and dataset[name].dtype.kind in "fiub"]
        return [Column(plain_name(str(name)), _written(dataset[name]), unit_of(dataset[name])) for name in kept]


def _written(variable: xr.DataArray) -> Array:
    """Return the values with NaN where none was written, or where they lie outside CF's valid range."""
    values, attributes = variable.values.astype(float), variable.attrs
    values[values > _UNWRITTEN] = np.nan
    limits = np.ravel(
        attributes.get("valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)])
    )
    if limits.size == 2 and limits.dtype.kind in "fiu":
        # The range is that of the values as they are packed.
        limits = np.sort(limits * variable.encoding.get("scale_factor", 1.0) + variable.encoding.get("add_offset", 0.0))
        margin = 1e-6 * np.abs(limits)
        if (outside := (values < limits[0] - margin[0]) | (values > limits[1] + margin[1])).any():
            warn(f"{outside.sum()} values of '{variable.name}' lie outside its valid range, and are taken as missing")
            values[outside] = np.nan
    return values


def write_netcdf_columns(path: Path, columns: Sequence[Column]) -> None:
    """Write a variable a column, along the dimension `row`."""
    import h5netcdf

    with replacing(path) as partial, h5netcdf.File(partial, "w") as file:
        file.dimensions = {"row": columns[0].values.size}
        for each in columns:
            _store(file, each.name, ("row",), each.values, {"units": each.unit} if each.unit else {})


def write_dataset(path: Path, dataset: Any) -> None:
    """Write one of xarray's datasets as it stands."""
    with replacing(path) as partial:
        dataset.drop_encoding().to_netcdf(partial, engine="h5netcdf")


def write_netcdf(path: Path, fields: Mapping[str, Field], attributes: Mapping[str, Any] | None = None) -> None:
    """Write fields with their coordinates and CF attributes, replacing `path` only once all is written.

    An axis that differs from an earlier one of the same name is written as `<axis>_<variable>`. Values are read in
    slabs along their first axis.
    """
    import h5netcdf

    axes: dict[str, Axis] = {}
    headers: dict[str, Header] = {}
    dimensions: dict[str, dict[str, str]] = {name: {} for name in fields}
    for name, field in fields.items():
        for axis in field.space.axes:
            same = (key for key, known in axes.items() if known.matches(axis))
            dimension = next(same, f"{axis.name}_{name}" if axis.name in axes or axis.name in fields else axis.name)
            axes[dimension], dimensions[name][axis.name] = axis, dimension
        for key, header in field.space.headers.items():
            headers.setdefault(key, Header(dimensions[name][header.along], header.values, header.unit))
    headers = {key: header for key, header in headers.items() if key not in fields and key not in axes}
    with replacing(path) as partial, h5netcdf.File(partial, "w") as file:
        file.attrs.update(attributes or {})
        file.dimensions = {key: axis.size for key, axis in axes.items()}
        for name, field in fields.items():
            described = {"units": field.space.unit}
            if along := [key for key, header in headers.items() if header.along in dimensions[name].values()]:
                described["coordinates"] = " ".join(along)
            _store(file, name, tuple(dimensions[name].values()), field.values, described)
        for key, axis in axes.items():
            described = {"units": axis.unit} | _AXIS_ATTRIBUTES.get(axis.name, {}) if axis.unit else {}
            _store(file, key, (key,), axis.values, described)
        for key, header in headers.items():
            _store(file, key, (header.along,), header.values, {"units": header.unit})


def _store(file: Any, name: str, dimensions: tuple[str, ...], values: Array, attributes: Mapping[str, str]) -> None:
    import h5py

    kind = np.dtype(values.dtype)
    stored = {"b": np.dtype(np.int8), "U": h5py.string_dtype(), "O": h5py.string_dtype()}.get(kind.kind, kind)
    variable = file.create_variable(name, dimensions, stored, fillvalue=np.nan if kind.kind == "f" else None)
    variable.attrs.update({**attributes, **({"dtype": "bool"} if kind.kind == "b" else {})})
    if not dimensions:
        variable[...] = values
    together = max(1, _SLAB // max(1, math.prod(values.shape[1:])))
    for first in range(0, values.shape[0], together) if dimensions else ():
        variable[first : first + together] = np.asarray(values[first : first + together]).astype(stored)
