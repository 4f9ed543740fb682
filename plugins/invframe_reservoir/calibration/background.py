"""The operator `well_background`."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat

from invframe import (
    Array,
    Arrays,
    Concern,
    Context,
    InputError,
    Jacobian,
    Operator,
    OperatorPart,
    Reference,
    Space,
    raise_concern,
    register,
)
from invframe_reservoir.calibration.logs import TiedWell, TiedWells
from invframe_reservoir.survey import map_positions, model_space, numbers, place_indices, places

# The weight of a well where it has no logs, against 1 where it has.
_UNLOGGED = 1e-6
# It is a concern if the logs cover less than this share of the traces' times.
_LEAST_COVER = 0.5


@register("well_background")
class WellBackground(OperatorPart):
    """The wells' low frequencies at every trace: ln impedance, or for data with angles ln vp, ln vs and ln density.

    Each log is smoothed by a Gaussian, and carried along the horizons: in proportion between two of them, and
    parallel to the first and the last. The wells are weighed by their inverse squared distance, each only at the
    times that it logs. The axes are [place..., time] or [place..., property, time].
    """

    ports = ()

    wells: Reference
    """The node of `tied_wells`."""
    like: Reference
    """The seismic data."""
    horizons: Reference | None = None
    """The node of `horizons`; without any, the logs are carried along constant time."""
    frequency: PositiveFloat = 8.0
    """Where the smoothing leaves half the amplitude; about the lowest frequency of the data [Hz]."""

    def build(self, context: Context) -> Operator:
        tied, seismic = TiedWells.of(context.space(self.wells), self.wells), context.space(self.like)
        self._judge(tied)
        trends, space = Trends(tied, context, self.horizons, self.frequency), model_space(seismic)
        return _Fixed(trends.at(place_indices(seismic, tied.survey), tied.used).reshape(space.shape), space)

    def _judge(self, tied: TiedWells) -> None:
        logged = np.any([well.measured[well.window] for well in tied.used], axis=0)
        if logged.mean() < _LEAST_COVER:
            first, last = tied.survey.axis("time").values[logged][[0, -1]]
            evidence = f"The logs cover {logged.mean():.0%} of the traces' times; elsewhere the background is a guess."
            cure = f"Give the seismic data `time: [{first:.2f}, {last:.2f}]`."
            raise_concern(Concern("background_extrapolated", evidence, cure))


class Trends:
    """The wells' low frequencies, to be carried along the node `horizons` to any places of their survey."""

    def __init__(self, tied: TiedWells, context: Context, horizons: str | None, frequency: float) -> None:
        whole, positions = places(tied.survey), map_positions(tied.survey)
        self.times, self.frequency = tied.survey.axis("time").values, frequency
        self.positions = numbers(tied.survey, whole.names) if positions is None else positions
        self.horizons = np.zeros((0, whole.size))
        if horizons:
            given = context.field(horizons)
            if not Space(given.space.axes[1:]).matches(whole):
                raise InputError(f"'{horizons}' has {given.space}; name a node of `horizons` for these data")
            self.horizons = given.values.reshape(given.space.shape[0], whole.size)

    def at(self, here: Array, wells: Sequence[TiedWell]) -> Array:
        """Return the weighted mean of some wells at the places `here`, as [place, property, time]."""
        total = np.zeros((here.size, len(wells[0].model), self.times.size))
        weights = np.zeros((here.size, self.times.size))
        for well in wells:
            trend, share = well.trend(self.frequency)
            carried = _carried(self.times, self.horizons[:, here], _crossings(well, self.horizons))
            squares = np.sum((self.positions[here] - self.positions[well.place]) ** 2, axis=1, keepdims=True)
            weight = np.interp(carried, well.times, share**2 + _UNLOGGED) / (squares + 1.0)
            weights += weight
            for index, row in enumerate(trend):
                total[:, index] += weight * np.interp(carried, well.times, row)
        return total / weights[:, None]


def _crossings(well: TiedWell, horizons: Array) -> Array:
    """Return the time at which a well meets each horizon."""
    along = horizons[:, well.places]
    nearest = np.abs(along - well.times[well.window]).argmin(axis=1)
    return np.maximum.accumulate(along[np.arange(len(along)), nearest])


def _carried(times: Array, horizons: Array, at_well: Array) -> Array:
    """Return the time in a well of the bed at each [place, time]; without horizons, one row serves all places."""
    if not at_well.size:
        return times[None]
    carried = times + (at_well[0] - horizons[0])[:, None]
    for top, thickness, in_well in zip(horizons, np.diff(horizons, axis=0), np.diff(at_well), strict=False):
        share = np.clip((times - top[:, None]) / np.maximum(thickness, 1e-6)[:, None], 0, 1)
        carried += (in_well - thickness)[:, None] * share
    return carried


class _Fixed(Operator):
    def __init__(self, values: Array, output: Space) -> None:
        self.values, self.output = values, output

    def apply(self, inputs: Arrays) -> Array:
        return self.values

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        return self.values, Jacobian(inputs, wrt, self.values, lambda _: np.zeros(self.output.shape), lambda _: {})
