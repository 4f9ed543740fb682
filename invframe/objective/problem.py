"""The objective of a stage as a solver sees it: a function of one vector."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pylops import LinearOperator

from invframe.core.fields import Array, Field
from invframe.graph.graph import Graph, Slot
from invframe.graph.workers import Workers
from invframe.objective.layout import Expansion, Layout
from invframe.objective.least_squares import LeastSquares
from invframe.objective.objective import Objective
from invframe.objective.preconditioning import Factors
from invframe.objective.terms import Term


class Problem(Objective):
    """An objective as a solver sees it: f(x), its Gauss-Newton model, its bounds and a preconditioner.

    x is a flat float64 vector. `layout` gives its `start`, `lower`, `upper` and `scale`, and can `project` onto
    the constraints. A problem never changes; strategies make cheap views of it with `restricted`, `with_terms`,
    `over` and `carrying`. `carried` is what solvers have handed on, from earlier stages or rounds.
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
        super().__init__(graph, unknowns, terms, gathers, workers)
        self.carried = carried or {}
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

    def carrying(self, carried: Mapping[str, Any]) -> Self:
        """Return the problem with newer entries in `carried`."""
        return self._view(carried={**self.carried, **carried}) if carried else self

    def linearize(self, x: Array) -> LeastSquares:
        """Return the Gauss-Newton model at `x`; asking again for the same point costs nothing."""
        if self._linearised is None or not np.array_equal(self._linearised.x, x):
            self._linearised = None  # frees its wavefields first
            self._linearised = LeastSquares.at(self, x)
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
