"""The smoothness of a tomogram, measured so that one weight suits every grid and every length of line."""

import numpy as np
from pydantic import PositiveFloat
from pylops import LinearOperator
from scipy import fft

from invframe import Array, Axis, Context, LinearMap, ModelGrid, OperatorPart, Preconditioner, Space, Subject, register


@register("roughness")
class Roughness(OperatorPart):
    """Components whose squares add up to the integral of x_x^2 + x_y^2 + (vertical x_z)^2 + (x / L)^2 over the grid.

    L is `reach` times the grid's depth. In 2D the integral does not change when the line is scaled; in 3D it is divided
    by the depth to keep that so. The last term bounds every direction, as a prior must.
    """

    linear_in = (("x",),)

    vertical: PositiveFloat = 0.2
    """The weight of the slope in depth against that along the ground; 1 favours no direction."""
    reach: PositiveFloat = 3.0
    """How far a departure from zero carries sideways, in depths of the grid."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        grid = ModelGrid(space)
        depth = float(np.ptp(grid.axes["z"].values))
        root = np.sqrt(np.prod(list(grid.steps.values())) / depth ** (len(grid.axes) - 2))
        factors = [root / grid.steps[name] * (self.vertical if name == "z" else 1) for name in space.names]
        damping = root / (self.reach * depth)
        output = Space((Axis("component", np.arange(len(factors) + 1)), *space.axes), space.unit)

        def forward(values: Array) -> Array:
            result = np.zeros(output.shape)
            for axis, factor in enumerate(factors):
                result[axis].swapaxes(0, axis)[:-1] = factor * np.diff(values.swapaxes(0, axis), axis=0)
            result[-1] = damping * values
            return result

        def adjoint(weights: Array) -> Array:
            result = damping * weights[-1]
            for axis, factor in enumerate(factors):
                slopes = factor * weights[axis].swapaxes(0, axis)[:-1]
                result.swapaxes(0, axis)[1:] += slopes
                result.swapaxes(0, axis)[:-1] -= slopes
            return result

        return LinearMap.between(space, output, forward, adjoint)


@register("inverse_roughness")
class InverseRoughness(Preconditioner):
    """Divide the gradient by the Hessian of `roughness`, which a cosine transform makes diagonal. List it last."""

    vertical: PositiveFloat = 0.2
    """As for `roughness`."""
    cells: PositiveFloat = 12.0
    """The length, in cells along the ground, above which all scales are treated alike."""

    def factor(self, subject: Subject) -> LinearOperator:
        space, curvature = subject.space, np.array(self.cells**-2)
        for axis in space.axes:
            slopes = (
                2 * np.sin(np.pi / 2 * np.arange(axis.size) / axis.size) * (self.vertical if axis.name == "z" else 1)
            )
            curvature = np.add.outer(curvature, slopes**2)
        gain = curvature**-0.5
        return LinearMap.between(
            space,
            space,
            lambda spectrum: fft.idctn(gain * spectrum, norm="ortho"),
            lambda values: gain * fft.dctn(values, norm="ortho"),
        ).operator
