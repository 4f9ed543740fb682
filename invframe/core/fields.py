"""Arrays with named axes, coordinates and a unit. Everything is in SI units, depth positive down."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invframe.core.errors import InputError, suggest

Array = NDArray[Any]

# Coordinates closer than this fraction of a sample are the same.
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Axis:
    """A named dimension and its coordinates. An axis that merely counts has no unit."""

    name: str
    values: Array
    unit: str = ""

    @classmethod
    def regular(cls, name: str, start: float, step: float, size: int, unit: str = "") -> Axis:
        """Return `size` coordinates, `step` apart from `start`."""
        return cls(name, start + step * np.arange(size), unit)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def step(self) -> float:
        """The spacing; an error unless it is even."""
        if self.size < 2:
            raise InputError(f"axis '{self.name}' needs at least two samples")
        step = float(self.values[-1] - self.values[0]) / (self.size - 1)
        if step <= 0 or np.abs(np.diff(self.values) - step).max() > 10 * _TOLERANCE * step:
            raise InputError(f"axis '{self.name}' must rise in even steps; resample it")
        return step

    def matches(self, other: Axis) -> bool:
        """Tell whether both have the same name and coordinates."""
        if self.name != other.name or self.size != other.size:
            return False
        tolerance = _TOLERANCE * float(np.ptp(self.values)) / max(self.size - 1, 1)
        return bool(np.allclose(self.values, other.values, rtol=1e-9, atol=tolerance))

    def __str__(self) -> str:
        extent = f" ({self.values[0]:g} to {self.values[-1]:g} {self.unit})" if self.unit else ""
        return f"{self.name} {self.size}{extent}"


@dataclass(frozen=True, eq=False)
class Header:
    """Extra coordinates along the axis named `along`: a trace header, or a column of a table."""

    along: str
    values: Array
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Space:
    """The axes, headers and unit of a field: all but its values.

    A gather has the axes (trace, time) and, along `trace`, the headers `source_x`, `source_y`,
    `source_z`, `receiver_x`, `receiver_y`, `receiver_z` and `offset` in metres.
    """

    axes: tuple[Axis, ...]
    unit: str = "1"
    headers: Mapping[str, Header] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def index(self, name: str) -> int:
        """Return the position of the axis `name`."""
        if name not in self.names:
            raise InputError(f"there is no axis '{name}' in {self}. {suggest(name, self.names)}")
        return self.names.index(name)

    def axis(self, name: str) -> Axis:
        """Return the axis `name`."""
        return self.axes[self.index(name)]

    def header(self, name: str) -> Header:
        """Return the header `name`; an axis serves as a header along itself."""
        if name in self.names:
            return Header(name, self.axis(name).values, self.axis(name).unit)
        if name not in self.headers:
            known = [*self.names, *self.headers]
            raise InputError(f"there is no axis, header or column '{name}' in {self}. {suggest(name, known)}")
        return self.headers[name]

    def coordinate(self, name: str) -> Array:
        """Return an axis or header, shaped to broadcast against a field of this space."""
        header = self.header(name)
        return header.values.reshape([-1 if axis == header.along else 1 for axis in self.names])

    def with_unit(self, unit: str) -> Space:
        """Return this space with another unit."""
        return replace(self, unit=unit)

    def with_axis(self, name: str, axis: Axis) -> Space:
        """Return this space with `axis` in place of the axis `name`, whose headers are dropped."""
        position = self.index(name)
        headers = {key: header for key, header in self.headers.items() if header.along != name}
        return Space((*self.axes[:position], axis, *self.axes[position + 1 :]), self.unit, headers)

    def matches(self, other: Space) -> bool:
        """Tell whether both have the same axes, in the same order."""
        return self.names == other.names and all(map(Axis.matches, self.axes, other.axes))

    def require(self, other: Space, what: str) -> None:
        """Refuse `other`, described to the user as `what`, unless its axes are these."""
        if not self.matches(other):
            raise InputError(f"axes do not join: {what} has {other}, where {self} is needed; resample one of them")

    def require_within(self, other: Space, what: str) -> None:
        """Refuse this space, described to the user as `what`, unless its axes are some of `other`'s, in order."""
        if not self.matches(Space(tuple(axis for axis in other.axes if axis.name in self.names))):
            other.require(self, what)

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.axes))}]"


@dataclass(frozen=True, eq=False)
class Field:
    """An array of the shape `space.shape`, with its axes and unit. Nothing writes into `values` once the field is made.

    Example:
        depth = Axis.regular("z", 0.0, 10.0, 100, "m")
        vp = Field(1500 + 0.5 * depth.values, Space((depth,), "m/s"))
    """

    values: Array
    space: Space

    def __post_init__(self) -> None:
        if self.values.shape != self.space.shape:
            raise ValueError(f"values of shape {self.values.shape} do not fit {self.space}")

    def sampled_on(self, space: Space) -> Field:
        """Interpolate linearly onto `space`, holding the edge values and repeating along axes this field lacks."""
        if extra := [name for name in self.space.names if name not in space.names]:
            raise InputError(f"axes do not join: {self.space} has '{extra[0]}', which {space} lacks")
        order = [name for name in space.names if name in self.space.names]
        values = self.values.transpose([self.space.index(name) for name in order])
        for position, name in enumerate(order):
            old, new = self.space.axis(name), space.axis(name)
            if old.matches(new):
                continue
            if np.any(np.diff(old.values) <= 0):
                raise InputError(f"axis '{name}' must rise to be interpolated; sort it")
            place = np.interp(new.values, old.values, np.arange(old.size))
            below = place.astype(int)
            fraction = (place - below).reshape([-1] + [1] * (len(order) - position - 1))
            above = values.take(np.minimum(below + 1, old.size - 1), position)
            values = values.take(below, position) * (1 - fraction) + above * fraction
        values = values.reshape([axis.size if axis.name in order else 1 for axis in space.axes])
        return Field(np.broadcast_to(values, space.shape).copy(), space.with_unit(self.space.unit))
