"""Running recipes and loading their results from Python."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from invframe.core.errors import InputError, warn
from invframe.runtime.console import log, printing
from invframe.runtime.interrupts import StoppedError
from invframe.runtime.record import status_of

if TYPE_CHECKING:
    import xarray as xr


def run(recipe: str | os.PathLike[str], overrides: Mapping[str, Any] | Sequence[str] = ()) -> xr.Dataset:
    """Run a recipe as `invframe run` would, and return its result as `load` does.

    `recipe` is the name of a shipped recipe or a YAML file. `overrides` are values by dotted key,
    or the `key=value` texts of the command line. A mistake in either raises InputError.
    """
    from invframe.recipe.compose import compose_config, composition_errors, raw_recipe
    from invframe.recipe.overrides import spell
    from invframe.recipe.user_files import SUFFIXES
    from invframe.runtime.job import Origin, run_job

    if isinstance(overrides, Mapping):
        overrides = [f"{key}={spell(value)}" for key, value in overrides.items()]
    lines = [overrides] if isinstance(overrides, str) else list(overrides)
    name = os.fspath(recipe)
    config = compose_config([name if name.lower().endswith(SUFFIXES) else f"recipe={spell(name)}", *lines])
    with composition_errors():
        folder = Path(config.hydra.run.dir)
    with printing():
        try:
            return load(run_job(raw_recipe(config), folder, Origin(lines)).folder)
        except StoppedError as stopped:
            log.info(stopped)
            raise KeyboardInterrupt from None


def load(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Return the result of a past run. Its attributes hold the metrics, and the run's `folder`."""
    import xarray as xr

    path = Path(folder).expanduser().absolute()
    if not (path / "result.nc").is_file():
        inside = [each.parent for each in sorted(path.glob("*/result.nc"))]
        cure = f"name one run's folder, such as {inside[-1]}" if inside else "name the folder of a run that has ended"
        raise InputError(f"{path} holds no result.nc; {cure}.")
    result = xr.load_dataset(path / "result.nc", engine="h5netcdf", decode_timedelta=False)
    from invframe.runtime.outcome import RESULT_VERSION

    if result.attrs.get("invframe_format", RESULT_VERSION) > RESULT_VERSION:
        raise InputError(f"{path} was written by a later invframe; upgrade to read it.")
    if status_of(path)[0] not in ("finished", "waiting"):
        warn(f"the run in {path} has not finished; this is its best model so far.")
    metrics = json.loads(file.read_text()) if (file := path / "metrics.json").is_file() else {}
    return result.assign_attrs(metrics, folder=str(path))
