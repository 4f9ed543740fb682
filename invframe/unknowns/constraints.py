"""Constraints on unknowns: the three natures they can have, and bounds and frozen regions."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from invframe.core.context import Context
from invframe.core.dimensions import require_unit
from invframe.core.errors import InputError, blame
from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.core.region import Region, inside
from invframe.core.registry import Part, register
from invframe.core.settings import Multiple, NodeMultiple, Reference


class Constraint(Part):
    """A condition on the solution. Subclass `Limit` or `Projection`; a solver says which natures it honours."""

    kind = "constraint"

    of: str
    """The unknown to constrain."""

    @property
    @abstractmethod
    def nature(self) -> Literal["bounds", "projection", "equality"]:
        """How a solver must treat it."""

    def subjects(self) -> tuple[str, ...]:
        """Return the nodes that it constrains."""
        return (self.of,)


class Limit(Constraint):
    """A constraint lower <= m <= upper, with an interval for each value; all three have the unknown's shape."""

    @property
    def nature(self) -> Literal["bounds"]:
        return "bounds"

    @abstractmethod
    def narrow(self, lower: Array, upper: Array, context: Context) -> tuple[Array, Array]:
        """Return what is left of the intervals [lower, upper]."""


class Projection(Constraint):
    """A constraint to a convex set C. Each trial m is replaced by the point of C that minimises |. - m|."""

    @property
    def nature(self) -> Literal["projection"]:
        return "projection"

    @abstractmethod
    def projector(self, context: Context) -> Callable[[Arrays], Arrays]:
        """Return the projection. It is given those of its subjects that move, and returns the same."""


@register("equality")
class Equality(Constraint):
    """Hold a node at a target; the solver `augmented_lagrangian` enforces it."""

    of: str
    """The node to hold: an unknown, or an operator of unknowns that takes no gathers."""
    target: float | Reference = 0.0
    """The value that it must take: a number, or a node on the same axes."""

    @property
    def nature(self) -> Literal["equality"]:
        return "equality"


@register("bounds")
class Bounds(Limit):
    """Keep an unknown between two limits."""

    lower: float | Multiple | None = None
    """The least value, in the unknown's unit: a number, or a node with any factor, as in `0.5 * start`."""
    upper: float | Multiple | None = None
    """The greatest value, in the unknown's unit: likewise."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give `lower`, `upper` or both.")
        if isinstance(self.lower, float) and isinstance(self.upper, float) and self.lower > self.upper:
            raise ValueError(f"the bounds cross: lower {self.lower:g} is above upper {self.upper:g}. Swap them.")
        return self

    def narrow(self, lower: Array, upper: Array, context: Context) -> tuple[Array, Array]:
        def level(limit: float | str) -> Array | float:
            if not isinstance(limit, str):
                return limit
            multiple = NodeMultiple(limit)
            require_unit(context.unit(multiple.node), context.unit(self.of), f"'{multiple.node}'", f"'{self.of}'")
            return multiple.factor * context.field(multiple.node).sampled_on(context.space(self.of)).values

        lower = lower if self.lower is None else np.maximum(lower, level(self.lower))
        upper = upper if self.upper is None else np.minimum(upper, level(self.upper))
        if np.any(lower > upper):
            raise InputError(f"the bounds on '{self.of}' cross at {np.sum(lower > upper)} values; widen them")
        return lower, upper


@register("frozen")
class Frozen(Limit):
    """Hold part of an unknown at the value it has when the stage starts, whatever its bounds."""

    region: Region | None = None
    """Coordinate intervals to hold, such as {z: [null, 200]} for all down to 200 m."""
    mask: Reference | None = None
    """A node that is 1 where the unknown is held and 0 elsewhere."""
    edges: dict[str, Literal["first", "last", "both"]] = {}
    """The outermost nodes to hold along each axis, such as {x: both, z: last}."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not (self.region or self.mask or self.edges):
            raise ValueError("give `region`, `mask` or `edges`.")
        return self

    def narrow(self, lower: Array, upper: Array, context: Context) -> tuple[Array, Array]:
        start = context.field(self.of)
        held = inside(self.region, start.space) if self.region else np.zeros(start.space.shape, bool)
        if self.mask:
            held |= context.field(self.mask).sampled_on(start.space).values > 0.5
        for name, ends in self.edges.items():
            np.moveaxis(held, start.space.index(name), 0)[{"first": [0], "last": [-1], "both": [0, -1]}[ends]] = True
        if not held.any():
            raise InputError(f"it holds no part of '{self.of}', which covers {start.space}; move or remove it")
        return np.where(held, start.values, lower), np.where(held, start.values, upper)


def limits_of(name: str, constraints: Mapping[str, Constraint], context: Context) -> tuple[Array, Array]:
    """Return the interval that the constraints leave to each value of a node."""
    shape = context.space(name).shape
    lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
    for key, constraint in sorted(constraints.items(), key=lambda item: isinstance(item[1], Frozen)):
        if isinstance(constraint, Limit) and constraint.of == name:
            with blame(f"constraints.{key}"):
                lower, upper = constraint.narrow(lower, upper, context)
    return lower, upper
