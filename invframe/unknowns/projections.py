"""Constraints that tie values together, held by projection."""

from collections.abc import Callable

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from invframe.core.context import Context
from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.operators.derivative import Derivative
from invframe.unknowns.constraints import Projection


@register("not_below")
class NotBelow(Projection):
    """Keep one unknown at or above another everywhere, as epsilon above delta, whichever of the two move."""

    other: str
    """The unknown that it may not fall below."""

    def subjects(self) -> tuple[str, ...]:
        return self.of, self.other

    def projector(self, context: Context) -> Callable[[Arrays], Arrays]:
        context.space(self.of).require(context.space(self.other), f"'{self.other}'")

        def project(moving: Arrays) -> Arrays:
            upper, lower = (moving[name] if name in moving else context.field(name).values for name in self.subjects())
            meeting = (upper + lower) / 2 if len(moving) == 2 else lower if self.of in moving else upper
            return {name: np.where(upper < lower, meeting, values) for name, values in moving.items()}

        return project


@register("total_variation_ball")
class TotalVariationBall(Projection):
    """Keep the total variation of an unknown, the mean length of its gradient, at or below a radius.

    The projection solves its dual problem by accelerated proximal gradients, and so is approximate.
    """

    radius: PositiveFloat
    """The greatest total variation: in the unknown's unit over that of its axes, or as a multiple of `relative_to`."""
    relative_to: Reference | None = None
    """A node, such as the starting model, whose total variation is the unit of `radius`."""
    iterations: PositiveInt = 200
    """The number of steps in each projection."""

    def projector(self, context: Context) -> Callable[[Arrays], Arrays]:
        space = context.space(self.of)
        gradient = Derivative(inputs={"x": self.of}).build(context)
        step = 1 / sum(4 / np.abs(np.diff(axis.values)).min() ** 2 for axis in space.axes)

        def variation(values: Array) -> float:
            return float(np.linalg.norm(gradient.apply({"x": values}), axis=0).sum())

        unit = variation(context.field(self.relative_to).sampled_on(space).values) if self.relative_to else space.size
        radius = self.radius * unit
        if not radius:
            raise InputError(f"'{self.relative_to}' has no variation to take a multiple of; remove `relative_to`")

        def project(moving: Arrays) -> Arrays:
            given = moving[self.of]
            if variation(given) <= radius:
                return moving

            def primal(dual: Array) -> Array:
                return given - gradient.operator.rmatvec(dual.ravel()).reshape(given.shape)

            dual = ahead = np.zeros(gradient.output.shape)
            for count in range(self.iterations):
                new = _clip_lengths(ahead + step * gradient.apply({"x": primal(ahead)}), step * radius)
                dual, ahead = new, new + count / (count + 3) * (new - dual)
            values = primal(dual)
            return {self.of: values.mean() + (values - values.mean()) * min(1.0, radius / (variation(values) or 1.0))}

        return project


def _clip_lengths(vectors: Array, excess: float) -> Array:
    """Shorten the longest vectors to one length, such that `excess` is cut off in all."""
    lengths = np.linalg.norm(vectors, axis=0)
    longest = lengths.ravel()
    while True:
        level = (longest.sum() - excess) / longest.size
        if level <= 0 or (longest > level).all() or not (longest > level).any():
            return vectors * (level / np.maximum(lengths, level) if level > 0 else 0.0)
        longest = longest[longest > level]
