"""Giving a field one more axis."""

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("repeat")
class Repeat(OperatorPart):
    """Repeat a field along a new first axis, as the start of an unknown that may vary along it."""

    tracks_unit = True
    linear_in = (("x",),)

    axis: str
    """The name of the new axis."""
    like: Reference
    """The node that has that axis."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        if self.axis in space.names:
            raise InputError(f"'{self.inputs['x']}' has an axis '{self.axis}' already; use it without `repeat`")
        output = Space((context.space(self.like).axis(self.axis), *space.axes), space.unit)
        return LinearMap.between(space, output, lambda x: np.repeat(x[None], output.shape[0], 0), lambda y: y.sum(0))
