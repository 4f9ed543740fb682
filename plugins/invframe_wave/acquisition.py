"""Surveys and grids made from a few numbers."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from invframe import Array, Axis, Context, DataPart, Field, Gathers, Header, Reference, Settings, Space, register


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


@register("line_grid")
class LineGrid(DataPart):
    """A 2D grid of zeros under a survey's sources and receivers, for other nodes to be `like`."""

    survey: Reference
    """The traces whose stations it must cover."""
    step: PositiveFloat
    """The spacing along x and z [m]."""
    depth: PositiveFloat
    """How far it reaches below the lowest station [m]."""
    margin: NonNegativeFloat = 0.0
    """How far it reaches beyond the first and last station [m]."""

    def load(self, context: Context) -> Field:
        x, z = _stations(context.gathers(self.survey))
        left, top = x.min() - self.margin, z.min()
        sizes = np.ceil((np.array([x.max() + self.margin - left, z.max() + self.depth - top]) / self.step).round(6)) + 1
        axes = (
            Axis.regular("x", left, self.step, int(sizes[0]), "m"),
            Axis.regular("z", top, self.step, int(sizes[1]), "m"),
        )
        return Field(np.zeros((axes[0].size, axes[1].size)), Space(axes))


@register("ground")
class Ground(DataPart):
    """The z of the ground along a land line, taken from the positions of its stations."""

    survey: Reference
    """The traces."""

    def load(self, context: Context) -> Field:
        x, z = _stations(context.gathers(self.survey))
        places, which = np.unique(x, return_inverse=True)
        highest = np.full(places.size, np.inf)
        np.minimum.at(highest, which, z)
        return Field(highest, Space((Axis("x", places, "m"),), "m"))


def _stations(gathers: Gathers) -> tuple[Array, Array]:
    """Return x and z of the source and of the receiver of every trace."""
    spaces = [gathers.space(index) for index in range(len(gathers))]
    x, z = (
        np.concatenate([space.header(f"{role}_{name}").values for space in spaces for role in ("source", "receiver")])
        for name in "xz"
    )
    return x, z
