"""Sums and products of fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register


@dataclass(frozen=True)
class _Spread:
    """Repeats an array along the axes that its space lacks."""

    shape: tuple[int, ...]
    missing: tuple[int, ...]

    @classmethod
    def between(cls, source: Space, target: Space, what: str) -> "_Spread":
        source.require_within(target, what)
        return cls(target.shape, tuple(index for index, name in enumerate(target.names) if name not in source.names))

    def forward(self, values: Array) -> Array:
        return np.broadcast_to(np.expand_dims(values, self.missing), self.shape) if self.missing else values

    def adjoint(self, values: Array) -> Array:
        return values.sum(self.missing) if self.missing else values


class _Sum(Operator):
    def __init__(self, output: Space, spread: _Spread | None, factors: tuple[float, float], constant: float) -> None:
        self.output, self.spread, self.factors, self.constant = output, spread, factors, constant

    def _combine(self, arrays: Arrays, total: Array | float) -> Array:
        if "x" in arrays:
            total = total + self.factors[0] * arrays["x"]
        if self.spread and "y" in arrays:
            total = total + self.factors[1] * self.spread.forward(arrays["y"])
        return np.asarray(total)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        def pull(weights: Array) -> Arrays:
            pulled = {"x": self.factors[0] * weights}
            if self.spread and "y" in wrt:
                pulled["y"] = self.factors[1] * self.spread.adjoint(weights)
            return pulled

        value = self._combine(inputs, self.constant)
        return value, Jacobian(inputs, wrt, value, lambda changes: self._combine(changes, 0.0), pull)


@register("add")
class Add(OperatorPart):
    """x_factor x + y_factor y + constant. y may be left out, or lack some axes of x."""

    tracks_unit = True
    optional_ports = ("y",)
    same_unit = ("x", "y")
    linear_in = (("x", "y"),)

    x_factor: float = 1.0
    """The factor on x."""
    y_factor: float = 1.0
    """The factor on y; -1 subtracts it."""
    constant: float = 0.0
    """A number to add, in the unit of the result."""
    unit: str | None = None
    """The unit of the result; by default that of x."""

    def passed_input(self) -> str | None:
        return "x" if self.x_factor == 1 else None

    def check_units(self, units: Mapping[str, str]) -> None:
        if abs(self.x_factor) == abs(self.y_factor):  # unequal factors may carry units, as g does in v0 + g z
            super().check_units(units)

    def build(self, context: Context) -> Operator:
        space, spread = context.space(self.inputs["x"]), None
        if "y" in self.inputs:
            spread = _Spread.between(context.space(self.inputs["y"]), space, f"'{self.inputs['y']}'")
        elif self.y_factor != 1:
            raise InputError("`y_factor` has nothing to act on; give an input y")
        return _Sum(space.with_unit(self.unit or space.unit), spread, (self.x_factor, self.y_factor), self.constant)


class Subtraction(Add):
    """x - y + constant, by which a regularizer or an equality takes off its reference."""

    use: str = "subtract"


class _Product(Operator):
    def __init__(self, output: Space, spread: _Spread) -> None:
        self.output, self.spread = output, spread

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        x, y = inputs["x"], self.spread.forward(inputs["y"])

        def push(changes: Arrays) -> Array:
            return np.asarray(sum(y * changes[p] if p == "x" else x * self.spread.forward(changes[p]) for p in wrt))

        def pull(weights: Array) -> Arrays:
            return {port: y * weights if port == "x" else self.spread.adjoint(x * weights) for port in wrt}

        return x * y, Jacobian(inputs, wrt, x, push, pull)


@register("multiply")
class Multiply(OperatorPart):
    """x y, value by value. y may lack some axes of x."""

    ports = ("x", "y")
    linear_in = (("x",), ("y",))

    unit: str | None = None
    """The unit of the result; by default that of x."""

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        spread = _Spread.between(context.space(self.inputs["y"]), space, f"'{self.inputs['y']}'")
        return _Product(space.with_unit(self.unit or space.unit), spread)
