"""The model side of a problem at one point, and the requests it makes of the gathers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.problem.executor import add
from invframe.problem.graph import Slot
from invframe.problem.layout import Expansion
from invframe.problem.side import Request, Share, Side, measure_gather
from invframe.problem.terms import Evaluation

if TYPE_CHECKING:
    from invframe.problem.problem import Problem


class Point:
    """Evaluates the model side once at `x`, for every gather to share."""

    def __init__(self, problem: Problem, x: Array, *, derivatives: bool) -> None:
        self.problem, graph = problem, problem.graph
        self.expansion = Expansion(problem.layout, x)
        values = by_gather({**problem.held, **self.expansion.values})
        shared = {name: term for name, term in problem.terms.items() if term.node not in graph.gathered}
        gathered = {name: term for name, term in problem.terms.items() if name not in shared}
        active = frozenset(problem.layout.names if derivatives else ())
        self.side = Side(graph.shared, shared, values.get(None, {}), active, also=problem.boundary)
        given = {name: self.side.tape.values[name] for name in problem.boundary}
        self.request = Request(gathered, given, active | self.side.tape.active)
        self.shares = [Share(gather, values.get(gather, {})) for gather in (problem.gathers if gathered else ())]

    def evaluate(self) -> Evaluation:
        """Run every gather, and return the objective and, with `derivatives`, its gradient."""
        problem = self.problem
        sums = add(self.side.measure(), problem.workers.sum(measure_gather, problem.graph, self.request, self.shares))
        gradient = None
        if self.request.active:
            gradient = self.pull(
                self.side.rows, {key[1:]: value for key, value in sums.items() if key[0] == "gradient"}
            )
        return self.summarise(sums, gradient)

    def summarise(self, sums: Mapping[Any, Any], gradient: Array | None) -> Evaluation:
        """Turn the sums of all sides into an evaluation."""
        norms = {name: float(sums.get(("norm", name), 0.0)) for name in self.problem.terms}
        terms = {name: term.weight * norms[name] for name, term in self.problem.terms.items()}
        objective = sum(terms.values())
        if not np.isfinite(objective) or (gradient is not None and not np.isfinite(gradient).all()):
            return Evaluation(np.inf, failure="the objective or its gradient is not finite")
        totals = [sum(sums.get((kind, name), 0) for name in norms) for kind in ("residual", "observed", "samples")]
        return Evaluation(objective, gradient, terms, norms, float(totals[0]), float(totals[1]), int(totals[2]))

    def push(self, change: Array) -> tuple[dict[str, Array], dict[int | None, dict[str, Array]]]:
        """Return the change of every active model-side node, and of each gather's own unknowns."""
        changes = by_gather(self.expansion.push(change))
        return self.side.tape.push(changes.get(None, {})), changes

    def pull(self, rows: Arrays, pulled: Mapping[Slot, Array]) -> Array:
        """Return the vector that weights on the model side's `rows`, and what the gathers `pulled`, come to."""
        boundary = {name: weight for (name, gather), weight in pulled.items() if gather is None}
        own: dict[Slot, Array] = {slot: weight for slot, weight in pulled.items() if slot[1] is not None}
        return self.expansion.pull(own | self.side.pull(rows, boundary))


def by_gather(arrays: Mapping[Slot, Array]) -> dict[int | None, dict[str, Array]]:
    """Group arrays by the gather they belong to."""
    groups: dict[int | None, dict[str, Array]] = {}
    for (name, gather), values in arrays.items():
        groups.setdefault(gather, {})[name] = values
    return groups
