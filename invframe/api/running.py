"""Running a recipe from Python."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from invframe.api.arguments import Overrides, RecipeArgument, composed
from invframe.recipe.inputs import RUNS
from invframe.runs.console import log, printing
from invframe.runs.interrupts import StoppedError
from invframe.runs.job import Origin, run_job
from invframe.runs.loading import load

if TYPE_CHECKING:
    import xarray as xr


def run(recipe: RecipeArgument, overrides: Overrides = (), data: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Run a recipe as `invframe run` would, and return its result as `load` does.

    Args:
        recipe: The name of a shipped recipe, a YAML file, or a dict of what such a file would hold.
        overrides: Values by dotted key, or the `key=value` texts of the command line.
        data: DataArrays, Fields or Gathers that take the place of nodes under `data`, or add some. Shot records
            are [gather, trace, time], with coordinates such as source_x and receiver_x on [gather, trace].

    Raises:
        InputError: The recipe, an override or the data are at fault.

    Example:
        >>> result = invframe.run("fwi_acoustic", {"stages.multiscale.solver.iterations": 5})
        >>> result.vp.plot(x="x", yincrease=False)
    """
    request = composed(recipe, overrides, data, RUNS / "given")
    with printing():
        try:
            return load(run_job(request.raw, request.folder, Origin(request.overrides)).folder)
        except StoppedError as stopped:
            log.info(stopped)
            raise KeyboardInterrupt from None
