"""The operator `prior_whitening`, which makes departures from the background independent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from invframe import (
    Array,
    Axis,
    Context,
    InputError,
    LinearMap,
    Operator,
    OperatorPart,
    Reference,
    Space,
    Tiles,
    register,
)
from invframe_reservoir import series
from invframe_reservoir.inversion.dips import combine_neighbours, estimate_dips, spread_differences
from invframe_reservoir.survey import PROPERTY, by_place, model_space, places

# A tile's margin must span this many lengths of continuity.
_MARGINS = 3
# Smaller entries of the matrix along time are dropped, which leaves it banded.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Whitening:
    """W, the product of two matrices that turns one trace's departure [property, time] into independent numbers."""

    mixing: Array
    """Between the properties: the inverse of a square root of their covariance, scaled."""
    along_time: Array
    continuity: float

    @classmethod
    def of(cls, context: Context, name: str, model: Space) -> Self:
        """Return W for the node `name` of `well_prior`, scaled so that continuity leaves the variance as it is."""
        return context.once((cls.__name__, name, model.names, model.shape[-1]), lambda: cls._made(context, name, model))

    @classmethod
    def _made(cls, context: Context, name: str, model: Space) -> Self:
        from scipy.ndimage import gaussian_filter1d

        prior, time, tiles = context.field(name), model.axis("time"), context.survey()
        count = PROPERTY.size if PROPERTY.name in model.names else 1
        if prior.space.shape != (count, count) or "continuity" not in prior.space.headers:
            raise InputError(f"'{name}' is no prior for {model}; name a node with `use: well_prior`")
        correlation, continuity, frequency, leak = (
            float(prior.space.header(key).values[0]) for key in ("correlation", "continuity", "frequency", "leak")
        )
        if isinstance(tiles, Tiles) and tiles.margin < _MARGINS * continuity:
            cure = f"give the seismic data `margin: {np.ceil(_MARGINS * continuity):.0f}`"
            raise InputError(f"a continuity of {continuity:g} traces would leave seams between the tiles; {cure}")
        shape = places(tiles.whole if isinstance(tiles, Tiles) else model).shape
        variance = np.mean(1 / (1 + continuity**2 * wavenumbers(shape)))
        memory = np.exp(-time.step / correlation)
        innovations = (np.eye(time.size) - memory * np.eye(time.size, k=-1)) / np.sqrt(1 - memory**2)
        innovations[0, 0] = 1
        low = gaussian_filter1d(np.eye(time.size), series.gaussian_width(frequency, time.step))
        along_time = np.linalg.solve(np.eye(time.size) - (1 - leak) * low, innovations.T).T
        along_time[np.abs(along_time) < _NEGLIGIBLE] = 0
        return cls(np.linalg.inv(np.linalg.cholesky(prior.values)) * np.sqrt(variance), along_time, continuity)


def _product(mixing: Array, along_time: Array) -> Callable[[Array], Array]:
    """Return the function that applies both matrices to a cube [i, j, property, time]."""
    alone = mixing.size == 1
    banded = series.Banded([along_time * mixing.item() if alone else along_time])
    return lambda cube: banded((cube if alone else mixing @ cube).reshape(-1, 1, cube.shape[-1])).reshape(cube.shape)


def wavenumbers(shape: tuple[int, ...]) -> Array:
    """Return the eigenvalues of D'D, for the differences D between neighbouring places, in the cosine basis."""
    squares = np.zeros(())
    for size in shape:
        squares = np.add.outer(squares, 4 * np.sin(np.pi * np.arange(size) / (2 * size)) ** 2)
    return squares


@register("prior_whitening")
class PriorWhitening(OperatorPart):
    """Turns a departure x from the background into numbers whose sum of squares is x' inverse(covariance) x.

    The result holds u = W x and, for each axis across the survey, L times the difference of u along the beds, on a
    first axis `component`. W undoes the wells' covariance and their correlation in time, and L is the
    continuity. As a regularizer with `scaling: absolute` and a weight of 1 it is a Gaussian prior.
    """

    linear_in = (("x",),)

    prior: Reference
    """The node of `well_prior`."""
    dips: Reference | None = None
    """The seismic data whose reflections give the dip of the beds; without them the beds are flat."""

    def build(self, context: Context) -> Operator:
        model = context.space(self.inputs["x"])
        whitening = Whitening.of(context, self.prior, model)
        across, count, length = (*places(model).shape, 1, 1)[:2], model.shape[-1], whitening.continuity
        axes = [axis for axis in (0, 1) if across[axis] > 1 and length]
        dips = [np.zeros((*across, count)) for _ in axes]
        if self.dips and axes:
            seismic = context.field(self.dips)
            model_space(seismic.space).require(model, f"'{self.inputs['x']}'")
            stack = by_place(seismic.values, seismic.space).sum(axis=1).reshape(*across, 1, count)
            dips = [estimate_dips(stack, axis) for axis in axes]
        output = Space((Axis("component", np.arange(1 + len(axes))), *model.axes))
        shape = (1 + len(axes), *across, len(whitening.mixing), count)
        whiten = _product(whitening.mixing, whitening.along_time)
        transposed = _product(whitening.mixing.T, whitening.along_time.T)

        def forward(values: Array) -> Array:
            result = np.zeros(shape)
            result[0] = whiten(values.reshape(shape[1:]))
            for axis, dip, difference in zip(axes, dips, result[1:], strict=True):
                combine_neighbours(result[0], dip, axis, -length, length, difference)
            return result.reshape(output.shape)

        def adjoint(weights: Array) -> Array:
            white, *differences = np.ascontiguousarray(weights, float).reshape(shape)
            white = white.copy()
            for axis, dip, difference in zip(axes, dips, differences, strict=True):
                spread_differences(difference, dip, axis, length, white)
            return transposed(white).reshape(model.shape)

        return LinearMap.between(model, output, forward, adjoint)
