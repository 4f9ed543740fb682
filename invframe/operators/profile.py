"""A model that varies only with depth below the ground."""

from typing import Self

import numpy as np
from pydantic import model_validator

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError
from invframe.core.fields import Field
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
            profile = context.field(self.of)
            if profile.space.names != ("z",):
                raise InputError(f"'{self.of}' must have the one axis z (a first column depth_m), not {profile.space}")
            depths, values, unit = profile.space.axis("z").values, profile.values, profile.space.unit
        below = np.broadcast_to(grid.coordinate("z"), grid.shape)
        if self.surface:
            below = below - context.field(self.surface).sampled_on(grid).values
        return Field(np.interp(below, depths, values), grid.with_unit(unit))
