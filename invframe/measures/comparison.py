"""The node that holds a misfit's residuals: a measure, over the standard errors of the data."""

from collections.abc import Collection, Sequence

import numpy as np
from pydantic import PositiveFloat

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Field, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.settings import Reference
from invframe.measures.measure import Measure


class Comparison(OperatorPart):
    """r(predicted, observed) / error. Recipes get one for each misfit, as the node NAME.residual."""

    ports = same_unit = ("predicted", "observed")

    measure: Measure
    error: PositiveFloat | Reference | None = None

    def is_linear(self, ports: Collection[str]) -> bool:
        return self.measure.subtracts or (self.measure.linear and set(ports) <= {"predicted"})

    def passed_input(self) -> str | None:
        return "predicted" if self.measure.subtracts and self.error is None else None

    def _unweighted(self, context: Context) -> Operator:
        space, observed = context.space(self.inputs["predicted"]), context.space(self.inputs["observed"])
        observed.require_within(space, f"'{self.inputs['observed']}'")
        if not self.measure.subtracts:
            space.require(observed, f"'{self.inputs['observed']}'")
        return self.measure.build(space, context)

    def build(self, context: Context) -> Operator:
        operator = self._unweighted(context)
        return _Weighted(
            operator, self._spread(context), None if self.error is None else self.errors(operator.output, context)
        )

    def _spread(self, context: Context) -> tuple[int, ...]:
        """Return the shape in which the observed data broadcast against the predicted."""
        space, observed = context.space(self.inputs["predicted"]), context.space(self.inputs["observed"])
        return tuple(axis.size if axis.name in observed.names else 1 for axis in space.axes)

    def errors(self, space: Space, context: Context) -> Array | float:
        """Return the standard error of each residual on `space`."""
        if not isinstance(self.error, str):
            return self.error or 1.0
        errors = context.field(self.error)
        errors.space.require_within(space, f"its `error` '{self.error}'")
        if not errors.values.min() > 0:
            raise InputError(f"its `error` '{self.error}' must be positive, but falls to {errors.values.min():g}")
        return errors.sampled_on(space).values

    def baseline(self, context: Context) -> Field:
        """Return the residuals at which the misfit counts as 1."""
        operator, observed = self._unweighted(context), context.field(self.inputs["observed"])
        if self.measure.subtracts and self.error is None:
            return observed
        values = observed.sampled_on(context.space(self.inputs["predicted"])).values
        return Field(self.measure.baseline(operator, values) / self.errors(operator.output, context), operator.output)


class _Weighted(Operator):
    def __init__(self, measure: Operator, spread: tuple[int, ...], errors: Array | float | None) -> None:
        self.measure, self.spread, self.errors = measure, spread, errors
        self.output = measure.output if errors is None else measure.output.with_unit("1")
        self.memory = measure.memory

    def _weighted(self, values: Array) -> Array:
        return values if self.errors is None else np.asarray(values / self.errors)

    def _joined(self, inputs: Arrays) -> Arrays:
        observed = np.broadcast_to(inputs["observed"].reshape(self.spread), inputs["predicted"].shape)
        return {"predicted": inputs["predicted"], "observed": observed}

    def apply(self, inputs: Arrays) -> Array:
        return self._weighted(self.measure.apply(self._joined(inputs)))

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        if "observed" in wrt:
            raise InputError("its observed data depend on an unknown that is solved for; swap them with `predicted`")
        joined = self._joined(inputs)
        value, operator = self.measure.linearize(joined, wrt)
        inner = Jacobian.of(operator, joined, wrt, value)
        if self.errors is None:
            return value, inner
        return self._weighted(value), Jacobian(
            inputs,
            wrt,
            value,
            lambda changes: self._weighted(inner.push(changes)),
            lambda weights: inner.pull(self._weighted(weights)),
        )
