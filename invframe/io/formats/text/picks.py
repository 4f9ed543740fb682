"""Writing first-break picks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.io.columns import Column
from invframe.io.files import replacing
from invframe.io.formats.text.delimited import write_table

PICK_SUFFIXES = (".sgt", ".csv")
_ENDS = ("source", "receiver")


def write_picks(path: Path, table: Sequence[Column], datum: float = 0.0) -> None:
    """Write picks as CSV or in pyGIMLi's format, with z as minus the elevation; z = 0 was at the elevation `datum`."""
    columns = {column.name: column for column in table}
    if missing := [name for name in ("source_x", "receiver_x", "time") if name not in columns]:
        raise InputError(f"{path.name} is for picks, and these data have no {missing[0]}; write CSV or NetCDF (.nc)")
    for end in _ENDS:
        for name, origin in ((f"{end}_y", 0.0), (f"{end}_z", datum)):
            values = columns[name].values if name in columns else np.zeros(table[0].values.size)
            columns[name] = Column(name, values - origin, "m")
    for name in columns.keys() & {"time", "err"}:
        columns[name] = Column(name, columns[name].values.round(6), "s")
    if not any(columns[f"{end}_y"].values.any() for end in _ENDS):
        del columns["source_y"], columns["receiver_y"]
    if path.suffix.lower() == ".csv":
        write_table(path, list(columns.values()))
    else:
        _write_unified(path, {name: column.values for name, column in columns.items()})


def _write_unified(path: Path, columns: dict[str, Array]) -> None:
    """Write the stations, then each pick with the numbers of its two."""
    axes = "xyz" if "source_y" in columns else "xz"
    ends = np.concatenate([np.stack([columns[f"{end}_{axis}"] for axis in axes], axis=1) for end in _ENDS])
    ends[:, -1] *= -1
    stations, numbers = np.unique(ends.round(3) + 0.0, axis=0, return_inverse=True)
    known = [name for name in ("time", "err") if name in columns]
    picks = np.column_stack([*numbers.reshape(2, -1) + 1, *(columns[name] for name in known)])
    picks = picks[np.isfinite(picks).all(axis=1)]
    titles = ("x y z" if len(axes) == 3 else "x y", "s g t err" if len(known) == 2 else "s g t")
    with replacing(path) as partial, partial.open("w", encoding="ascii") as file:
        for title, rows in zip(titles, (stations, picks), strict=True):
            np.savetxt(file, rows, "%.12g", header=f"{len(rows)}\n# {title}", comments="")
