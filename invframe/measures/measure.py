"""The contract of measures, and the plain difference."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from invframe.core.context import Context
from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import Part, register


class Measure(Part):
    """A comparison of predicted data p with observed data d, which gives the residuals r(p, d) for a norm to add up.

    Gauss-Newton methods use the Jacobian of r. For a measure that has only a value, subclass `ScalarMeasure`.
    """

    kind = "measure"
    default_use = "difference"
    linear: ClassVar[bool] = False
    """Whether r is an affine function of p."""
    subtracts: ClassVar[bool] = False
    """Whether r is p - d itself."""

    @abstractmethod
    def build(self, space: Space, context: Context) -> Operator:
        """Return r as an operator of the inputs `predicted` and `observed`, both on `space`.

        It is differentiated only with respect to `predicted`.
        """

    def baseline(self, operator: Operator, observed: Array) -> Array:
        """Return the residuals at which the misfit counts as 1: by default those of a prediction of zero."""
        return operator.apply({"predicted": np.zeros_like(observed), "observed": observed})


@register("difference")
class Difference(Measure):
    """The residual of each sample: r = p - d, for predicted data p and observed data d."""

    linear = subtracts = True

    def build(self, space: Space, context: Context) -> Operator:
        return _Difference(space)


class _Difference(Operator):
    def __init__(self, output: Space) -> None:
        self.output = output

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        def push(changes: Arrays) -> Array:
            return np.asarray(changes.get("predicted", 0.0) - changes.get("observed", 0.0))

        def pull(weights: Array) -> Arrays:
            return {port: weights if port == "predicted" else -weights for port in wrt}

        value = push(inputs)
        return value, Jacobian(inputs, wrt, value, push, pull)


class ScalarMeasure(Measure):
    """A measure that gives each trace a value f >= 0 and its derivative, and has no residual for each sample.

    The trace's one residual is then r = sqrt(2 f). With the l2 norm, the misfit and its gradient are exactly
    those of the sum of f; a robust norm discounts whole traces; Gauss-Newton sees one direction in each trace.
    """

    @abstractmethod
    def compare(self, predicted: Array, observed: Array, space: Space) -> tuple[Array, Array]:
        """Return f and df/dp. The data and df/dp have the shape [..., time] of `space`, and f the shape [...]."""

    def build(self, space: Space, context: Context) -> Operator:
        if not space.axes:
            raise InputError(f"the measure '{self.use}' compares traces, not single numbers; use `difference`")
        return _RootOfValue(self, space)


def by_trace(space: Space, unit: str) -> Space:
    """Return the space of one number for each trace of `space`."""
    headers = {name: header for name, header in space.headers.items() if header.along != space.names[-1]}
    return Space(space.axes[:-1], unit, headers)


def trace_jacobian(inputs: Arrays, wrt: Sequence[str], residuals: Array, slope: Array) -> Jacobian:
    """Return the Jacobian of one residual for each trace, whose derivative for that trace's samples is `slope`."""
    return Jacobian(
        inputs,
        wrt,
        residuals,
        lambda changes: np.sum(slope * changes["predicted"], axis=-1),
        lambda weights: {"predicted": slope * np.asarray(weights)[..., None]},
    )


class _RootOfValue(Operator):
    def __init__(self, measure: ScalarMeasure, space: Space) -> None:
        self.measure, self.space, self.output = measure, space, by_trace(space, "1")

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        values, derivative = self.measure.compare(inputs["predicted"], inputs["observed"], self.space)
        residuals = np.asarray(np.sqrt(2 * np.maximum(values, 0.0)))
        if residuals.shape != self.output.shape:
            raise InputError(f"'{self.measure.use}' must give one value for each trace, on {self.output}")
        slope = derivative / np.where(residuals > 0, residuals, np.inf)[..., None]
        return residuals, trace_jacobian(inputs, wrt, residuals, slope)
