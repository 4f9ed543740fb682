"""The Gauss-Newton model of an objective at a point: |J dx + r|^2 / 2, for the weighted residuals r."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pylops import FunctionOperator, LinearOperator

from invframe.core.fields import Array
from invframe.core.operator import Arrays
from invframe.graph.graph import Graph, Slot
from invframe.graph.workers import Result, add, sum_pairwise
from invframe.objective.objective import ModelSide, Objective, by_gather
from invframe.objective.residuals import GatherInputs, Residuals, SharedInputs, Sums, gather_residuals
from invframe.objective.terms import Evaluation

Action = Callable[[Residuals, SharedInputs, GatherInputs], Result]


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Products with the weighted Jacobian J, whose rows are all terms of all gathers.

    Gathers keep their linearisations if all fit in one worker's memory. Otherwise each product linearises them
    afresh, and `normal` is then the one to use: it never holds more than one gather's residuals.
    """

    objective: Objective
    x: Array
    model: ModelSide
    kept: dict[int, Residuals] | None

    @classmethod
    def at(cls, objective: Objective, x: Array) -> LeastSquares:
        """Linearise the objective at `x`."""
        model, workers, kept = objective.model_side(x, derivatives=True), objective.workers, None
        if workers.in_process and objective.footprint() * len(model.gathers) <= workers.memory:
            residuals = workers.map(gather_residuals, objective.graph, model.shared, model.gathers)
            kept = {own.gather: each for own, each in zip(model.gathers, residuals, strict=True)}
        return cls(objective, x, model, kept)

    def _each(self, action: Action[Result], shared: SharedInputs, gathers: list[GatherInputs]) -> Iterator[Result]:
        workers, graph, kept = self.objective.workers, self.objective.graph, self.kept
        if kept is None:
            return workers.map(_afresh, graph, (action, shared), gathers)
        return workers.map(lambda _graph, _, own: action(kept[own.gather], shared, own), graph, None, gathers)

    def _sum(self, action: Action[Result], shared: SharedInputs, gathers: list[GatherInputs]) -> Result | None:
        if self.kept is None:
            return self.objective.workers.sum(_afresh, self.objective.graph, (action, shared), gathers)
        return sum_pairwise(self._each(action, shared, gathers), add)

    def _pushed(self, change: Array) -> tuple[Arrays, SharedInputs, list[GatherInputs]]:
        """Return J dx for the model side's terms, and the inputs with which the gathers go on."""
        model, unknowns = self.model, by_gather(self.model.expansion.push(change))
        nodes = model.residuals.tape.push(unknowns.get(None, {}))
        boundary = {name: nodes[name] for name in model.shared.given if name in nodes}
        gathers = [replace(own, changes=unknowns.get(own.gather)) for own in model.gathers]
        return model.residuals.weigh(nodes), replace(model.shared, changes=boundary), gathers

    @cached_property
    def evaluation(self) -> Evaluation:
        """The objective and its gradient J'r at the point."""
        model = self.model
        sums = self._sum(_evaluate, model.shared, model.gathers) or Sums()
        gradient = model.pull(model.residuals.weighted_residuals, sums.gradients)
        return self.objective.summarise(add(model.residuals.sums(), sums), gradient)

    @cached_property
    def weighted_residuals(self) -> list[Arrays]:
        """r by term: first for the model side, then for each gather."""
        model = self.model
        return [model.residuals.weighted_residuals, *self._each(_weighted_residuals, model.shared, model.gathers)]

    @cached_property
    def residual(self) -> Array:
        """r as one vector."""
        return _join(self.weighted_residuals)

    def push(self, change: Array) -> list[Arrays]:
        """Return J dx, laid out like `weighted_residuals`."""
        common, shared, gathers = self._pushed(change)
        return [common, *self._each(_push, shared, gathers)]

    def pull(self, weights: list[Arrays]) -> Array:
        """Return J'w for w laid out like `weighted_residuals`; a term that is left out counts as zero."""
        gathers = [replace(own, weights=each) for own, each in zip(self.model.gathers, weights[1:], strict=True)]
        return self.model.pull(weights[0], self._sum(_pull, self.model.shared, gathers) or {})

    def split(self, vector: Array) -> list[Arrays]:
        """Lay a vector like `residual` out like `weighted_residuals`."""
        pieces: list[Arrays] = []
        first = 0
        for residuals in self.weighted_residuals:
            piece = {}
            for name, each in residuals.items():
                piece[name], first = vector[first : first + each.size].reshape(each.shape), first + each.size
            pieces.append(piece)
        return pieces

    @cached_property
    def jacobian(self) -> LinearOperator:
        """J, for methods that hold all residuals at once."""
        return FunctionOperator(
            lambda change: _join(self.push(change)),
            lambda vector: self.pull(self.split(vector)),
            self.residual.size,
            self.x.size,
        )

    @cached_property
    def normal(self) -> LinearOperator:
        """J'J, the Gauss-Newton Hessian."""

        def product(change: Array) -> Array:
            common, shared, gathers = self._pushed(change)
            return self.model.pull(common, self._sum(_normal, shared, gathers) or {})

        return FunctionOperator(product, product, self.x.size, self.x.size)

    def curvatures(self, change: Array) -> dict[str, float]:
        """Return |J dx|^2 for each term."""
        common, shared, gathers = self._pushed(change)
        return add(_squares(common), self._sum(_curvature, shared, gathers) or {})


def _join(pieces: list[Arrays]) -> Array:
    return np.concatenate([each.ravel() for piece in pieces for each in piece.values()])


def _squares(arrays: Arrays) -> dict[str, float]:
    return {name: float(np.sum(each * each)) for name, each in arrays.items()}


def _afresh(graph: Graph, common: tuple[Action[Any], SharedInputs], own: GatherInputs) -> Any:
    action, shared = common
    return action(gather_residuals(graph, shared, own), shared, own)


def _evaluate(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> Sums:
    return replace(residuals.sums(), gradients=residuals.pull(residuals.weighted_residuals))


def _weighted_residuals(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> Arrays:
    return residuals.weighted_residuals


def _push(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> Arrays:
    return residuals.weigh(residuals.tape.push({**(shared.changes or {}), **(own.changes or {})}))


def _pull(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> dict[Slot, Array]:
    return residuals.pull(own.weights or {})


def _normal(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> dict[Slot, Array]:
    return residuals.pull(_push(residuals, shared, own))


def _curvature(residuals: Residuals, shared: SharedInputs, own: GatherInputs) -> dict[str, float]:
    return _squares(_push(residuals, shared, own))
