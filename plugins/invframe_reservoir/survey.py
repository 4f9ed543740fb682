"""The places of a stack or of angle gathers, and their traces, whether those are held whole or in tiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from invframe import Array, Axis, Context, Field, InputError, Space, Tiles

PROPERTY = Axis("property", np.arange(3))
"""The axis of a pre-stack model: the logarithms of vp, vs and density."""

_WITHIN_A_PLACE = ("angle", PROPERTY.name, "time")


def places(space: Space) -> Space:
    """Return the axes that say where a trace is: none, that of a line, or the two of a cube."""
    axes = tuple(axis for axis in space.axes if axis.name not in _WITHIN_A_PLACE)
    if space.names[-1:] != ("time",) or len(axes) > 2 or space.axes[: len(axes)] != axes:
        raise InputError(f"a trace, a line or a cube is needed, with two-way time last, not {space}")
    names = [axis.name for axis in axes]
    return Space(axes, space.unit, {key: each for key, each in space.headers.items() if each.along in names})


def beneath(space: Space, *axes: Axis, unit: str = "1") -> Space:
    """Return the places of a space, with these axes at each."""
    where = places(space)
    return Space((*where.axes, *axes), unit, where.headers)


def model_space(seismic: Space) -> Space:
    """Return the space of ln impedance for a stack, or of ln vp, ln vs and ln density for data with angles."""
    return beneath(seismic, *[PROPERTY] * ("angle" in seismic.names), seismic.axis("time"))


def by_place(values: Array, space: Space) -> Array:
    """Return values as [place, angle or property, time]."""
    return values.reshape(places(space).size, -1, values.shape[-1])


def degrees(space: Space) -> Array:
    """Return the angles of incidence; a stack counts as normal incidence."""
    if "angle" not in space.names:
        return np.zeros(1)
    axis = space.axis("angle")
    return np.degrees(axis.values) if axis.unit == "rad" else axis.values.astype(float)


def map_positions(space: Space) -> Array | None:
    """Return the easting and northing of each place as [place, 2], or None if there are none [m]."""
    where = places(space)
    known = {*where.names, *where.headers}
    for east, north in ((("inline_x", "crossline_x"), ("inline_y", "crossline_y")), (("cdp_x",), ("cdp_y",))):
        if known >= {*east, *north}:
            sums = [np.asarray(sum(where.coordinate(key) for key in keys)) for keys in (east, north)]
            break
    else:
        sums = [where.coordinate(key) if key in known else np.zeros(()) for key in "xy"]
    positions = np.stack([np.broadcast_to(each, where.shape).ravel() for each in sums], axis=-1).astype(float)
    return positions if positions.any() else None


def numbers(space: Space, names: tuple[str, ...]) -> Array:
    """Return some axes or headers at each place, as [place, name]."""
    where = places(space)
    columns = [np.broadcast_to(where.coordinate(name), where.shape).ravel() for name in names]
    return np.array(columns, float).reshape(len(names), where.size).T


def place_indices(space: Space, whole: Space) -> Array:
    """Return the position among the places of `whole` of each place of `space`, which is a window of it."""
    indices = np.zeros(1, int)
    for axis in places(space).axes:
        values = whole.axis(axis.name).values
        order = np.argsort(values)
        indices = (indices[:, None] * values.size + order[np.searchsorted(values[order], axis.values)]).ravel()
    return indices


@dataclass(frozen=True)
class Survey:
    """A seismic node as a whole."""

    space: Space
    source: Field | Tiles

    @classmethod
    def of(cls, context: Context, name: str) -> Self:
        """Return the survey that a node holds."""
        try:
            gathers = context.gathers(name)
        except InputError:
            field = context.field(name)
            return cls(field.space, field)
        if not isinstance(gathers, Tiles):
            raise InputError(f"'{name}' holds gathers, where a line or cube is needed; read it with `use: seismic`")
        return cls(gathers.whole, gathers)

    @cached_property
    def positions(self) -> Array | None:
        return map_positions(self.space)

    @cached_property
    def spacing(self) -> float:
        """The usual distance between neighbouring places, along the axis where it is greatest [m]."""
        shape = places(self.space).shape
        if self.positions is None:
            return 0.0
        steps = (np.diff(self.positions.reshape(*shape, 2), axis=axis) for axis, size in enumerate(shape) if size > 1)
        return max((float(np.median(np.linalg.norm(each, axis=-1))) for each in steps), default=0.0)

    def traces(self, place: int) -> Array:
        """Return the traces at one place, as [angle, time]."""
        if isinstance(self.source, Field):
            return by_place(self.source.values, self.space)[place]
        where = places(self.space)
        indices = np.unravel_index(place, where.shape)
        window = {name: slice(int(index), int(index) + 1) for name, index in zip(where.names, indices, strict=True)}
        return np.asarray(self.source.values(window), float).reshape(-1, self.space.shape[-1])
