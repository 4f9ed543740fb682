"""The chain rule: one evaluation of the graph, and products with its Jacobian."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from invframe.core.errors import blame
from invframe.core.fields import Array
from invframe.core.operator import Arrays, Jacobian
from invframe.graph.graph import GatherContext


@dataclass(frozen=True)
class Tape:
    """The values of the nodes at one point, and the Jacobian of each operator on the way from an active input."""

    values: dict[str, Array]
    active: frozenset[str]
    """The inputs that derivatives are wanted for, and all nodes that they feed."""
    links: list[tuple[str, dict[str, str], Jacobian]]
    """In the order of evaluation: an operator's node, its active sources by port, and its Jacobian for those."""

    @classmethod
    def record(cls, context: GatherContext, targets: Iterable[str], given: Arrays, active: Collection[str]) -> Tape:
        """Evaluate `targets` from the `given` nodes. This is where the physics runs."""
        nodes, values, active, links = context.graph.wiring.nodes, dict(given), set(active), []
        waiting = list(targets)[::-1]
        while waiting:
            name = waiting.pop()
            node = nodes[name]
            if name in values:
                continue
            if not (node.inputs and context.varies(name)):
                values[name] = context.field(name).values
                continue
            if missing := [source for source in node.inputs.values() if source not in values]:
                waiting += [name, *missing[::-1]]
                continue
            inputs = {port: values[source] for port, source in node.inputs.items()}
            sources = {port: source for port, source in node.inputs.items() if source in active}
            operator = context.operator(name)
            with blame(node.key):
                if sources:
                    value, jacobian = operator.linearize(inputs, list(sources))
                    links.append((name, sources, Jacobian.of(jacobian, inputs, list(sources), value)))
                    active.add(name)
                else:
                    value = operator.apply(inputs)
            values[name] = np.asarray(value, float)
        return cls(values, frozenset(active), links)

    def push(self, changes: Arrays) -> dict[str, Array]:
        """Return J dm for each active node, given dm for each active input: forward-mode differentiation."""
        changes = dict(changes)
        for name, sources, jacobian in self.links:
            changes[name] = jacobian.push({port: changes[source] for port, source in sources.items()})
        return changes

    def pull(self, weights: Arrays) -> dict[str, Array]:
        """Return J' w for each active input, given w for some nodes: reverse-mode differentiation."""
        weights = {name: weight for name, weight in weights.items() if name in self.active}
        for name, sources, jacobian in reversed(self.links):
            if name in weights:
                pulled = jacobian.pull(weights.pop(name))
                for port, source in sources.items():
                    accumulate(weights, source, pulled[port])
        return weights


def accumulate(totals: dict[str, Array], name: str, addend: Array) -> None:
    """Add to an entry of `totals` in double precision, without writing into either array."""
    totals[name] = totals[name] + addend if name in totals else np.asarray(addend, float)
