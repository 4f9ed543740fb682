"""Between fields and xarray's labelled arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Axis, Field, Header, Space
from invframe.core.gathers import GatherList, Gathers
from invframe.io.quantities import check_size
from invframe.io.units import in_si

if TYPE_CHECKING:
    import xarray as xr

_GATHER_AXES = ("gather", "shot", "cdp")


def to_data_array(field: Field, name: str, gathers: Sequence[Space] = ()) -> xr.DataArray:
    """Return a field with its coordinates and units.

    If it stacks `gathers` of traces, their headers become coordinates on (gather, trace), NaN where one is padded.
    """
    import xarray as xr

    def unit(text: str) -> dict[str, str]:
        return {"units": text} if text else {}

    space = field.space
    coordinates: dict[str, Any] = {
        key: (each.along, each.values, unit(each.unit)) for key, each in space.headers.items()
    }
    coordinates |= {axis.name: (axis.name, axis.values, unit(axis.unit)) for axis in space.axes}
    for key, first in gathers[0].headers.items() if gathers else ():
        if first.along == "trace" and "trace" in space.names and all(key in each.headers for each in gathers):
            stacked = len(space.axes) > len(gathers[0].axes)
            values = np.full((len(gathers), space.axis("trace").size if stacked else 1), np.nan)
            for row, each in zip(values, gathers, strict=True):
                row[: each.headers[key].values.size] = each.headers[key].values
            dimensions = (space.names[0], "trace") if stacked else "trace"
            coordinates[key] = (dimensions, values if stacked else values[:, 0], unit(first.unit))
    return xr.DataArray(field.values, coordinates, space.names, name, unit(space.unit))


def from_data_array(array: xr.DataArray, *, single_traces: bool = False) -> Field | Gathers:
    """Return a labelled array in SI units, as gathers if its first dimension is gather, shot or cdp and the next trace.

    With `single_traces`, each row of a section (trace, time) is a gather.
    """
    first, *rest = array.dims or [None]
    if (first in _GATHER_AXES and rest[:1] == ["trace"]) or (single_traces and rest == ["time"]):
        numbers = array[first].values if first in array.coords else np.arange(1, array.shape[0] + 1)
        if rest == ["time"]:
            section = array.drop_vars([first], errors="ignore").rename({first: "trace"})
            gathers = [section[index : index + 1] for index in range(len(section))]
        else:
            gathers = [_with_own_source(_without_padding(each)) for each in array]
        return GatherList(
            [labelled_field(each) for each in gathers], Axis("trace" if first == "trace" else "gather", numbers)
        )
    return labelled_field(array)


def _with_own_source(gather: xr.DataArray) -> xr.DataArray:
    """Return a gather in which a source that is given once is given for each trace."""
    once = [each for name, each in gather.coords.items() if str(name).startswith("source_") and not each.ndim]
    size = gather.sizes["trace"]
    return gather.assign_coords({each.name: ("trace", np.full(size, each.item()), each.attrs) for each in once})


def _without_padding(gather: xr.DataArray) -> xr.DataArray:
    headers = [each.values for each in gather.coords.values() if each.dims == ("trace",) and each.dtype.kind == "f"]
    return gather[~np.isnan(headers).all(axis=0)] if headers else gather


def labelled_field(array: xr.DataArray) -> Field:
    """Return a labelled array as one field, in SI units."""

    def in_units(variable: xr.DataArray, name: str, values: Any) -> tuple[Any, str]:
        if variable.dtype.kind not in "fiub":
            raise InputError(f"'{name}' holds {variable.dtype}; give real numbers")
        return in_si(values, str(variable.attrs.get("units", "")), name, f"'{name}'")

    axes = []
    # result.nc tells an axis from another of its name by the variable's, as in time_wavelet.
    own = {name: short for name in array.dims if (short := re.sub(r"^(time|[xyz])_\w+$", r"\1", str(name))) != name}
    array = array.rename({name: short for name, short in own.items() if short not in array.coords})
    for name in map(str, array.dims):
        axes.append(Axis(name, *in_units(array[name], name, array[name].values)))
        if axes[-1].unit and name not in array.coords:
            raise InputError(f"its dimension '{name}' has no coordinates; give them with `assign_coords({name}=...)`")
    headers = {
        str(name): Header(str(each.dims[0]), *in_units(each, str(name), each.values))
        for name, each in array.coords.items()
        if each.ndim == 1 and name not in array.dims and each.dtype.kind in "fiu"
    }
    values, unit = in_units(array, str(array.name or "values"), array.values)
    check_size(values, unit, f"'{array.name}'")
    return Field(np.asarray(values, float), Space(tuple(axes), unit or "1", headers))
