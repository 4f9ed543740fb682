"""What a part may ask about the graph while it is built."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Field, Space
from invframe.core.gathers import Gathers
from invframe.core.operator import Operator
from invframe.core.settings import NodeMultiple

Value = TypeVar("Value")


class Template(Protocol):
    """An operator of the recipe that awaits its input `x`."""

    def apply_to(self, space: Space, context: Context) -> Operator:
        """Build it for an input on `space`."""


class Context(ABC):
    """The nodes of the graph, by name, as they stand at the start of a stage.

    A part that takes or refers to gathers is built once for each gather, and then sees that gather alone.
    """

    memory: int
    """The bytes that one worker may use."""
    threads: int = 1
    """The cores that one gather may use: more than one when there are fewer gathers at work than workers."""

    @abstractmethod
    def space(self, name: str) -> Space:
        """Return the axes, headers and unit of a node without evaluating it."""

    def unit(self, name: str) -> str:
        """Return the unit of a node, or nothing if it cannot be relied on."""
        return self.space(name).unit

    @abstractmethod
    def field(self, name: str) -> Field:
        """Return the value of a node at the start of the stage."""

    def number(self, value: float | str) -> float:
        """Return the value of a key that takes a number, or a `Multiple` of a node that holds one."""
        if not isinstance(value, str):
            return value
        multiple = NodeMultiple(value)
        if (space := self.space(multiple.node)).size != 1:
            raise InputError(f"'{multiple.node}' must hold one number, but has {space}; name another node")
        return multiple.factor * float(self.field(multiple.node).values.item())

    def left_out(self) -> Collection[int]:
        """Return the numbers of the gathers that validation keeps out, from which nothing may be estimated."""
        return ()

    @abstractmethod
    def gathers(self, name: str) -> Gathers:
        """Return all the gathers of a data node."""

    @abstractmethod
    def survey(self) -> Gathers | None:
        """Return the data whose gathers the graph runs over, if there are any."""

    @abstractmethod
    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return `compute()`, called once a stage for all the gathers that ask with the same `key`."""

    @abstractmethod
    def varies(self, name: str) -> bool:
        """Tell whether a node changes during the stage."""

    @abstractmethod
    def bounds(self, name: str) -> tuple[float, float]:
        """Return the least and greatest value that a node can take in the stage; infinite if not known."""

    @abstractmethod
    def template(self, name: str) -> Template:
        """Return an operator of the recipe that has no input `x`, for a part to apply with `apply_to`."""

    @abstractmethod
    def generator(self, purpose: str) -> np.random.Generator:
        """Return random numbers fixed by the recipe's seed, the gather and `purpose`."""

    def differentiable(self, name: str, ports: Collection[str]) -> tuple[Operator, dict[str, Field]]:
        """Return the operator of a node, built for derivatives with respect to `ports`, and its inputs by port."""
        raise InputError(f"there is no operator '{name}'")


@dataclass
class FixedContext(Context):
    """A context of given fields, to use a part outside a recipe. `parent` answers for all other names."""

    fields: Mapping[str, Field | Gathers]
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The bounds of the fields that vary; the others are constant."""
    templates: Mapping[str, Template] = field(default_factory=dict)
    memory: int = 2**31
    parent: Context | None = None

    def _elsewhere(self, name: str) -> Context:
        if self.parent is None:
            raise InputError(f"there is no node '{name}'")
        return self.parent

    def space(self, name: str) -> Space:
        return self.field(name).space if name in self.fields else self._elsewhere(name).space(name)

    def field(self, name: str) -> Field:
        if name not in self.fields:
            return self._elsewhere(name).field(name)
        value = self.fields[name]
        return value.read(0) if isinstance(value, Gathers) else value

    def gathers(self, name: str) -> Gathers:
        value = self.fields.get(name)
        return value if isinstance(value, Gathers) else self._elsewhere(name).gathers(name)

    def left_out(self) -> Collection[int]:
        return self.parent.left_out() if self.parent else ()

    def survey(self) -> Gathers | None:
        own = (value for value in self.fields.values() if isinstance(value, Gathers))
        return self.parent.survey() if self.parent else next(own, None)

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        return self.parent.once(key, compute) if self.parent else compute()

    def varies(self, name: str) -> bool:
        return name in self.limits if name in self.fields else self._elsewhere(name).varies(name)

    def bounds(self, name: str) -> tuple[float, float]:
        if name not in self.fields:
            return self._elsewhere(name).bounds(name)
        values = self.field(name).values
        return self.limits.get(name, (float(values.min()), float(values.max())))

    def template(self, name: str) -> Template:
        return self.templates[name] if name in self.templates else self._elsewhere(name).template(name)

    def generator(self, purpose: str) -> np.random.Generator:
        return self.parent.generator(purpose) if self.parent else np.random.default_rng(list(purpose.encode()))

    def differentiable(self, name: str, ports: Collection[str]) -> tuple[Operator, dict[str, Field]]:
        return self._elsewhere(name).differentiable(name, ports)
