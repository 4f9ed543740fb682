"""Trace normalisation."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from invframe.core.context import Context
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.operators.traces.measured import Focus, MeasuredWithin


@register("normalize_traces")
class NormalizeTraces(MeasuredWithin):
    """Divide each trace x by n = |W x|, which removes any positive gain. A trace with n = 0 becomes zero.

    The derivative is dx / n - x <W x, W dx> / n^3.
    """

    floor: float = Field(0.0, ge=0, lt=1)
    """A trace also becomes zero if its n is below this share of the gather's rms n. That drops modelled traces that
    no wave has reached, whose rounding errors would rule the gradient."""

    def build(self, context: Context) -> Operator:
        space, focus = self.focus(context)
        return _Normalize(space.with_unit("1"), focus, self.floor)


class _Normalize(Operator):
    def __init__(self, output: Space, focus: Focus, floor: float) -> None:
        self.output, self.focus, self.floor = output, focus, floor

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        traces = np.asarray(inputs["x"], float)
        seen = self.focus.forward(traces)
        norms = np.sqrt(_inner(seen, seen))
        dead = norms <= self.floor * np.sqrt(np.mean(norms**2))
        gains = np.divide(1.0, norms, out=np.zeros_like(norms), where=~dead)
        value, normal = gains * traces, self.focus.adjoint(gains * seen)

        def push(changes: Arrays) -> Array:
            return gains * (changes["x"] - value * _inner(normal, changes["x"]))

        def pull(weights: Array) -> Arrays:
            return {"x": gains * (weights - normal * _inner(value, weights))}

        return value, Jacobian(inputs, wrt, value, push, pull)


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("...t,...t->...", first, second)[..., None]
