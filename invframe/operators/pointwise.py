"""Functions of each value on its own."""

from collections.abc import Sequence

import numpy as np
from pydantic import NonNegativeFloat

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register


@register("power")
class Power(OperatorPart):
    """x^exponent; -1 turns velocity into slowness."""

    tracks_unit = True

    exponent: float
    """The exponent."""
    unit: str | None = None
    """The unit of the result; by default that of x, raised likewise."""

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        raised = space.unit if space.unit in ("", "1") else f"({space.unit})^{self.exponent:g}"
        return _Power(space.with_unit(self.unit or raised), self.exponent)


class _Power(Operator):
    def __init__(self, output: Space, exponent: float) -> None:
        self.output, self.exponent = output, exponent

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        if (self.exponent < 0 or self.exponent % 1) and inputs["x"].min() <= 0:
            raise InfeasibleError(f"the power {self.exponent:g} needs positive values; bound its input")
        value, slope = inputs["x"] ** self.exponent, self.exponent * inputs["x"] ** (self.exponent - 1)
        return value, Jacobian(inputs, wrt, value, lambda changes: slope * changes["x"], lambda y: {"x": slope * y})


@register("logarithm")
class Logarithm(OperatorPart):
    """ln x, or with the input y, ln(x / y). A regularizer of it measures relative changes."""

    optional_ports = ("y",)
    same_unit = ("x", "y")

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        if "y" in self.inputs:
            space.require(context.space(self.inputs["y"]), f"'{self.inputs['y']}'")
        return _Logarithm(space.with_unit("1"))


class _Logarithm(Operator):
    def __init__(self, output: Space) -> None:
        self.output = output

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        if min(values.min() for values in inputs.values()) <= 0:
            raise InfeasibleError("a logarithm needs positive values; bound its input")
        value = np.log(inputs["x"] / inputs.get("y", 1.0))
        slopes = {port: (1 if port == "x" else -1) / inputs[port] for port in wrt}
        return value, Jacobian(
            inputs,
            wrt,
            value,
            lambda changes: np.asarray(sum(slope * changes[port] for port, slope in slopes.items())),
            lambda weights: {port: slope * weights for port, slope in slopes.items()},
        )


@register("add_noise")
class AddNoise(OperatorPart):
    """Add white Gaussian noise, fixed by the recipe's seed, to synthetic data."""

    tracks_unit = True

    level: NonNegativeFloat
    """The rms of the noise, as a fraction of that of the gather."""

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        return _Noisy(space, self.level * context.generator(f"noise {self.inputs['x']}").standard_normal(space.shape))


class _Noisy(Operator):
    def __init__(self, output: Space, noise: Array) -> None:
        self.output, self.noise = output, noise

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        clean = inputs["x"]
        size = float(np.sqrt(np.mean(np.square(clean, dtype=float))))
        value, slope = clean + size * self.noise, clean / (clean.size * size or 1.0)
        return value, Jacobian(
            inputs,
            wrt,
            value,
            lambda changes: changes["x"] + self.noise * np.vdot(slope, changes["x"]),
            lambda weights: {"x": weights + slope * np.vdot(self.noise, weights)},
        )
