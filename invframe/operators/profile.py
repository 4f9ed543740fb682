"""A model that varies only with depth below the ground."""

from typing import Self

import numpy as np
from pydantic import model_validator

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Field
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("profile")
class Profile(DataPart):
    """A depth profile, linear between its points and constant beyond them, laid over a grid."""

    like: Reference
    """The node that gives the grid."""
    of: Reference | None = None
    """A node that holds the profile along z, such as a table."""
    depths: list[float] = []
    """In place of `of`, the depths of the points, rising [m]."""
    values: list[float] = []
    """The value at each depth, in `unit`."""
    unit: str = "m/s"
    """The unit of `values`."""
    surface: Reference | None = None
    """A node that gives z of the ground, from which depths are then measured."""

    @model_validator(mode="after")
    def _one_profile(self) -> Self:
        if bool(self.of) == bool(self.depths or self.values):
            raise ValueError("give either `of`, or `depths` and `values`.")
        if len(self.depths) != len(self.values) or np.any(np.diff(self.depths) <= 0):
            raise ValueError("`depths` must rise, and have one entry of `values` each.")
        return self

    def load(self, context: Context) -> Field:
        grid = context.space(self.like)
        depths, values, unit = np.array(self.depths), np.array(self.values), self.unit
        if self.of:
            depths, values, unit = _along_depth(context.field(self.of), self.of)
        below = np.broadcast_to(grid.coordinate("z"), grid.shape)
        if self.surface:
            below = below - context.field(self.surface).sampled_on(grid).values
        if self.of and np.ptp(values) and (depths[-1] <= below.min() or depths[0] >= below.max()) and np.ptp(below):
            warn(
                f"the profile '{self.of}' covers z = {depths[0]:g} to {depths[-1]:g} m and does not reach into the "
                f"grid, at {below.min():g} to {below.max():g} m, so one value fills it. z is positive down: title a "
                "column that is positive up elevation"
            )
        return Field(np.interp(below, depths, values), grid.with_unit(unit))


def _along_depth(profile: Field, name: str) -> tuple[Array, Array, str]:
    """Return the rising depths, the values and the unit of a profile that has a depth or elevation for each value."""
    space = profile.space
    known = [key for key in ("z", "tvdss", "tvd", "elevation") if key in (*space.names, *space.headers)]
    if len(space.axes) != 1 or not known or np.array_equal(space.header(known[0]).values, profile.values):
        raise InputError(f"'{name}' must have the one axis z (a first column depth_m), not {space}")
    depths = space.header(known[0]).values * (-1 if known[0] == "elevation" else 1)
    order = np.argsort(depths)
    if not np.all(rising := np.diff(depths[order]) > 0):
        raise InputError(
            f"'{name}' repeats or lacks a depth at {depths[order][rising.argmin()]:g} m; give each depth once, "
            "or twice in rows that follow each other at an interface"
        )
    return depths[order], profile.values[order], space.unit
