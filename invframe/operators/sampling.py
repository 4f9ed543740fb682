"""Taking a field at other coordinates."""

import numpy as np
from pylops import MatrixMult
from scipy import sparse

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Header, Space
from invframe.core.operator import LinearMap
from invframe.core.region import Region, inside
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("crop")
class Crop(OperatorPart):
    """Keep the part of a field that lies in a region."""

    tracks_unit = True
    linear_in = (("x",),)

    region: Region
    """An interval of each axis or header named, such as {time: [0.4, 0.96], offset: [null, 1000]}."""

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        chosen = inside(self.region, space)
        if not chosen.any():
            raise InputError(f"the region holds no part of {space}; move it")
        others = range(chosen.ndim)
        kept = {name: chosen.any(tuple(i for i in others if i != space.index(name))) for name in space.names}
        axes = tuple(Axis(axis.name, axis.values[kept[axis.name]], axis.unit) for axis in space.axes)
        headers = {
            key: Header(each.along, each.values[kept[each.along]], each.unit) for key, each in space.headers.items()
        }
        output = Space(axes, space.unit, headers)

        def adjoint(weights: Array) -> Array:
            result = np.zeros(space.shape)
            result[chosen] = weights.ravel()
            return result

        return LinearMap.between(space, output, lambda values: values[chosen].reshape(output.shape), adjoint)


@register("resample")
class Resample(OperatorPart):
    """Interpolate linearly at the points of another node: its grid, or positions in its headers, such as a well's path.

    Beyond the ends of an axis the edge value holds, and the field repeats along axes that it lacks.
    """

    tracks_unit = True
    linear_in = (("x",),)

    like: Reference
    """The node that gives the points. It has an axis or a header for each axis of x."""

    def build(self, context: Context) -> LinearMap:
        space, output = context.space(self.inputs["x"]), context.space(self.like)
        columns, weights = np.zeros((output.size, 1), int), np.ones((output.size, 1))
        for axis in space.axes:
            if np.any(np.diff(axis.values) <= 0):
                raise InputError(f"axis '{axis.name}' must rise to be interpolated; sort it")
            wanted = np.broadcast_to(output.coordinate(axis.name), output.shape).reshape(-1, 1)
            place = np.interp(wanted, axis.values, np.arange(axis.size))
            below = place.astype(int)
            columns = np.hstack([columns * axis.size + each for each in (below, np.minimum(below + 1, axis.size - 1))])
            weights = np.hstack([weights * (1 - place + below), weights * (place - below)])
        rows = np.repeat(np.arange(output.size), columns.shape[1])
        matrix = sparse.csr_matrix((weights.ravel(), (rows, columns.ravel())), (output.size, space.size))
        matrix.eliminate_zeros()
        return LinearMap(MatrixMult(matrix), output.with_unit(space.unit))
