"""The structure of the graph: its nodes and what depends on what. Nothing here reads a file."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from invframe.core.contracts import DataPart, OperatorPart
from invframe.core.errors import InputError
from invframe.unknowns.unknown import Unknown


@dataclass(frozen=True)
class Node:
    """A data source, an unknown or an operator; `key` is where the recipe defines it."""

    key: str
    part: DataPart | Unknown | OperatorPart

    @cached_property
    def inputs(self) -> Mapping[str, str]:
        """The nodes through which derivatives flow, by port."""
        return self.part.inputs if isinstance(self.part, OperatorPart) else {}


@dataclass(frozen=True)
class Wiring:
    """All nodes by name, and the operators that serve as templates."""

    nodes: Mapping[str, Node]
    templates: Mapping[str, OperatorPart]

    def needs(self, name: str) -> tuple[str, ...]:
        """Return the nodes that must exist before `name` can be built: inputs, references and starts."""
        node = self.nodes[name]
        if isinstance(node.part, Unknown):
            return node.part.origins()
        used = node.part.templates() if isinstance(node.part, OperatorPart) else ()
        parts = [node.part, *(self.templates[template] for template in used)]
        return (*node.inputs.values(), *(reference for part in parts for reference in part.references()))

    def order(self) -> list[str]:
        """Return the names, each after all it needs."""
        try:
            return list(TopologicalSorter({name: self.needs(name) for name in self.nodes}).static_order())
        except CycleError as error:
            cycle = error.args[1]
            message = f"these nodes form a cycle: {' -> '.join(cycle)}. Feed one of them from elsewhere."
            raise InputError(message, self.nodes[cycle[0]].key) from None

    def upstream(self, names: Iterable[str], *, references: bool = False) -> set[str]:
        """Return `names` and every node that feeds them; with `references`, also all that they refer to."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting.extend(self.needs(name) if references else self.nodes[name].inputs.values())
        return found

    def downstream(self, names: Iterable[str]) -> frozenset[str]:
        """Return `names` and every node that they feed."""
        found = set(names)
        for name in self.order():
            if found.intersection(self.nodes[name].inputs.values()):
                found.add(name)
        return frozenset(found)

    def is_linear(self, targets: Iterable[str], unknowns: Collection[str]) -> bool:
        """Tell whether every target is an affine function of `unknowns` taken together."""
        moving = self.downstream(unknowns)
        return all(
            node.part.is_linear([port for port, source in node.inputs.items() if source in moving])
            for node in map(self.nodes.__getitem__, self.upstream(targets) & moving)
            if isinstance(node.part, OperatorPart)
        )
