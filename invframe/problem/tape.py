"""The chain rule: one evaluation of a frame, and products with its Jacobian."""

from collections.abc import Collection, Iterable

import numpy as np

from invframe.core.errors import blame
from invframe.core.fields import Array
from invframe.core.operator import Arrays, Jacobian
from invframe.problem.graph import Frame


class Tape:
    """Evaluates `targets` from the `given` nodes, keeping each Jacobian that leads from an `active` one."""

    def __init__(self, frame: Frame, targets: Iterable[str], given: Arrays, active: Collection[str]) -> None:
        self.frame = frame
        self.values = dict(given)
        self.active = set(active)
        self._links: list[tuple[str, dict[str, str], Jacobian]] = []
        for name in targets:
            self._visit(name)

    def _visit(self, name: str) -> None:
        if name in self.values:
            return
        node = self.frame.graph.wiring.nodes[name]
        if not (node.inputs and self.frame.varies(name)):
            self.values[name] = self.frame.field(name).values
            return
        for source in node.inputs.values():
            self._visit(source)
        inputs = {port: self.values[source] for port, source in node.inputs.items()}
        sources = {port: source for port, source in node.inputs.items() if source in self.active}
        operator = self.frame.operator(name)
        with blame(node.key):
            if sources:
                value, jacobian = operator.linearize(inputs, list(sources))
                self._links.append((name, sources, Jacobian.of(jacobian, inputs, list(sources), value)))
                self.active.add(name)
            else:
                value = operator.apply(inputs)
        self.values[name] = np.asarray(value, float)

    def push(self, changes: Arrays) -> dict[str, Array]:
        """Return the change of every active node, given that of each active source."""
        changes = dict(changes)
        for name, sources, jacobian in self._links:
            changes[name] = jacobian.push({port: changes[source] for port, source in sources.items()})
        return changes

    def pull(self, weights: Arrays) -> dict[str, Array]:
        """Return the adjoint of `push`: what weights on the targets ask of each active source that they reach."""
        weights = {name: weight for name, weight in weights.items() if name in self.active}
        for name, sources, jacobian in reversed(self._links):
            if name in weights:
                pulled = jacobian.pull(weights.pop(name))
                for port, source in sources.items():
                    accumulate(weights, source, pulled[port])
        return weights


def accumulate(totals: dict[str, Array], name: str, addend: Array) -> None:
    """Add to an entry of `totals` in double precision, without writing into either array."""
    totals[name] = totals[name] + addend if name in totals else np.asarray(addend, float)
