"""Solving for the reciprocal of an unknown."""

import numpy as np
from pylops import Diagonal, LinearOperator

from invframe.core.errors import InputError
from invframe.core.fields import Array, Field
from invframe.core.registry import register
from invframe.unknowns.unknown import Parameterization, Variables


@register("reciprocal")
class Reciprocal(Parameterization):
    """Move 1 / x in place of x: attenuation for Q, or slowness for velocity. It needs positive, finite bounds."""

    def build(self, start: Field, lower: Array, upper: Array) -> Variables:
        if not (np.all(lower > 0) and np.isfinite(upper).all()):
            raise InputError("the unknown needs a positive lower bound and an upper bound; add `bounds`")
        return _Reciprocals(start)


class _Reciprocals(Variables):
    def __init__(self, start: Field) -> None:
        unit = start.space.unit
        self.start = Field(1 / start.values, start.space.with_unit(unit if unit in ("", "1") else f"1/({unit})"))

    def expand(self, variables: Array) -> tuple[Array, LinearOperator]:
        values = 1 / variables
        return values, Diagonal(-(values.ravel() ** 2))

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        return 1 / upper, 1 / lower
