"""Muting the direct waves of a gather, where modelled traces say that they are."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.operators.traces.filters import hilbert


@register("mute_direct")
class MuteDirect(OperatorPart):
    """Mute each trace of x over the strongest arrival of the same trace of `direct`, and by default before it too.

    `direct` is modelled in a smooth earth, or in water alone. Its arrival lasts while its envelope stays above
    `level` times its peak, and the mute tapers off over a quarter of the gather's typical such time. The ends lie on
    samples, so that the derivative for `direct` is zero.
    """

    ports = ("x", "direct")
    linear_in = (("x",),)

    level: float = Field(0.05, gt=0, lt=1)
    """The share of the envelope's peak at which the arrival begins and ends; a lower one mutes more."""
    earlier: bool = True
    """Whether to mute all that comes before it as well: head waves and diving waves."""

    def build(self, context: Context) -> Operator:
        space = context.space(self.inputs["x"])
        if space.names[-1:] != ("time",):
            raise InputError(f"time must be the last axis of its input, which has {space}")
        space.require(context.space(self.inputs["direct"]), f"'{self.inputs['direct']}'")
        return _Mute(self, space)

    def weights(self, direct: Array) -> Array:
        """Return the weights, from 0 to 1, of traces [..., time]."""
        envelope, samples = np.hypot(direct, hilbert(direct)), np.arange(direct.shape[-1])
        peak, height = envelope.argmax(axis=-1, keepdims=True), envelope.max(axis=-1, keepdims=True)
        quiet = envelope < self.level * height
        first = np.where(quiet & (samples < peak), samples, -1).max(axis=-1, keepdims=True)
        last = np.where(quiet & (samples > peak), samples, samples.size).min(axis=-1, keepdims=True)
        taper = max(float(np.median(last - first)) / 4, 1.0)
        outside = samples - last if self.earlier else np.maximum(first - samples, samples - last)
        return np.sin(np.pi / 2 * np.clip(outside / taper, 0, 1)) ** 2


class _Mute(Operator):
    def __init__(self, part: MuteDirect, output: Space) -> None:
        self.part, self.output = part, output

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        kept = self.part.weights(np.asarray(inputs["direct"], float))
        value = kept * inputs["x"]
        return value, Jacobian(
            inputs,
            wrt,
            value,
            lambda changes: kept * changes.get("x", 0.0),
            lambda weights: {"x": kept * weights, "direct": np.zeros(kept.shape)},
        )
