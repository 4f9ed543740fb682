"""An unknown, and the parts that shape how a solver sees it."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator
from pylops import LinearOperator

from invframe.core.context import Context
from invframe.core.fields import Array, Field, Space
from invframe.core.registry import Part
from invframe.core.settings import Reference, Settings


class Variables(ABC):
    """A mapping m = M(x) from the variables x that a solver moves to an unknown's values m."""

    start: Field
    """The variables that give the unknown's value at the start of the stage."""
    linear: bool = False

    @abstractmethod
    def expand(self, variables: Array) -> tuple[Array, LinearOperator]:
        """Return m in the unknown's shape, and dm/dx as an operator on flat vectors; x has the shape of `start`."""

    @abstractmethod
    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return bounds on the variables that keep the unknown within its own."""


class Parameterization(Part):
    """A change of variables for one unknown. Terms, constraints and results still see the unknown itself."""

    kind = "parameterization"

    @abstractmethod
    def build(self, start: Field, lower: Array, upper: Array) -> Variables:
        """Return the variables of an unknown that starts the stage at `start`, between these bounds."""


class Subject(ABC):
    """What a preconditioner may ask about one unknown at the start of a stage."""

    space: Space
    """The space of the solver's variables."""
    context: Context

    @abstractmethod
    def illumination(self) -> Array:
        """Return how strongly the data feel each value of the unknown, summed over the gathers."""


class Preconditioner(Part):
    """A factor F of the preconditioner F F', which turns the gradient g into the search direction -F F' g.

    F acts on the unknown's flattened variables. An unknown's factors are multiplied in the order written.
    """

    kind = "preconditioner"

    @abstractmethod
    def factor(self, subject: Subject) -> LinearOperator:
        """Return F. Its result lies on `subject.space`; only the last of a chain may take more columns."""


class Unknown(Settings):
    """A field that stages may solve for. Until one does, it equals its start."""

    start: float | Reference
    """The node that gives the axes and the starting values, or a number together with `like`."""
    like: Reference | None = None
    """A node that gives the axes; the start is interpolated onto them."""
    unit: str | None = None
    """The unit of the values; by default that of the starting node, or none for a number."""
    per_gather: bool = False
    """Give each gather its own copy. A start that differs by gather implies it."""
    parameterization: Parameterization | None = None
    """The variables that solvers move in its place."""
    scale: PositiveFloat | None = None
    """The typical size of the variables: by default 1 without a unit, else each starting value or their rms."""
    preconditioners: dict[str, Preconditioner] = {}
    """Factors of the preconditioner, outermost first."""

    @model_validator(mode="after")
    def _needs_axes(self) -> Self:
        if isinstance(self.start, float) and self.like is None:
            raise ValueError("a number as `start` needs `like`, the node that gives the axes.")
        return self

    def origins(self) -> tuple[str, ...]:
        """Return the nodes from which the starting value is made."""
        return tuple(str(name) for name in (self.start, self.like) if isinstance(name, str))

    def initial(self, context: Context) -> Field:
        """Return the value before any stage has moved it."""
        start = context.field(self.start) if isinstance(self.start, str) else Field(np.array(self.start), Space(()))
        if self.like is not None:
            start = start.sampled_on(context.space(self.like))
        return Field(np.asarray(start.values, float), start.space.with_unit(self.unit or start.space.unit))

    def typical_size(self, variables: Field) -> Array:
        """Return the size against which a change of each variable counts as large."""
        values = variables.values
        if self.scale is not None or variables.space.unit in ("", "1"):
            return np.full(values.shape, self.scale or 1.0)
        if values.min() > 0:
            return values
        return np.full(values.shape, np.sqrt(np.mean(values**2)) or 1.0)
