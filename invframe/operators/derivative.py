"""Finite differences along named axes."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register


@register("derivative")
class Derivative(OperatorPart):
    """Differences between neighbours along each of some axes, stacked along a new first axis `component`.

    They are zero where a neighbour is missing. The l2 norm of them measures roughness, the l21 norm total variation.
    """

    linear_in = (("x",),)

    axes: list[str] | None = None
    """The axes to differentiate along; by default all."""
    order: Literal[1, 2] = 1
    """1 for slope, 2 for curvature."""
    weights: dict[str, PositiveFloat] = {}
    """A factor for the derivative along an axis, such as {x: 5} to favour flat layers."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        names = self.axes or space.names
        if stray := [name for name in self.weights if name not in names]:
            raise InputError(f"`weights` names '{stray[0]}', which is not among the axes {', '.join(names)}; remove it")
        stencils = [(space.index(name), self._factors(space.axis(name), len(space.axes))) for name in names]

        def forward(values: Array) -> Array:
            result = np.zeros((len(names), *space.shape))
            for component, (position, factors) in zip(result, stencils, strict=True):
                change = values.swapaxes(0, position)
                for factor in factors:
                    change = (change[1:] - change[:-1]) * factor
                component.swapaxes(0, position)[self.order - 1 : -1] = change
            return result

        def adjoint(weights: Array) -> Array:
            result = np.zeros(space.shape)
            for component, (position, factors) in zip(weights, stencils, strict=True):
                change = component.swapaxes(0, position)[self.order - 1 : -1]
                for factor in reversed(factors):
                    scaled, change = change * factor, np.zeros((len(change) + 1, *change.shape[1:]))
                    change[1:] = scaled
                    change[:-1] -= scaled
                result += change.swapaxes(0, position)
            return result

        unit = f"({space.unit})/{space.axis(names[0]).unit or 'sample'}{'^2' * (self.order - 1)}"
        output = Space((Axis("component", np.arange(len(names))), *space.axes), unit, space.headers)
        return LinearMap.between(space, output, forward, adjoint)

    def _factors(self, axis: Axis, dimensions: int) -> list[Array]:
        """Return the reciprocal spacing for each round of differences."""
        if axis.size <= self.order or not np.all(np.diff(axis.values)):
            raise InputError(
                f"axis '{axis.name}' needs more than {self.order} distinct samples; leave it out of `axes`"
            )
        gaps = np.diff(axis.values).astype(float).reshape(-1, *[1] * (dimensions - 1))
        return [self.weights.get(axis.name, 1.0) / gaps, 2 / (gaps[1:] + gaps[:-1])][: self.order]
