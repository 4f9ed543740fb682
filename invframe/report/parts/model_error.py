"""The error of a result against a known earth."""

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import Findings, Report, Results
from invframe.core.errors import InputError
from invframe.core.fields import Field
from invframe.core.region import Region, inside
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.report.panels import compare_fields


@register("model_error")
class ModelError(Report):
    """Draws truth, start and result on one scale, and gives |result - truth| / |truth| as the metric NAME.

    NAME_start is the same for the start, and NAME_ratio the first over the second.
    """

    of: Reference
    """The node to score."""
    truth: Reference
    """The node that holds the true values; it is interpolated onto the result's grid."""
    region: Region = {}
    """The part to score; by default all."""

    def check_inputs(self, name: str, context: Context) -> None:
        try:
            space, truth = context.space(self.of), context.space(self.truth)
        except InputError:  # they have a value for each gather
            return
        if extra := [axis for axis in truth.names if axis not in space.names]:
            raise InputError(f"axes do not join: the truth {truth} has '{extra[0]}', which {space} lacks")
        if not inside(self.region, space).any():
            raise InputError(f"the truth is zero or absent in this region of {space}; choose another")

    def examine(self, name: str, results: Results) -> Findings:
        result = results.field(self.of)
        truth, start = (each.sampled_on(result.space) for each in (results.field(self.truth), results.start(self.of)))
        scored = inside(self.region, result.space)
        if not (size := np.linalg.norm(truth.values[scored])):
            raise InputError(f"the truth is zero or absent in this region of {result.space}; choose another")
        after, before = (float(np.linalg.norm((each.values - truth.values)[scored]) / size) for each in (result, start))
        metrics = {name: after, f"{name}_start": before} | ({f"{name}_ratio": after / before} if before else {})
        fields: dict[str, Field] = {"truth": truth, "start": start, "result": result}
        return Findings(metrics, {name: compare_fields(self.of, fields)})
