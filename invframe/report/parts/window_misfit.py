"""The fit of the data inside a window."""

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import Findings, Report, Results
from invframe.core.errors import InputError
from invframe.core.fields import Field
from invframe.core.region import Region, inside
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.report.panels import compare_fields


@register("window_misfit")
class WindowMisfit(Report):
    """Gives |predicted - observed| / |observed| in a window as the metric NAME, and draws all three on one scale."""

    predicted: Reference
    """The node that models the data."""
    observed: Reference
    """The node that holds the data."""
    region: Region = {}
    """The window as coordinate intervals, such as {time: [2.2, 2.4]}; by default all."""
    weights: Reference | None = None
    """A node that multiplies both, for a window of any shape."""

    def check_inputs(self, name: str, context: Context) -> None:
        try:
            space, predicted = context.space(self.observed), context.space(self.predicted)
        except InputError:  # they have a value for each gather
            return
        space.require(predicted, f"'{self.predicted}'")
        if not inside(self.region, space).any():
            raise InputError(f"the window holds none of the data in {space}; move it")

    def examine(self, name: str, results: Results) -> Findings:
        observed, predicted = results.field(self.observed), results.field(self.predicted)
        space = observed.space
        space.require(predicted.space, f"'{self.predicted}'")
        window = inside(self.region, space).astype(float)
        if self.weights:
            window *= results.field(self.weights).sampled_on(space).values
        seen, modelled = window * observed.values, window * predicted.values
        if not (size := np.linalg.norm(seen)):
            raise InputError(f"the window holds none of the data in {space}; move it")
        panels = {"observed": seen, "predicted": modelled, "residual": modelled - seen}
        figure = compare_fields("amplitude", {title: Field(values, space) for title, values in panels.items()})
        return Findings({name: float(np.linalg.norm(modelled - seen) / size)}, {name: figure})
