"""How the gathers of an evaluation are spread over workers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from invframe.graph.graph import Graph

Result = TypeVar("Result")
Task = Callable[[Graph, Any, Any], Result]
"""A module-level function of the stage's graph, what is common to all items, and one item."""


class Workers(ABC):
    """Runs a task for each of several items. The results never depend on how many run at once."""

    count: int = 1
    memory: int = 2**31
    """The bytes that each worker may use."""
    threads: int = 1
    """The cores that each worker may use, when some would otherwise idle."""
    in_process: bool = True
    """Whether results may hold things that cannot be pickled."""

    @abstractmethod
    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        """Yield the results in the order of the items, holding only a few at a time."""

    def map_apart(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        """Do as `map`, for tasks that are whole solves and whose results can be pickled."""
        return self.map(task, graph, common, items)

    def sum(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Result | None:
        """Return the results joined by `add`, in the order that `sum_pairwise` fixes; None if there are no items."""
        return sum_pairwise(self.map(task, graph, common, items), add)


class OneWorker(Workers):
    """Runs every task in the calling thread."""

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        return (task(graph, common, item) for item in items)


def add(first: Any, second: Any) -> Any:
    """Add numbers or arrays, dataclasses field by field, or dicts key by key, keeping the keys that only one has."""
    if isinstance(first, dict):
        return {**first, **{key: add(first[key], value) if key in first else value for key, value in second.items()}}
    if is_dataclass(first) and not isinstance(first, type):
        return replace(first, **{f.name: add(getattr(first, f.name), getattr(second, f.name)) for f in fields(first)})
    with np.errstate(all="ignore"):
        return first + second


def sum_pairwise(addends: Iterable[Result], plus: Callable[[Result, Result], Result]) -> Result | None:
    """Add along a binary tree that depends only on the count, so that it can also be spread over workers."""
    partial: list[Result] = []
    for count, addend in enumerate(addends, start=1):
        while count % 2 == 0:
            addend, count = plus(partial.pop(), addend), count // 2
        partial.append(addend)
    while len(partial) > 1:
        last = partial.pop()
        partial.append(plus(partial.pop(), last))
    return partial[0] if partial else None
