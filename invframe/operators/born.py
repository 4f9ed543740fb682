"""The Jacobian of another operator, as a linear operator of its own."""

from collections.abc import Sequence

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.fields import Array
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("born")
class Born(OperatorPart):
    """J x: the first-order change of the operator `of` when its input `wrt` changes by x.

    For a wave equation this is Born modelling, the singly scattered waves, and its adjoint is reverse-time
    migration. The background is the inputs of `of` as they stand when the stage starts.
    """

    linear_in = (("x",),)

    of: Reference
    """The operator, such as a wave equation in a smooth model."""
    wrt: str = "vp"
    """Its input that changes."""
    relative: bool = False
    """Whether x is the change over the background, such as dvp/vp."""

    def build(self, context: Context) -> Operator:
        operator, inputs = context.differentiable(self.of, [self.wrt])
        inputs[self.wrt].space.require(context.space(self.inputs["x"]), f"'{self.inputs['x']}'")
        background = {port: field.values for port, field in inputs.items()}
        return _Born(operator, background, self.wrt, background[self.wrt] if self.relative else 1.0)


class _Born(Operator):
    def __init__(self, operator: Operator, background: Arrays, port: str, scale: Array | float) -> None:
        self.operator, self.background, self.port, self.scale = operator, background, port, scale
        self.output, self.memory = operator.output, operator.memory

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        modelled, matrix = self.operator.linearize(self.background, [self.port])
        inner = Jacobian.of(matrix, self.background, [self.port], modelled)

        def push(changes: Arrays) -> Array:
            if not np.any(changes["x"]):  # as at the start of a solve; this saves a simulation
                return np.zeros(self.output.shape)
            return inner.push({self.port: self.scale * changes["x"]})

        def pull(weights: Array) -> Arrays:
            return {"x": self.scale * inner.pull(weights)[self.port]}

        value = push(inputs)
        return value, Jacobian(inputs, wrt, value, push, pull)

    def illumination(self, inputs: Arrays, ports: Sequence[str]) -> Arrays:
        lit = self.operator.illumination(self.background, [self.port])
        return {"x": lit[self.port]} if self.port in lit else {}
