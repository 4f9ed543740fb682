"""Traces in NetCDF: one variable (trace, time), with the headers as coordinates along `trace`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field
from invframe.io.files import replacing
from invframe.io.formats.netcdf import numeric_variables, open_netcdf, unit_of
from invframe.io.records.recording import CHUNK, DEAD, LENGTHS, NUMBERS, OPTIONAL, Recording, complete, states
from invframe.io.units import in_si

_VERSION_KEY, _VERSION = "invframe_traces_version", 1
_STORED_TOGETHER = 2**11  # values in a chunk of the file
_DIMENSIONS = ("trace", "time")


def trace_variables(path: Path) -> list[str]:
    """Return the variables of a NetCDF file that are (trace, time), `traces` alone if it is one of them."""
    with open_netcdf(path) as dataset:
        names = [name for name in numeric_variables(dataset) if dataset[name].dims == _DIMENSIONS]
    return ["traces"] if "traces" in names else names


class NetcdfTraces(Recording):
    """The traces of a NetCDF file."""

    description = "NetCDF traces"

    def __init__(self, path: Path) -> None:
        self.path, names = path, trace_variables(path)
        if len(names) != 1:
            raise InputError(f"{path} has no variable traces(trace, time); read other arrays with `use: grid`")
        self.name = names[0]
        with open_netcdf(path) as dataset:
            if dataset.attrs.get(_VERSION_KEY, _VERSION) > _VERSION:
                raise InputError(f"{path} was written by a newer invframe; upgrade to read it")
            variable = dataset[self.name]
            (size, count), self.unit = variable.shape, unit_of(variable) or "1"
            if not variable.size:
                raise InputError(f"{path} holds no samples")
            together = max(1, CHUNK // count)
            pieces = (variable[first : first + together].values.astype(float) for first in range(0, size, together))
            headers = {"count": np.full(size, count), "state": np.concatenate([states(each) for each in pieces])}
            for name in (*LENGTHS, *NUMBERS, *OPTIONAL, "live"):
                if name in dataset.variables and dataset[name].dims == ("trace",):
                    values, _ = in_si(dataset[name].values, unit_of(dataset[name]), name, f"'{name}' in {path}")
                    if not np.isfinite(values).all():
                        raise InputError(f"'{name}' in {path} has values that are not finite; mend them")
                    headers[name] = values.astype(float if name in LENGTHS or OPTIONAL.get(name) else int)
            if "live" in headers:
                headers["state"][headers.pop("live") == 0] = DEAD
            if "time" in dataset.coords and count > 1 and (unit_of(dataset.time) or dataset.time.dtype.kind == "f"):
                time = Axis("time", *in_si(dataset.time.values, unit_of(dataset.time), "time", f"the time in {path}"))
                headers |= {"start": np.full(size, float(time.values[0])), "step": np.full(size, time.step)}
        self.headers = complete(headers)

    def samples(self, rows: Array) -> Array:
        with open_netcdf(self.path) as dataset:
            return dataset[self.name][rows].values.astype(float)


def write_traces(path: Path, blocks: Iterable[Field], name: str = "traces") -> None:
    """Write fields of (trace, time) one after another, holding one in memory at a time."""
    import h5netcdf

    with replacing(path) as partial, h5netcdf.File(partial, "w") as file:

        def variable(key: str, dimensions: tuple[str, ...], kind: DTypeLike, unit: str, chunks: tuple[int, ...]) -> Any:
            if key not in file.variables:
                file.create_variable(key, dimensions, kind, chunks=chunks).attrs.update({"units": unit} if unit else {})
            return file[key]

        file.attrs[_VERSION_KEY], written, first = _VERSION, 0, None
        for block in blocks:
            space, time = block.space, block.space.axes[1]
            if first is None:
                first, file.dimensions = time, {"trace": None, time.name: time.size}
                variable(time.name, (time.name,), time.values.dtype, time.unit, (time.size,))[:] = time.values
            if not first.matches(time):
                raise InputError(f"gathers on different axes cannot share {path.name}: {first} and {time}")
            rows = slice(written, written := written + space.shape[0])
            file.resize_dimension("trace", written)
            variable(name, space.names, float, space.unit, (1 + _STORED_TOGETHER // time.size, time.size))[rows] = (
                block.values
            )
            for key, header in space.headers.items():
                if header.along == "trace" and key != name:
                    kind = float if header.unit else header.values.dtype
                    variable(key, ("trace",), kind, header.unit, (_STORED_TOGETHER,))[rows] = header.values
        file[name].attrs["coordinates"] = " ".join(key for key in file.variables if file[key].dimensions == ("trace",))
