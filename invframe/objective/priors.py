"""Gaussian priors, as the operator W that turns their covariance C into the identity: W'W = C^-1."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator
from scipy import fft

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.dimensions import require_unit
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Space
from invframe.core.operator import Arrays, Jacobian, LinearMap, Operator
from invframe.core.settings import Reference, Settings


class Prior(Settings):
    """A Gaussian prior about the regularizer's `reference`, whose correlation falls as exp(-distance / length)."""

    std: PositiveFloat | Reference | list[PositiveFloat | Reference] | None = None
    """The standard deviation, in the node's unit: a number or a node on some of its axes, or one for each of `of`."""
    lengths: dict[str, PositiveFloat | Reference] = {}
    """The correlation length along each axis, in its unit, such as {x: 200, z: 20}. Other axes are uncorrelated."""
    covariance: list[list[float]] | Reference | None = None
    """The covariance matrix between the nodes of `of`, or along the first axis of a single node: rows of numbers, or
    a node of two axes. Beside `std`, it is their correlation matrix."""

    @model_validator(mode="after")
    def _has_size(self) -> Self:
        if self.std is None and self.covariance is None:
            raise ValueError("a prior needs `std` or `covariance`; add one.")
        return self


class Stack(OperatorPart):
    """Its inputs along a new first axis `component`, for a regularizer of several nodes."""

    use: str = "stack"

    def is_linear(self, ports: Collection[str]) -> bool:
        return True

    def build(self, context: Context) -> Operator:
        first, *others = self.inputs.values()
        space = context.space(first)
        for name in others:
            space.require(context.space(name), f"'{name}'")
        unit = space.unit if all(context.space(name).unit == space.unit for name in others) else ""
        components = Axis("component", np.arange(len(self.inputs)))
        return _Stacked(list(self.inputs), Space((components, *space.axes), unit, space.headers))


class _Stacked(Operator):
    def __init__(self, ports: list[str], output: Space) -> None:
        self.ports, self.output = ports, output

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        def push(changes: Arrays) -> Array:
            return np.stack([changes.get(port, np.zeros(self.output.shape[1:])) for port in self.ports])

        value = push(inputs)
        return value, Jacobian(inputs, wrt, value, push, lambda weights: dict(zip(self.ports, weights, strict=True)))


class Whitening(OperatorPart):
    """W x for a prior: a draw from the prior comes out as white noise of unit variance.

    The correlation is the Matern field of order 1/2, (1 - sum L^2 d^2/dx^2)^-((d + 1) / 2) in d dimensions, which a
    cosine transform makes diagonal. Each value is then rescaled to have exactly the stated deviation, also at edges.
    """

    use: str = "prior"
    linear_in = (("x",),)

    prior: Prior

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        axes = [space.index(name) for name in self.prior.lengths if space.axis(name).size > 1]
        spectrum, variance = self._correlation(space, axes, context)
        scale, gain = np.sqrt(variance) / self._deviations(space, context), spectrum**-0.5
        mixing = self._mixing(space, context)

        def decorrelate(values: Array) -> Array:
            if not axes:
                return values
            return fft.idctn(gain * fft.dctn(values, axes=axes, norm="ortho"), axes=axes, norm="ortho")

        def forward(values: Array) -> Array:
            white = decorrelate(scale * values)
            return white if mixing is None else np.tensordot(mixing, white, 1)

        def adjoint(weights: Array) -> Array:
            return scale * decorrelate(weights if mixing is None else np.tensordot(mixing.T, weights, 1))

        return LinearMap.between(space, space.with_unit("1"), forward, adjoint)

    def _correlation(self, space: Space, axes: list[int], context: Context) -> tuple[Array, Array]:
        """Return the field's power at each wavenumber and its variance at each point, shaped to broadcast."""
        operator = np.ones([1] * len(space.axes))
        for position in axes:
            axis = space.axes[position]
            decay = np.exp(-axis.step / self._length(axis.name, context))  # between neighbours
            second_difference = 2 - 2 * np.cos(np.pi * np.arange(axis.size) / axis.size)
            shape = [-1 if each == position else 1 for each in range(len(space.axes))]
            operator = operator + (decay / (1 - decay) ** 2 * second_difference).reshape(shape)
        variance = spectrum = operator ** (-(len(axes) + 1) / 2)
        for position in axes:
            cosines = fft.idct(np.eye(space.shape[position]), axis=0, norm="ortho")
            variance = np.moveaxis(np.tensordot(cosines**2, variance, (1, position)), 0, position)
        return spectrum, variance

    def _length(self, axis: str, context: Context) -> float:
        length = self.prior.lengths[axis]
        if not isinstance(length, str):
            return length
        values = context.field(length).values
        if values.size != 1 or not values.item() > 0:
            raise InputError(f"the correlation length '{length}' must hold one positive number")
        return float(values.item())

    def _deviations(self, space: Space, context: Context) -> Array | float:
        std = self.prior.std
        if not isinstance(std, list):
            return _deviation(std or 1.0, space, context)
        if space.shape[:1] != (len(std),):
            raise InputError(f"`std` lists {len(std)} values for {space}; give one, or one for each node of `of`")
        inner = Space(space.axes[1:], space.unit)
        return np.stack([np.broadcast_to(_deviation(each, inner, context), inner.shape) for each in std])

    def _mixing(self, space: Space, context: Context) -> Array | None:
        """Return the inverse of the Cholesky factor of the covariance."""
        given = self.prior.covariance
        if given is None:
            return None
        rows, size = context.field(given).values if isinstance(given, str) else given, (*space.shape, 1)[0]
        if not space.axes or np.ndim(rows[0]) != 1 or [len(row) for row in rows] != [size] * size:
            raise InputError(f"`covariance` must be {size} by {size}, to suit the first axis of {space}")
        if space.names[0] in self.prior.lengths:
            raise InputError(f"`covariance` and `lengths` both correlate the axis '{space.names[0]}'; remove one")
        matrix = np.array(rows)
        if not np.allclose(matrix, matrix.T, atol=0) or np.linalg.eigvalsh(matrix).min() <= 0:
            raise InputError("`covariance` must be symmetric and positive definite; check its entries")
        if self.prior.std is not None and not np.allclose(np.diag(matrix), 1):
            raise InputError("beside `std`, `covariance` is a correlation and needs ones on its diagonal; remove `std`")
        return np.linalg.inv(np.linalg.cholesky(matrix))


def _deviation(std: float | str, space: Space, context: Context) -> Array | float:
    if not isinstance(std, str):
        return std
    field = context.field(std)
    require_unit(field.space.unit, space.unit, f"its `std` '{std}'", "the node")
    if not field.values.min() > 0:
        raise InputError(f"its `std` '{std}' must be positive, but falls to {field.values.min():g}")
    return field.sampled_on(space).values
