"""Solving for the logarithm of an unknown."""

import numpy as np
from pylops import Diagonal, LinearOperator

from invframe.core.errors import InputError
from invframe.core.fields import Array, Field
from invframe.core.registry import register
from invframe.unknowns.unknown import Parameterization, Variables


@register("logarithm")
class Logarithm(Parameterization):
    """Move ln x in place of x, which stays positive and changes by factors. It needs a positive start."""

    def build(self, start: Field, lower: Array, upper: Array) -> Variables:
        if not start.values.min() > 0:
            raise InputError(f"the start must be positive, but falls to {start.values.min():g}; raise it")
        return _Logarithms(start)


class _Logarithms(Variables):
    def __init__(self, start: Field) -> None:
        self.start = Field(np.log(start.values), start.space.with_unit("1"))

    def expand(self, variables: Array) -> tuple[Array, LinearOperator]:
        values = np.exp(variables)
        return values, Diagonal(values.ravel())

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(lower, 0)), np.log(upper)
