"""Changing an unknown only by smooth splines."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field as Parameter
from pydantic import PositiveInt
from pylops import LinearOperator

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.core.settings import Settings
from invframe.unknowns.unknown import Parameterization, Variables


class Knots(Settings):
    """Evenly spaced, clamped B-splines along one axis. Beyond its ends the spline is constant."""

    count: PositiveInt
    """The number of splines. They are cubic, or of the highest degree that fewer than four allow."""
    first: float | None = None
    """Where the splines start, in the axis's unit; by default at its first coordinate."""
    last: float | None = None
    """Where they end; by default at its last coordinate."""

    def basis(self, axis: Axis) -> tuple[Array, Axis]:
        """Return the value of each spline (a column) at each coordinate, and the centres of the splines."""
        from scipy.interpolate import BSpline

        first = axis.values.min() if self.first is None else self.first
        last = axis.values.max() if self.last is None else self.last
        if first >= last:
            raise InputError(f"the splines along '{axis.name}' run from {first:g} to {last:g}; make that rise")
        degree = min(self.count - 1, 3)
        knots = np.pad(np.linspace(first, last, self.count - degree + 1), degree, mode="edge")
        basis = BSpline.design_matrix(np.clip(axis.values, first, last), knots, degree).toarray()
        if self.count > axis.size or not basis.any(0).all():
            raise InputError(f"{self.count} splines from {first:g} to {last:g} do not all meet {axis}; use fewer")
        centres = np.convolve(knots[1:-1], np.ones(degree) / degree, "valid") if degree else knots[:1]
        return np.where(basis > 1e-12, basis, 0.0), Axis(axis.name, centres, axis.unit)


@register("spline")
class Spline(Parameterization):
    """Move the coefficients c of a B-spline B c: the unknown is start + rms(start) B c, or start (1 + B c).

    A coefficient keeps within the tightest bounds that it touches, so one that touches a frozen value stays 0.
    """

    axes: dict[str, Knots] = Parameter(min_length=1)
    """The splines along each axis, such as {z: {count: 6}}. Along any other axis each sample moves freely."""
    relative: bool = False
    """Change the unknown in proportion to its start, which must be positive."""

    def build(self, start: Field, lower: Array, upper: Array) -> Variables:
        if self.relative and start.values.min() <= 0:
            raise InputError("a relative spline needs a positive start; set `relative: false`")
        size = start.values if self.relative else np.sqrt(np.mean(start.values**2)) or 1.0
        space, bases = start.space.with_unit("1"), {}
        for name, knots in self.axes.items():
            bases[space.index(name)], centres = knots.basis(space.axis(name))
            space = space.with_axis(name, centres)
        return _Coefficients(start, size, space, bases)


def along(values: Array, matrices: Mapping[int, Array]) -> Array:
    """Multiply by a matrix along each of the axes at the given positions."""
    for position, matrix in matrices.items():
        values = np.moveaxis(np.tensordot(matrix, values, (1, position)), 0, position)
    return values


class _Coefficients(Variables):
    linear = True

    def __init__(self, origin: Field, size: Array | float, space: Space, bases: Mapping[int, Array]) -> None:
        self.start, self._origin, self._size, self._bases = Field(np.zeros(space.shape), space), origin, size, bases
        transposes = {position: basis.T for position, basis in bases.items()}
        self._change = LinearMap.between(
            space, origin.space, lambda values: size * along(values, bases), lambda y: along(size * y, transposes)
        )

    def expand(self, variables: Array) -> tuple[Array, LinearOperator]:
        return self._origin.values + self._change.apply({"x": variables}), self._change.operator

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        # Splines are not negative and add up to 1, so each value lies between the coefficients that touch it.
        return -self._least(self._origin.values - lower), self._least(upper - self._origin.values)

    def _least(self, room: Array) -> Array:
        """Return the least room that each spline touches."""
        room = room / self._size
        for position, basis in self._bases.items():
            room = np.stack([room.compress(spline > 0, position).min(position) for spline in basis.T], position)
        return room
