"""Reading the result of a past run."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.core.errors import InputError, warn
from invframe.runs.record import RESULT_VERSION, status_of

if TYPE_CHECKING:
    import xarray as xr


def load(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Return the result of a past run. Its attributes hold the metrics, and the run's `folder`."""
    import xarray as xr

    path = Path(folder).expanduser().absolute()
    if not (path / "result.nc").is_file():
        inside = [each.parent for each in sorted(path.glob("*/result.nc"))]
        cure = f"name one run's folder, such as {inside[-1]}" if inside else "name the folder of a run that has ended"
        raise InputError(f"{path} holds no result.nc; {cure}.")
    result = xr.load_dataset(path / "result.nc", engine="h5netcdf", decode_timedelta=False)
    if result.attrs.get("invframe_format", RESULT_VERSION) > RESULT_VERSION:
        raise InputError(f"{path} was written by a later invframe; upgrade to read it.")
    if status_of(path)[0] not in ("finished", "waiting"):
        warn(f"the run in {path} has not finished; this is its best model so far.")
    metrics = json.loads(file.read_text()) if (file := path / "metrics.json").is_file() else {}
    return result.assign_attrs(metrics, folder=str(path))
