"""The sum of a stage's terms as a function of one vector, and its gradient."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from invframe.core.errors import InfeasibleError, InputError
from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.graph.graph import Graph, Slot
from invframe.graph.workers import Workers, add
from invframe.objective.layout import Expansion, Layout, UnknownBlock
from invframe.objective.residuals import GatherInputs, Residuals, SharedInputs, Sums, evaluate_gather
from invframe.objective.terms import Evaluation, Term


@dataclass(frozen=True)
class ModelSide:
    """All that is evaluated once at a point, and the inputs that it hands to the gathers."""

    expansion: Expansion
    residuals: Residuals
    shared: SharedInputs
    gathers: list[GatherInputs]

    def pull(self, weights: Arrays, pulled: Mapping[Slot, Array]) -> Array:
        """Finish a product with J': add what the gathers `pulled` to the `weights` on this side's terms."""
        boundary = {name: weight for (name, gather), weight in pulled.items() if gather is None}
        own: dict[Slot, Array] = {slot: weight for slot, weight in pulled.items() if slot[1] is not None}
        return self.expansion.pull(own | self.residuals.pull(weights, boundary))


class Objective:
    """f(x) = the sum over `terms` of weight x norm(residual), for the `unknowns` laid end to end in x.

    A term whose node differs by gather is summed over `gathers`, which are positions in the survey.
    """

    def __init__(
        self,
        graph: Graph,
        unknowns: Collection[str],
        terms: Mapping[str, Term],
        gathers: Sequence[int],
        workers: Workers,
    ) -> None:
        self.graph, self.terms, self.gathers, self.workers = graph, dict(terms), list(gathers), workers
        for term in terms.values():
            if term.role == "equality" and term.node in graph.gathered:
                raise InputError("an equality cannot hold a node that differs by gather; use a regularizer", term.key)
        slots = [(name, gather) for name in unknowns for gather in (gathers if name in graph.gathered else [None])]
        self.layout = Layout(graph, [UnknownBlock.build(graph, slot) for slot in slots])
        self.held: dict[Slot, Array] = {}
        """The values of unknowns that the stage moves, but that are not in x."""
        self._nodes = graph.wiring.upstream(term.node for term in terms.values()) & graph.varying
        feeds = {source for name in self._nodes & graph.gathered for source in graph.wiring.nodes[name].inputs.values()}
        self._boundary = sorted((feeds & graph.varying) - graph.gathered)

    def evaluate(self, x: Array, *, gradient: bool = True) -> Evaluation:
        """Return f(x) and its gradient. Where the physics fails, f is infinite and no error is raised."""
        try:
            with np.errstate(all="ignore"):
                model = self.model_side(x, derivatives=gradient)
                sums = self.workers.sum(evaluate_gather, self.graph, model.shared, model.gathers) or Sums()
                pulled = model.pull(model.residuals.weighted_residuals, sums.gradients) if gradient else None
                return self.summarise(add(model.residuals.sums(), sums), pulled)
        except InfeasibleError as error:
            return Evaluation(np.inf, failure=str(error))

    def model_side(self, x: Array, *, derivatives: bool) -> ModelSide:
        """Evaluate the nodes that do not differ by gather."""
        expansion = Expansion(self.layout, x)
        values = by_gather({**self.held, **expansion.values})
        common = {name: term for name, term in self.terms.items() if term.node not in self.graph.gathered}
        gathered = {name: term for name, term in self.terms.items() if name not in common}
        active = frozenset(self.layout.names if derivatives else ())
        residuals = Residuals.at(self.graph.shared, common, values.get(None, {}), active, also=self._boundary)
        given = {name: residuals.tape.values[name] for name in self._boundary}
        gathers = [GatherInputs(gather, values.get(gather, {})) for gather in (self.gathers if gathered else ())]
        return ModelSide(expansion, residuals, SharedInputs(gathered, given, active | residuals.tape.active), gathers)

    def summarise(self, sums: Sums, gradient: Array | None) -> Evaluation:
        """Turn the sums of the model side and all gathers into an evaluation."""
        norms = {name: float(sums.norms.get(name, 0.0)) for name in self.terms}
        terms = {name: term.weight * norms[name] for name, term in self.terms.items()}
        objective = sum(terms.values())
        if not np.isfinite(objective) or (gradient is not None and not np.isfinite(gradient).all()):
            return Evaluation(np.inf, failure="the objective or its gradient is not finite")
        fit = sums.residual_squares, sums.observed_squares, sums.samples
        skipped = sums.skipping.share if sums.skipping.traces else None
        return Evaluation(objective, gradient, terms, norms, *fit, skipped=skipped)

    def data_side(self) -> list[str]:
        """Return the operators that run for each gather in an evaluation."""
        return sorted(name for name in self._nodes & self.graph.gathered if self.graph.wiring.nodes[name].inputs)

    def footprint(self) -> int:
        """Estimate the bytes that the first gather holds while it is linearised."""
        if not self.gathers:
            return 0
        operators = map(self.graph.context(self.gathers[0]).operator, self.data_side())
        return sum(operator.memory + 16 * operator.output.size for operator in operators)


def by_gather(arrays: Mapping[Slot, Array]) -> dict[int | None, dict[str, Array]]:
    """Group arrays by the gather they belong to."""
    groups: dict[int | None, dict[str, Array]] = {}
    for (name, gather), values in arrays.items():
        groups.setdefault(gather, {})[name] = values
    return groups
