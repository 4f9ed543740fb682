"""NetCDF files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.io.columns import Column
from invframe.io.files import read_bytes, replacing
from invframe.io.units import in_si, plain_name

if TYPE_CHECKING:
    import xarray as xr

# Compression hardly shrinks real data by more than this.
_GREATEST_PACKING = 2000
# What NetCDF leaves where nothing was written.
_UNWRITTEN = 9.9e36
_FAILURES = (OSError, ValueError, LookupError, TypeError, RuntimeError, AttributeError, OverflowError, MemoryError)


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a file whose values are read on demand; whatever the libraries cannot read is the file's fault."""
    import h5py
    import xarray as xr

    classic = read_bytes(path, 3) == b"CDF"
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


def read_variable(path: Path, name: str | None) -> tuple[str, Field, set[str]]:
    """Return a variable's name, its field with the unit as stated and the axes in SI, and the axes that only count."""
    with open_netcdf(path) as dataset:
        names = numeric_variables(dataset)
        matches = [each for each in names if name is None or each.lower() == name.lower()]
        if name not in names and len(matches) != 1:
            problem = f"has no variable '{name}'" if name else "does not hold just one array; give `variable`"
            raise InputError(f"{path} {problem}. {suggest(name or '', names)}")
        variable = dataset[name if name in names else matches[0]]
        axes, bare = {}, set()
        for dimension, size in variable.sizes.items():
            title = plain_name(str(dimension).removesuffix(f"_{variable.name}"))
            if dimension in variable.coords and variable[dimension].dtype.kind in "fiu":
                coordinate = variable[dimension]
                values = coordinate.values.astype(float) if unit_of(coordinate) else coordinate.values
                values, unit = in_si(values, unit_of(coordinate), title, f"axis '{dimension}' of {path}")
                if title == "elevation" or (title == "z" and coordinate.attrs.get("positive") == "up"):
                    title, values = "z", 0.0 - values
                axes[dimension] = Axis(title, values, unit)
            else:
                axes[dimension] = Axis(title, np.arange(size))
                bare.add(title)
        headers = {
            str(key): Header(axes[each.dims[0]].name, each.values, unit_of(each))
            for key, each in variable.coords.items()
            if each.ndim == 1 and key not in axes and each.dtype.kind in "fiu"
        }
        space = Space(tuple(axes.values()), unit_of(variable), headers)
        return str(variable.name), Field(_written(variable.values), space), bare


def read_columns(path: Path) -> list[Column]:
    """Return the coordinates and variables of a file that has one dimension."""
    with open_netcdf(path) as dataset:
        if len(dataset.sizes) != 1:
            raise InputError(f"{path} has {len(dataset.sizes)} dimensions, so it is no table; read it with `use: grid`")
        names = [*sorted(dataset.coords, key=lambda name: name not in dataset.sizes), *numeric_variables(dataset)]
        kept = [name for name in names if name != "row" and dataset[name].ndim and dataset[name].dtype.kind in "fiub"]
        return [Column(plain_name(str(name)), _written(dataset[name].values), unit_of(dataset[name])) for name in kept]


def write_netcdf_columns(path: Path, columns: Sequence[Column]) -> None:
    """Write a variable a column, along the dimension `row`."""
    import xarray as xr

    variables = {each.name: ("row", each.values, {"units": each.unit} if each.unit else {}) for each in columns}
    with replacing(path) as partial:
        xr.Dataset(variables).to_netcdf(partial, engine="h5netcdf")


def _written(values: Array) -> Array:
    values = values.astype(float)
    values[values > _UNWRITTEN] = np.nan
    return values


def write_netcdf(path: Path, fields: Mapping[str, Field], attributes: Mapping[str, Any] | None = None) -> None:
    """Write fields with their coordinates and units, replacing `path` only once all is written.

    An axis that differs from an earlier one of the same name is written as `<axis>_<variable>`.
    """
    import xarray as xr

    axes: dict[str, Axis] = {}
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for name, field in fields.items():
        dimensions = {}
        for axis in field.space.axes:
            same = (key for key, known in axes.items() if known.matches(axis))
            dimension = next(same, f"{axis.name}_{name}" if axis.name in axes or axis.name in fields else axis.name)
            axes[dimension], dimensions[axis.name] = axis, dimension
            coordinates[dimension] = (dimension, axis.values, {"units": axis.unit} if axis.unit else {})
        for key, header in field.space.headers.items():
            if key not in fields:
                coordinates.setdefault(key, (dimensions[header.along], header.values, {"units": header.unit}))
        variables[name] = (tuple(dimensions.values()), field.values, {"units": field.space.unit})
    with replacing(path) as partial:
        xr.Dataset(variables, coordinates, attributes).to_netcdf(partial, engine="h5netcdf")
