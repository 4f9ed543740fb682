"""NetCDF files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from invframe.core.fields import Axis, Field


def write_netcdf(path: Path, fields: Mapping[str, Field], attributes: Mapping[str, Any] | None = None) -> None:
    """Write fields with their coordinates and units, replacing `path` only once all is written.

    An axis that differs from an earlier one of the same name is written as `<axis>_<variable>`.
    """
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
    partial = path.with_name(f".{path.name}.partial")
    xr.Dataset(variables, coordinates, attributes).to_netcdf(partial, engine="h5netcdf")
    partial.replace(path)
