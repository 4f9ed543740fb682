"""The data part `seismic`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator

from invframe import Array, Axis, Context, DataPart, Field, InputError, Space, Tiles, register
from invframe_reservoir.files import File, reader
from invframe_reservoir.survey import PROPERTY, beneath, degrees, places

# Data are cut so that a tile with its margins, or its model, has about this many samples.
_TILE_SAMPLES = 1_000_000


@register("seismic")
class Seismic(DataPart):
    """A stack, angle stacks or angle gathers in two-way time: a trace, a line or a cube, with its geometry.

    The axes are those that `grid` reads, [place..., time] or [place..., angle, time]. Data of over a million
    samples stay on disk, and are inverted in overlapping tiles that are joined again in every result.
    """

    path: File | list[File]
    """A stack or a file of angle gathers, or a list of angle stacks."""
    angles: list[NonNegativeFloat] | None = None
    """The mean angle of incidence of each stack in the list [degrees]."""
    angle_range: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """For angle gathers, the least and greatest angle to keep; SEG-Y holds them in place of offsets [degrees]."""
    time: tuple[float | None, float | None] = (None, None)
    """The first and last time to keep; null leaves that end open [s]."""
    variable: str | None = None
    """The variable to read from a NetCDF file that has several."""
    axes: dict[str, dict[str, Any]] = {}
    """Axes that the file does not describe, as for `grid`."""
    bytes: dict[str, Any] = {}
    """The first bytes of SEG-Y header values that are not in their usual place, such as {inline: 9, crossline: 21}."""
    tile: PositiveInt | None = None
    """The most traces along each side of a tile, without its margins; by default by the length of the traces."""
    margin: NonNegativeInt = 6
    """The traces by which a tile overlaps each neighbour; at least three times the prior's continuity."""

    @property
    def paths(self) -> list[Path]:
        return self.path if isinstance(self.path, list) else [self.path]

    @model_validator(mode="after")
    def _has_its_angles(self) -> Self:
        count, angles = len(self.paths), self.angles or []
        if not count or (len(angles) != count and (angles or count > 1)):
            raise ValueError(
                f"give one of `angles` for each of the {count} stacks in `path`; for gathers set it to null."
            )
        if len(set(angles)) < len(angles):
            raise ValueError("two stacks have the same angle; correct `angles`.")
        if angles and self.angle_range:
            raise ValueError("`angle_range` selects from gathers; leave stacks out of `path` and `angles` instead.")
        return self

    def load(self, context: Context) -> Field | Tiles:
        files = self._files()
        where, folds = (
            places(files.space),
            max(len(degrees(files.space)), PROPERTY.size * ("angle" in files.space.names)),
        )
        cut, traces = [axis.name for axis in where.axes if axis.size > 1], _TILE_SAMPLES / folds / files.space.shape[-1]
        if not cut or (max(where.shape) <= self.tile if self.tile else where.size <= traces):
            return Field(files.read({}), files.space)
        side = self.tile or max(math.floor(traces ** (1 / len(cut))) - 2 * self.margin, 2 * self.margin, 1)
        return _FileTiles(files, dict.fromkeys(cut, side), self.margin)

    def _files(self) -> "_Files":
        axes = {"angle": {}, **self.axes} if self.angle_range else self.axes
        keys = {"time": self.time, "variable": self.variable, "axes": axes, "bytes": self.bytes}
        fields = [reader("grid", path, **keys).opened() for path in self.paths]
        space, first = fields[0].space, self.paths[0]
        if "offset" in space.names:
            raise InputError(f"{first} holds gathers by offset; stack them, or if those are angles give `angle_range`")
        if space.names[-1:] != ("time",) or space.shape[-1] < 2 or not space.axis("time").step:
            raise InputError(
                f"{first} has {space}, but two-way time must be its last axis; give `axes: {{time: {{}}}}`"
            )
        for path, field in zip(self.paths, fields, strict=True):
            if not field.space.matches(space):
                raise InputError(f"{path} has {field.space}, but {first} {space}; give stacks of the same traces")
        if self.angles:
            if "angle" in space.names:
                raise InputError(f"{first} holds angle gathers, which have their own angles; set `angles` to null")
            order = np.argsort(self.angles)
            angle = Axis("angle", np.array(self.angles)[order], "degree")
            space = beneath(space, angle, space.axis("time"), unit=space.unit)
            return _Files([fields[index] for index in order], space)
        if "angle" not in space.names:
            return _Files(fields, beneath(space, space.axis("time"), unit=space.unit))
        angles, (least, most) = degrees(space), self.angle_range or (0.0, 90.0)
        if not (kept := np.flatnonzero((least <= angles) & (angles <= most))).size:
            raise InputError(f"the angles of {first} run from {angles[0]:g} to {angles[-1]:g}; change `angle_range`")
        space = beneath(space, Axis("angle", angles[kept], "degree"), space.axis("time"), unit=space.unit)
        return _Files(fields, space, slice(kept[0], kept[-1] + 1))


@dataclass(frozen=True, eq=False)
class _Files:
    """The opened files of the data on `space`: a stack for each angle, or one file, of whose `angles` some are kept."""

    fields: list[Field]
    space: Space
    angles: slice | None = None

    def read(self, window: Mapping[str, slice]) -> Array:
        index = tuple(window.get(name, slice(None)) for name in places(self.space).names)
        if self.angles:
            return np.asarray(self.fields[0].values[(*index, self.angles)])
        stacks = [field.values[index] for field in self.fields]
        return np.stack(stacks, axis=-2) if "angle" in self.space.names else np.asarray(stacks[0])


class _FileTiles(Tiles):
    def __init__(self, files: _Files, sizes: Mapping[str, int], margin: int) -> None:
        super().__init__(files.space, sizes, margin)
        self.files = files

    def values(self, window: Mapping[str, slice]) -> Array:
        return self.files.read(window)
