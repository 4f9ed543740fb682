"""The base of operators that measure something in a window and apply it to whole traces."""

from collections.abc import Sequence

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.core.operator import LinearMap


class Focus:
    """W: a chain of linear operators that keep the axes. With none, the identity."""

    def __init__(self, maps: Sequence[LinearMap]) -> None:
        self._maps = maps

    def forward(self, values: Array) -> Array:
        for each in self._maps:
            values = each.apply({"x": values})
        return values

    def adjoint(self, values: Array) -> Array:
        for each in reversed(self._maps):
            values = each.operator.rmatvec(values.ravel()).reshape(values.shape)
        return values


class MeasuredWithin(OperatorPart):
    """An operator on traces whose last axis is time."""

    within: list[str] = []
    """W: linear operators without an input, such as a window, through which the measurement sees the data."""

    def templates(self) -> tuple[str, ...]:
        return tuple(self.within)

    def focus(self, context: Context) -> tuple[Space, Focus]:
        """Return the space of the traces, and W on it."""
        space = context.space(self.inputs["x"])
        if space.index("time") != len(space.axes) - 1:
            raise InputError(f"time must be the last axis of its input, which has {space}")
        if "target" in self.inputs:
            space.require(context.space(self.inputs["target"]), "the data to match")
        maps = []
        for name in self.within:
            built = context.template(name).apply_to(space, context)
            if not (isinstance(built, LinearMap) and built.output.matches(space)):
                raise InputError(f"'{name}' cannot be in `within`, which takes windows, weights and filters; remove it")
            maps.append(built)
        return space, Focus(maps)
