"""Joining the preconditioners of all unknowns into one operator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pylops import BlockDiag, Diagonal, LinearOperator

from invframe.core.errors import InputError, blame
from invframe.core.fields import Array
from invframe.graph.graph import Graph, Slot
from invframe.graph.workers import add
from invframe.objective.layout import Layout, UnknownBlock
from invframe.objective.objective import Objective
from invframe.unknowns.unknown import Subject


class Factors:
    """Builds each unknown's factor once a stage, from the values that the stage starts with."""

    def __init__(self, problem: Objective) -> None:
        self._graph, self._workers, self._gathers = problem.graph, problem.workers, problem.gathers
        self._unknowns = [block.slot[0] for block in problem.layout.blocks if block.unknown.preconditioners]
        self._nodes = sorted(
            problem.graph.wiring.upstream(t.node for t in problem.terms.values() if t.role == "misfit")
        )
        self._factors: dict[Slot, LinearOperator] = {}
        self._illuminations: dict[Slot, Array] | None = None

    def of(self, layout: Layout) -> LinearOperator:
        """Return the block-diagonal factor for the unknowns of `layout`."""
        for block in layout.blocks:
            if block.slot not in self._factors:
                self._factors[block.slot] = self._build(block)
        factors = [self._factors[block.slot] for block in layout.blocks]
        return factors[0] if len(factors) == 1 else BlockDiag(factors, forceflat=True)

    def _build(self, block: UnknownBlock) -> LinearOperator:
        factor: LinearOperator = Diagonal(block.scale * (block.lower < block.upper))
        subject = _Subject(self._graph, block, lambda: self._illumination(block))
        for name, part in block.unknown.preconditioners.items():
            with blame(f"unknowns.{block.slot[0]}.preconditioners.{name}"):
                if factor.shape[1] != block.start.size:
                    raise InputError("it follows a preconditioner that must come last; swap them")
                factor = factor @ part.factor(subject)
        return factor

    def _illumination(self, block: UnknownBlock) -> Array:
        if self._illuminations is None:
            common = (self._nodes, self._unknowns)
            self._illuminations = self._workers.sum(illuminate, self._graph, common, self._gathers or [None]) or {}
        illumination = self._illuminations.get(block.slot)
        if illumination is None or illumination.shape != block.variable_space.shape:
            raise InputError(f"no operator gives an illumination of the variables of '{block.slot[0]}'; remove this")
        return illumination


class _Subject(Subject):
    def __init__(self, graph: Graph, block: UnknownBlock, illumination: Callable[[], Array]) -> None:
        self.space, self.context, self._illumination = block.variable_space, graph.context(block.slot[1]), illumination

    def illumination(self) -> Array:
        return self._illumination()


def illuminate(graph: Graph, common: tuple[list[str], list[str]], gather: int | None) -> dict[Slot, Array]:
    """Ask the operators nearest the data about each unknown that reaches them on its own axes."""
    context, (nodes, unknowns) = graph.context(gather), common
    found: dict[Slot, Array] = {}
    for name in nodes:
        inputs = graph.wiring.nodes[name].inputs
        reached = {
            (unknown, gather if unknown in graph.gathered else None): port
            for unknown in unknowns
            for port, source in inputs.items()
            if unknown in graph.wiring.upstream([source]) and context.space(source).matches(context.space(unknown))
        }
        if reached:
            with blame(graph.wiring.nodes[name].key):
                values = {port: context.field(source).values for port, source in inputs.items()}
                lit = context.operator(name).illumination(values, list(dict.fromkeys(reached.values())))
            found = add(found, {slot: np.asarray(lit[port], float) for slot, port in reached.items() if port in lit})
    graph.keep(context)
    return found
