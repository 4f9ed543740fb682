"""Check-shot times: new physics for invframe in one file."""

from collections.abc import Sequence

import numpy as np

import invframe
from invframe import Array, Arrays, Context, Jacobian, Space


@invframe.register("checkshot")
class Checkshot(invframe.OperatorPart):
    """Direct-wave times down a well along straight rays: sqrt(1 + (offset / z)^2) times the integral of dz / vp."""

    ports = ("vp",)

    receivers: invframe.Reference
    """A node whose axis z holds the depths of the receivers."""
    offset: float = 0.0
    """The distance from the source to the well [m]."""

    def build(self, context: Context) -> invframe.Operator:
        model, depths = context.space(self.inputs["vp"]), context.space(self.receivers).axis("z")
        tops, step = model.axis("z").values, model.axis("z").step
        if model.names != ("z",) or tops[0] != 0 or not all(0 < z <= tops[-1] + step for z in depths.values):
            raise invframe.InputError(f"vp has {model}, but must run along z alone, from 0 to below {depths}")
        thicknesses = np.clip(depths.values[:, None] - tops, 0, step)
        return Rays(thicknesses * np.hypot(1, self.offset / depths.values)[:, None], Space((depths,), "s"))


class Rays(invframe.Operator):
    """Times from the length of each ray in each layer."""

    def __init__(self, lengths: Array, output: Space) -> None:
        self.lengths, self.output = lengths, output

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        vp = inputs["vp"]
        if vp.min() <= 0:
            raise invframe.InfeasibleError("vp must be positive")
        times = self.lengths @ (1 / vp)

        def push(changes: Arrays) -> Array:
            return self.lengths @ (-changes["vp"] / vp**2)

        def pull(weights: Array) -> Arrays:
            return {"vp": -(self.lengths.T @ weights) / vp**2}

        return times, Jacobian(inputs, wrt, times, push, pull)
