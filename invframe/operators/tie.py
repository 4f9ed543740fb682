"""One property of the earth as a function of another."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("tie")
class Tie(OperatorPart):
    """A property that follows x by a power law: factor x^exponent, or start (x / x_start)^exponent.

    The first form is vp = 2 vs, or Gardner's rule, density = 310 vp^0.25. The second keeps whatever relation two
    starting models have at each node; where x_start is 0, as vs is in water, the result stays at its start.

    References:
        Gardner, Gardner and Gregory (1974), Geophysics 39, 770-780.
    """

    exponent: float = 1.0
    """The exponent."""
    factor: PositiveFloat | None = None
    """The factor, in SI units."""
    start: Reference | None = None
    """In place of `factor`, the node that the result equals while x equals `x_start`."""
    x_start: Reference | None = None
    """The starting model of x."""
    unit: str | None = None
    """The unit of the result; by default that of `start`, or else of x."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not bool(self.start) == bool(self.x_start) != bool(self.factor):
            raise ValueError("give either `factor`, or both `start` and `x_start`.")
        return self

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        if not (self.start and self.x_start):
            return _PowerLaw(space.with_unit(self.unit or space.unit), self.exponent, self.factor or 1.0, np.ones(()))
        start, base = (context.field(name).sampled_on(space).values for name in (self.start, self.x_start))
        return _PowerLaw(space.with_unit(self.unit or context.space(self.start).unit), self.exponent, start, base)


class _PowerLaw(Operator):
    def __init__(self, output: Space, exponent: float, factor: Array | float, base: Array) -> None:
        self.output, self.exponent, self.factor, self.tied = output, exponent, factor, base != 0
        self.base = np.where(self.tied, base, 1.0)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        ratio = np.where(self.tied, inputs["x"] / self.base, 1.0)
        if self.exponent != 1 and ratio.min() <= 0:
            raise InfeasibleError(f"a tie by the power {self.exponent:g} needs positive values; bound its input")
        value = self.factor * ratio**self.exponent
        slope = self.tied * self.exponent * self.factor * ratio ** (self.exponent - 1) / self.base
        return value, Jacobian(inputs, wrt, value, lambda changes: slope * changes["x"], lambda y: {"x": slope * y})
