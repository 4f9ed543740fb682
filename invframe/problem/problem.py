"""The objective of a stage as a solver sees it: a function of one vector."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pylops import LinearOperator

from invframe.core.errors import InfeasibleError, InputError
from invframe.core.fields import Array, Field
from invframe.problem.executor import Workers
from invframe.problem.graph import Graph, Slot
from invframe.problem.layout import Block, Expansion, Layout
from invframe.problem.least_squares import LeastSquares
from invframe.problem.point import Point
from invframe.problem.preconditioning import Factors
from invframe.problem.terms import Evaluation, Term


class Problem:
    """The sum of `terms` over `gathers`, as a function of `unknowns`.

    A problem never changes. Strategies make cheap views of it: `restricted`, `with_terms` and `over`.
    `carried` is what the solvers of earlier stages handed on.
    """

    def __init__(
        self,
        graph: Graph,
        unknowns: Collection[str],
        terms: Mapping[str, Term],
        gathers: Sequence[int],
        workers: Workers,
        carried: Mapping[str, Any] | None = None,
    ) -> None:
        self.graph, self.terms, self.gathers, self.workers = graph, dict(terms), list(gathers), workers
        self.carried = carried or {}
        for term in terms.values():
            if term.role == "equality" and term.node in graph.gathered:
                raise InputError("an equality cannot hold a node that differs by gather; use a regularizer", term.key)
        slots = [(name, gather) for name in unknowns for gather in (gathers if name in graph.gathered else [None])]
        self.layout = Layout(graph, [Block.build(graph, slot) for slot in slots])
        self.held: dict[Slot, Array] = {}
        self._nodes = graph.wiring.upstream(term.node for term in terms.values()) & graph.varying
        feeds = {source for name in self._nodes & graph.gathered for source in graph.wiring.nodes[name].inputs.values()}
        self.boundary = sorted((feeds & graph.varying) - graph.gathered)
        self._factors = Factors(self)
        self._linearised: LeastSquares | None = None

    def _view(self, **changes: Any) -> Self:
        view = copy.copy(self)
        vars(view).update(changes, _linearised=None)
        return view

    def restricted(self, names: Iterable[str], x: Array) -> Self:
        """Return the problem in the named unknowns alone, the others held at `x`.

        Its vector is `x[layout.indices(names)]`.
        """
        chosen = set(names)
        held = {slot: values for slot, values in Expansion(self.layout, x).values.items() if slot[0] not in chosen}
        layout = Layout(self.graph, [block for block in self.layout.blocks if block.slot[0] in chosen])
        return self._view(layout=layout, held=self.held | held)

    def with_terms(self, changes: Mapping[str, Mapping[str, Any] | None]) -> Self:
        """Return the problem with some terms changed, as by {name: {'weight': 2.0}}, or dropped, as by {name: None}."""
        kept = {name: term for name, term in self.terms.items() if changes.get(name, {}) is not None}
        return self._view(terms={name: replace(term, **(changes.get(name) or {})) for name, term in kept.items()})

    def over(self, gathers: Sequence[int]) -> Self:
        """Return the problem summed over only some of its gathers."""
        return self._view(gathers=list(gathers))

    def evaluate(self, x: Array, *, gradient: bool = True) -> Evaluation:
        """Return the objective at `x`: infinite, not an error, where the physics fails."""
        try:
            with np.errstate(all="ignore"):
                return Point(self, x, derivatives=gradient).evaluate()
        except InfeasibleError as error:
            return Evaluation(np.inf, failure=str(error))

    def linearize(self, x: Array) -> LeastSquares:
        """Return the Gauss-Newton model at `x`; asking again for the same point costs nothing."""
        if self._linearised is None or not np.array_equal(self._linearised.x, x):
            self._linearised = None  # frees its wavefields first
            self._linearised = LeastSquares(self, x)
        return self._linearised

    def preconditioner(self) -> LinearOperator:
        """Return F, such that F F' times a gradient is a good direction: scaled, shaped, and zero where frozen."""
        return self._factors.of(self.layout)

    def fields(self, x: Array) -> dict[Slot, Field]:
        """Return the unknowns at `x`."""
        values = Expansion(self.layout, x).values
        return {block.slot: Field(values[block.slot], block.space) for block in self.layout.blocks}

    def unknowns_of(self, term: str) -> list[str]:
        """Return the unknowns that a term depends on."""
        sources = self.graph.wiring.upstream([self.terms[term].node])
        return [name for name in self.layout.names if name in sources]

    def is_linear(self) -> bool:
        """Tell whether every residual is an affine function of the vector."""
        if any(block.variables and not block.variables.linear for block in self.layout.blocks):
            return False
        return self.graph.wiring.is_linear([term.node for term in self.terms.values()], self.layout.names)

    def data_side(self) -> list[str]:
        """Return the operators that run for each gather in an evaluation."""
        return sorted(name for name in self._nodes & self.graph.gathered if self.graph.wiring.nodes[name].inputs)

    def footprint(self) -> int:
        """Estimate the bytes that the first gather holds while it is linearised."""
        if not self.gathers:
            return 0
        frame = self.graph.frame(self.gathers[0])
        return sum(operator.memory + 16 * operator.output.size for operator in map(frame.operator, self.data_side()))
