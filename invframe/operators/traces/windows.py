"""Weights on the samples of a gather: time windows and offset ranges."""

from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.core.settings import Multiple, Reference
from invframe.operators.traces.picks import PickFinder

# No seismic wave is faster [m/s].
_FASTEST = 15000.0


def weighting(space: Space, weights: Array) -> LinearMap:
    """Return the operator that multiplies by `weights`, which broadcast against the space."""
    return LinearMap.between(space, space, weights.__mul__, weights.__mul__)


def plateau(coordinate: Array, first: Array | float, last: Array | float, taper: float) -> Array:
    """Return 1 from `first` to `last`, falling as a squared sine to 0 over `taper` outside each end."""
    outside = np.maximum(first - coordinate, coordinate - last)
    if not taper:
        return (outside <= 1e-9 * np.abs(coordinate).max()).astype(float)
    return np.sin(np.pi / 2 * np.clip(1 - outside / taper, 0, 1)) ** 2


@register("window")
class Window(OperatorPart):
    """Keep a span of time, around each trace's pick or between fixed times. It never depends on the model."""

    linear_in = (("x",),)

    picks: Reference | None = None
    """A table with the columns source_x, receiver_x and time. Traces without a possible pick are muted."""
    before: float | Multiple = 0.01
    """How long before the pick the window is fully open [s]."""
    length: PositiveFloat | Multiple | None = None
    """How long after the pick it stays fully open [s]."""
    shift: float | None = None
    """The picks' x minus the traces' x; by default it is detected and reported [m]."""
    expected: Reference | None = None
    """A time for each trace, such as a tomogram predicts. Traces picked more than `length` from it are muted."""
    first: float | None = None
    """The earliest time kept on any trace [s]."""
    last: float | None = None
    """The latest time kept on any trace [s]."""
    taper: NonNegativeFloat | Multiple = 0.02
    """The length of the taper outside each end [s]."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.picks and self.length is None:
            raise ValueError("`picks` needs `length`, the time to keep after each pick.")
        if not self.picks and (stray := sorted({"before", "length", "shift", "expected"} & self.model_fields_set)):
            raise ValueError(f"`{stray[0]}` needs `picks`; for fixed times use `first` and `last`.")
        if not self.picks and self.first is None and self.last is None:
            raise ValueError("give `picks` and `length`, or `first`, `last` or both.")
        if self.first is not None and self.last is not None and self.first >= self.last:
            raise ValueError(f"first ({self.first:g}) is not before last ({self.last:g}); swap them.")
        return self

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        time = space.coordinate("time")
        first, last = -np.inf if self.first is None else self.first, np.inf if self.last is None else self.last
        before, length, taper = map(context.number, (self.before, self.length or 0.0, self.taper))
        weights = plateau(time, first, last, taper)
        if self.picks:
            picks = self._credible(self._finder(self.picks, space, context).times(space), length, space, context)
            picks = picks.reshape(space.coordinate("source_x").shape)
            if np.all(picks[np.isfinite(picks)] > time.max()) and np.isfinite(picks).any():
                raise InputError(
                    f"the picks lie past the record's end, {time.max():g} s; if in ms, name the column time_ms"
                )
            if np.any(picks + length > time.max()):
                warn(f"some windows reach past the record's end, {time.max():g} s, and are cut short")
            weights = weights * np.nan_to_num(plateau(time, picks - before, picks + length, taper))
        return weighting(space, weights)

    def _credible(self, picks: Array, length: float, space: Space, context: Context) -> Array:
        """Return the picks, with NaN for those whose window would hold no modelled wave, and so wreck the gradient."""
        if (
            early := picks * _FASTEST < np.abs(space.header("receiver_x").values - space.header("source_x").values)
        ).any():
            warn("some picks are earlier than any wave could arrive, such as a time of 0; their traces are left out")
        if self.expected and context.space(self.expected).shape != picks.shape:
            raise InputError(
                f"`expected` needs a time for each of {picks.size} traces, not {context.space(self.expected)}"
            )
        stray = np.abs(picks - context.field(self.expected).values) > length if self.expected else False
        return np.where(early | stray, np.nan, picks)

    def _finder(self, picks: str, space: Space, context: Context) -> PickFinder:
        def align() -> PickFinder:
            survey = context.survey()
            spaces = [survey.space(index) for index in range(len(survey))] if survey else [space]
            return PickFinder(context.field(picks), spaces, self.shift)

        return context.once((PickFinder, picks, self.shift), align)


@register("offsets")
class Offsets(OperatorPart):
    """Keep a range of absolute offsets, weighted by offset^power."""

    tracks_unit = True
    linear_in = (("x",),)

    nearest: NonNegativeFloat | Multiple = 0.0
    """The least offset kept [m]."""
    farthest: PositiveFloat | None = None
    """The greatest offset kept [m]."""
    taper: NonNegativeFloat = 0.0
    """The length of the taper outside each end [m]."""
    power: NonNegativeFloat = 0.0
    """The exponent of the weight (offset / 1 km)^power; 0.5 offsets 2D spreading."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.farthest is not None and isinstance(self.nearest, float) and self.farthest < self.nearest:
            raise ValueError(f"farthest ({self.farthest:g}) is below nearest ({self.nearest:g}); swap them.")
        return self

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        offset = np.abs(space.coordinate("offset"))
        kept = plateau(offset, context.number(self.nearest), self.farthest or np.inf, self.taper)
        return weighting(space, kept * (offset / 1000) ** self.power)
