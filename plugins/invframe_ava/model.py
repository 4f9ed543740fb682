"""The reflectivity of a gather from its intercept and gradient."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from invframe import Array, Arrays, Context, InputError, Jacobian, Operator, OperatorPart, Reference, Space, register
from invframe_ava.rays import Rays

if TYPE_CHECKING:
    from invframe_ava.interpolation import Interpolation


@register("ava_reflectivity")
class AvaReflectivity(OperatorPart):
    """r(t, h) = sum over t0 of [a(t0) + b(t0) sin^2 angle(t0, h)] delta(t - T(t0, h)) (Routh et al., 2003).

    The inputs `intercept` a and `gradient` b share one axis, the zero-offset time. Each sample is moved to T as a
    band-limited spike of unchanged height, so a wavelet that `convolve` then applies is never stretched.

    a and b are [time], and the result is a gather [trace, time] at the offsets h.
    """

    ports = ("intercept", "gradient")
    linear_in = (("intercept", "gradient"),)

    like: Reference
    """The gather that gives the traces and times of the result."""
    rays: Rays
    """The moveout and the angles."""

    def build(self, context: Context) -> Operator:
        from invframe_ava.interpolation import Interpolation

        gather, model = context.space(self.like), context.space(self.inputs["intercept"])
        if model.names != ("time",):
            raise InputError(f"'{self.inputs['intercept']}' must have the one axis time, not {model}")
        model.require(context.space(self.inputs["gradient"]), f"'{self.inputs['gradient']}'")
        arrivals = self.rays.trace(context, gather, model.axes[0])
        return _Reflections(gather.with_unit("1"), Interpolation(arrivals.times, gather.axes[1]), arrivals.sines**2)


class _Reflections(Operator):
    def __init__(self, output: Space, moveout: Interpolation, squared_sines: Array) -> None:
        self.output, self.moveout, self.squared_sines = output, moveout, squared_sines

    def apply(self, inputs: Arrays) -> Array:
        return self.moveout.scatter(inputs.get("intercept", 0.0) + inputs.get("gradient", 0.0) * self.squared_sines)

    def _pull(self, weights: Array) -> Arrays:
        flat = self.moveout.read(weights)
        return {"intercept": flat.sum(0), "gradient": (flat * self.squared_sines).sum(0)}

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        value = self.apply(inputs)
        return value, Jacobian(inputs, wrt, value, self.apply, self._pull)
