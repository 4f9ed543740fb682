"""Writing data in the format that a file's suffix names."""

from pathlib import Path

from invframe.core.errors import InputError
from invframe.core.fields import Field
from invframe.core.gathers import Gathers
from invframe.io.netcdf import write_netcdf


def write_file(path: Path, data: Field | Gathers, name: str = "values") -> None:
    """Write a field or gathers; `name` is the variable or column that holds the values."""
    if path.suffix != ".nc" or isinstance(data, Gathers):
        raise InputError(f"cannot write {path.name}; use the suffix .nc")
    write_netcdf(path, {name: data})
