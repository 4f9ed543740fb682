"""An unknown as a short Legendre series along one axis."""

import numpy as np
from pydantic import PositiveInt
from pylops import LinearOperator

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.unknowns.spline import along
from invframe.unknowns.unknown import Parameterization, Variables


@register("legendre")
class Legendre(Parameterization):
    """Move the coefficients of a Legendre series along an axis, whose range is mapped onto [-1, 1].

    The polynomials are made orthonormal on the axis's samples. The unknown starts from its nearest series.
    """

    axis: str
    """The axis along which the unknown is a polynomial."""
    terms: PositiveInt
    """The number of terms; with 1 the unknown is constant along the axis."""

    def build(self, start: Field, lower: Array, upper: Array) -> Variables:
        coordinates = start.space.axis(self.axis).values
        if self.terms > (distinct := np.unique(coordinates).size):
            raise InputError(f"'{self.axis}' has only {distinct} distinct samples; use at most as many terms")
        if np.isfinite([lower, upper]).any():
            raise InputError("a Legendre series cannot be bounded or frozen; remove the constraint")
        mapped = (2 * coordinates - coordinates.min() - coordinates.max()) / (np.ptp(coordinates) or 1.0)
        basis = np.linalg.qr(np.polynomial.legendre.legvander(mapped, self.terms - 1))[0]
        series = _Series(start, self.axis, basis * np.sign(basis[coordinates.argmax()]) * np.sqrt(coordinates.size))
        if np.linalg.norm(series.expand(series.start.values)[0] - start.values) > 1e-3 * np.linalg.norm(start.values):
            warn(f"a start varies more along '{self.axis}' than {self.terms} Legendre terms can; the rest is dropped")
        return series


class _Series(Variables):
    linear = True

    def __init__(self, start: Field, axis: str, basis: Array) -> None:
        position = start.space.index(axis)
        space = start.space.with_axis(axis, Axis("degree", np.arange(basis.shape[1])))
        self.start = Field(along(start.values, {position: basis.T / len(basis)}), space)
        self._sum = LinearMap.between(
            space, start.space, lambda x: along(x, {position: basis}), lambda y: along(y, {position: basis.T})
        )

    def expand(self, variables: Array) -> tuple[Array, LinearOperator]:
        return self._sum.apply({"x": variables}), self._sum.operator

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        return np.full(self.start.space.shape, -np.inf), np.full(self.start.space.shape, np.inf)
