"""Gaussian smoothing."""

from collections.abc import Mapping

from pydantic import NonNegativeFloat
from pylops import LinearOperator
from scipy.ndimage import gaussian_filter

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.fields import Array, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register


def gaussian_smoother(space: Space, lengths: Mapping[str, float]) -> LinearOperator:
    """Return the symmetric operator that smooths by these standard deviations, mirroring at the edges."""
    samples = [0.0] * len(space.axes)
    for name, length in lengths.items():
        samples[space.index(name)] = length / space.axis(name).step

    def smooth(values: Array) -> Array:
        return gaussian_filter(values, samples, mode="reflect")

    return LinearMap.between(space, space, smooth, smooth).operator


@register("smooth")
class Smooth(OperatorPart):
    """Convolve with a Gaussian, mirroring at the edges."""

    tracks_unit = True
    linear_in = (("x",),)

    lengths: dict[str, NonNegativeFloat]
    """The standard deviation along each axis, in the axis's unit, such as {x: 100, z: 20}."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        return LinearMap(gaussian_smoother(space, self.lengths), space)
