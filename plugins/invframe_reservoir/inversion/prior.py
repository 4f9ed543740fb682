"""What the wells say of departures from the background, and the operator that makes such departures white."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from invframe import (
    Array,
    Axis,
    Context,
    DataPart,
    Field,
    Header,
    InputError,
    LinearMap,
    Operator,
    OperatorPart,
    Reference,
    Space,
    Tiles,
    register,
)
from invframe_reservoir.calibration.logs import TiedWells
from invframe_reservoir.inversion.dips import combine_neighbours, estimate_dips, spread_differences
from invframe_reservoir.survey import PROPERTY, by_place, model_space, places

# Each variance is raised by this share, so that a log computed from another leaves the covariance regular.
_INDEPENDENT = 0.02
# A tile's margin must span this many lengths of continuity.
_MARGINS = 3


@register("well_prior")
class WellPrior(DataPart):
    """The covariance C of the logs about their low frequencies, with their correlation in time and along the beds.

    C is that of ln impedance, or of ln vp, ln vs and ln density, over the wells that are not blind.

    Reference: Buland and Omre (2003), doi:10.1190/1.1543206.
    """

    wells: Reference
    """The node of `tied_wells`."""
    frequency: PositiveFloat = 8.0
    """That of the background [Hz]."""
    correlation: PositiveFloat | None = None
    """The time over which the correlation falls to 1/e; by default that which gives the logs' own jumps [s]."""
    continuity: NonNegativeFloat = 2.0
    """The like distance along the beds, in traces; 0 inverts each trace by itself."""

    def load(self, context: Context) -> Field:
        tied = TiedWells.of(context.space(self.wells), self.wells)
        departures, jumps = [], []
        for well in tied.used:
            departure, measured = (
                (well.model - well.trend(self.frequency)[0])[:, well.window],
                well.measured[well.window],
            )
            departures.append(departure[:, measured])
            jumps.append(np.diff(departure)[:, measured[1:] & measured[:-1]])
        covariance, of_jumps = (each @ each.T / each.shape[1] for each in map(np.hstack, (departures, jumps)))
        if not (variances := np.diag(covariance)).min() > 1e-12:
            raise InputError("a log is constant, so it gives no prior; check the wells' `curves`")
        next_sample = np.clip(1 - np.mean(np.diag(of_jumps) / variances) / 2, 0.05, 0.98)
        correlation = self.correlation or -tied.wells[0].step / np.log(next_sample)
        count = len(covariance)
        headers = {"correlation": (correlation, "s"), "continuity": (self.continuity, "")}
        space = Space(
            (Axis(PROPERTY.name, np.arange(count)), Axis("other", np.arange(count))),
            headers={key: Header(PROPERTY.name, np.full(count, value), unit) for key, (value, unit) in headers.items()},
        )
        return Field(covariance + _INDEPENDENT * np.diag(variances), space)


@dataclass(frozen=True)
class Whitening:
    """W, which turns one trace's departure [place, property, time] into independent numbers."""

    mixing: Array
    """The inverse of a square root of the covariance, scaled."""
    memory: float
    """The correlation of a sample with the next."""
    continuity: float

    @classmethod
    def of(cls, context: Context, name: str, model: Space) -> Self:
        """Return W for the node `name` of `well_prior`, scaled so that continuity leaves the variance as it is."""
        prior = context.field(name)
        count = PROPERTY.size if PROPERTY.name in model.names else 1
        if prior.space.shape != (count, count) or "continuity" not in prior.space.headers:
            raise InputError(f"'{name}' is no prior for {model}; name a node with `use: well_prior`")
        correlation, continuity = (float(prior.space.header(key).values[0]) for key in ("correlation", "continuity"))
        memory, tiles = float(np.exp(-model.axis("time").step / correlation)), context.survey()
        if isinstance(tiles, Tiles) and tiles.margin < _MARGINS * continuity:
            cure = f"give the seismic data `margin: {np.ceil(_MARGINS * continuity):.0f}`"
            raise InputError(f"a continuity of {continuity:g} traces would leave seams between the tiles; {cure}")
        shape = places(tiles.whole if isinstance(tiles, Tiles) else model).shape
        variance = np.mean(1 / (1 + continuity**2 * wavenumbers(shape)))
        mixing = np.linalg.inv(np.linalg.cholesky(prior.values)) * np.sqrt(variance / (1 - memory**2))
        return cls(mixing, memory, continuity)

    def _mixed(self, values: Array, mixing: Array) -> Array:
        return mixing.item() * values if mixing.size == 1 else mixing @ values

    def forward(self, values: Array) -> Array:
        white = self._mixed(values, self.mixing)
        white[..., 1:] -= self.memory * white[..., :-1]
        white[..., 0] *= np.sqrt(1 - self.memory**2)
        return white

    def adjoint(self, white: Array) -> Array:
        values = self._mixed(white, self.mixing.T)
        values[..., 0] *= np.sqrt(1 - self.memory**2)
        values[..., :-1] -= self.memory * values[..., 1:]
        return values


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
    first axis `component`. W undoes the wells' covariance and an exponential correlation in time, and L is the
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

        def forward(values: Array) -> Array:
            result = np.zeros(shape)
            result[0] = whitening.forward(values.reshape(shape[1:]))
            for axis, dip, difference in zip(axes, dips, result[1:], strict=True):
                combine_neighbours(result[0], dip, axis, -length, length, difference)
            return result.reshape(output.shape)

        def adjoint(weights: Array) -> Array:
            white, *differences = np.ascontiguousarray(weights, float).reshape(shape)
            white = white.copy()
            for axis, dip, difference in zip(axes, dips, differences, strict=True):
                spread_differences(difference, dip, axis, length, white)
            return whitening.adjoint(white).reshape(model.shape)

        return LinearMap.between(model, output, forward, adjoint)
