"""Fields made from a recipe's own numbers."""

from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError
from invframe.core.fields import Axis, Field, Space
from invframe.core.registry import register
from invframe.core.settings import Reference, Settings

_UNITS = {"x": "m", "y": "m", "z": "m", "offset": "m", "time": "s", "lag": "s", "slowness": "s/m"}
_LARGEST = 2**28


class Range(Settings):
    """Evenly spaced coordinates."""

    first: float = 0.0
    """The first coordinate."""
    last: float
    """The last coordinate; if it falls between steps, the axis runs on to the next."""
    step: PositiveFloat
    """The spacing."""
    unit: str | None = None
    """The unit; known already for x, y, z, offset, time, lag and slowness."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"last ({self.last:g}) is below first ({self.first:g}); swap them.")
        if self.size > _LARGEST:
            raise ValueError(f"this makes {self.size:.1e} samples; use a larger step.")
        return self

    @property
    def size(self) -> int:
        return int(np.ceil((self.last - self.first) / self.step - 1e-6)) + 1

    def axis(self, name: str) -> Axis:
        """Return the coordinates as the axis `name`."""
        unit = _UNITS.get(name, "") if self.unit is None else self.unit
        return Axis.regular(name, self.first, self.step, self.size, unit)


@register("constant")
class Constant(DataPart):
    """One value everywhere on a regular grid. It also serves to define a grid for others to be `like`."""

    value: float = 0.0
    """The value, in `unit`."""
    unit: str = "1"
    """The unit of the value."""
    axes: dict[str, Range] = {}
    """The axes in order, such as {x: {last: 4000, step: 20}, z: {last: 1000, step: 20}}."""
    like: Reference | None = None
    """A node whose axes to take; those in `axes` replace or follow them."""

    def load(self, context: Context) -> Field:
        axes = {axis.name: axis for axis in context.space(self.like).axes} if self.like else {}
        space = Space(tuple((axes | {name: each.axis(name) for name, each in self.axes.items()}).values()), self.unit)
        if space.size > _LARGEST:
            raise InputError(
                f"{space} holds {space.size:.1e} values, and the limit is {_LARGEST:.1e}; use larger steps"
            )
        return Field(np.full(space.shape, self.value), space)
