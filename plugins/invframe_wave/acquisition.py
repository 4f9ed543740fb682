"""Surveys made from a few numbers."""

from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt, model_validator

from invframe import Array, Axis, Context, DataPart, Field, Gathers, Header, Settings, Space, register

_MOST_STATIONS, _LONGEST_TRACE, _LARGEST_GATHER = 10**6, 10**6, 2**28


class Row(Settings):
    """Evenly spaced coordinates."""

    first: float
    """The first coordinate [m]."""
    step: float = 0.0
    """The distance to the next [m]."""
    count: PositiveInt = 1
    """How many there are."""


class Stations(Settings):
    """A line or a carpet of stations at one depth."""

    x: Row
    """Their x."""
    y: Row = Row(first=0.0)
    """Their y; there is a station at each pair of x and y."""
    z: float
    """Their depth [m]."""

    @property
    def count(self) -> int:
        return self.x.count * self.y.count

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if self.count > _MOST_STATIONS:
            raise ValueError(f"this makes {self.count:,} stations, and the limit is {_MOST_STATIONS:,}; lower `count`.")
        return self

    def positions(self) -> Array:
        """Return a row of x, y and z for each station."""
        x, y = np.meshgrid(*(row.first + row.step * np.arange(row.count) for row in (self.x, self.y)), indexing="ij")
        return np.stack([x.ravel(), y.ravel(), np.full(x.size, self.z)], axis=1)


@register("fixed_spread")
class FixedSpread(DataPart):
    """A survey to model, in which every receiver records every source. Its traces are zero."""

    sources: Stations
    """The sources."""
    receivers: Stations
    """The receivers."""
    duration: PositiveFloat
    """The time of the last sample [s]."""
    step: PositiveFloat
    """The sampling [s]."""
    gather: Literal["shot", "receiver"] = "shot"
    """What the traces of a gather have in common."""

    @model_validator(mode="after")
    def _not_too_large(self) -> Self:
        samples, traces = self.duration / self.step, (self.receivers if self.gather == "shot" else self.sources).count
        if samples > _LONGEST_TRACE or samples * traces > _LARGEST_GATHER:
            raise ValueError(
                f"`duration` and `step` make {traces} traces of {samples:.3g} samples, and the limits are "
                f"{_LONGEST_TRACE:,} samples a trace and {_LARGEST_GATHER:,} a gather; both keys are in seconds."
            )
        return self

    def load(self, context: Context) -> Gathers:
        return SpreadGathers(self)


class SpreadGathers(Gathers):
    """The gathers of a fixed spread."""

    def __init__(self, spread: FixedSpread) -> None:
        self._sources, self._receivers = spread.sources.positions(), spread.receivers.positions()
        self._by_shot = spread.gather == "shot"
        self._time = Axis.regular("time", 0.0, spread.step, round(spread.duration / spread.step) + 1, "s")
        self.axis = Axis("gather", np.arange(1, len(self._sources if self._by_shot else self._receivers) + 1))

    def space(self, index: int) -> Space:
        pair = (self._sources[[index]], self._receivers) if self._by_shot else (self._sources, self._receivers[[index]])
        sources, receivers = np.broadcast_arrays(*pair)
        along, across = (receivers - sources).T[:2]
        columns = {"offset": np.hypot(along, across) if across.any() else along}
        for role, positions in (("source", sources), ("receiver", receivers)):
            columns |= {f"{role}_{name}": positions[:, column].copy() for column, name in enumerate("xyz")}
        headers = {name: Header("trace", values, "m") for name, values in columns.items()}
        return Space((Axis("trace", np.arange(len(sources))), self._time), "1", headers)

    def read(self, index: int) -> Field:
        space = self.space(index)
        return Field(np.zeros(space.shape), space)
