"""Variable projection: solving exactly for the unknowns that enter linearly, wherever the others stand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from invframe.core.errors import InputError, suggest
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.least_squares import LeastSquares
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State


class Reduced(Problem):
    """min over r of J(v, r), as a problem in v alone; each search for r starts from its part of `x`.

    J is stationary in r at the minimum, so the gradient is that of J with r held there.
    """

    def __init__(self, whole: Problem, linear: Sequence[str], inner: Solver, x: Array) -> None:
        others = [name for name in whole.layout.names if name not in linear]
        vars(self).update(vars(whole.restricted(others, x)))
        self._whole, self._linear, self._inner, self._x = whole, linear, inner, x
        self.positions = whole.layout.indices(others)
        self.inner_iterations = 0
        self.inner_carried: dict[str, Any] = {}
        self._lowest: tuple[float, Array] | None = None

    def _joined(self, x: Array) -> Array:
        joined = self._x.copy()
        joined[self.positions] = x
        return joined

    def complete(self, x: Array) -> Array:
        """Return the whole problem's vector: `x`, and the linear unknowns that are best there."""
        if self._lowest and np.array_equal(self._lowest[1][self.positions], x):
            return self._lowest[1]
        joined, linear = self._joined(x), self._whole.layout.indices(self._linear)
        solved = self._inner.solve(self._whole.restricted(self._linear, joined), joined[linear])
        self.inner_iterations, self.inner_carried = self.inner_iterations + solved.iteration, solved.carried
        joined[linear] = solved.x
        return joined

    def evaluate(self, x: Array, *, gradient: bool = True) -> Evaluation:
        trial = self._whole.evaluate(self._joined(x), gradient=False)
        if not np.isfinite(trial.objective):
            return trial
        joined = self.complete(x)
        evaluation = self._whole.restricted(self.layout.names, joined).evaluate(x, gradient=gradient)
        if self._lowest is None or evaluation.objective < self._lowest[0]:
            self._lowest = evaluation.objective, joined
        return evaluation

    def linearize(self, x: Array) -> LeastSquares:
        raise InputError("the `outer` solver of variable projection gets gradients only; use lbfgs or nlcg")

    def is_linear(self) -> bool:
        return False

    def restricted(self, names: Iterable[str], x: Array) -> Self:
        kept, joined = [*names, *self._linear], self._joined(x)
        part = joined[self._whole.layout.indices(kept)]
        return type(self)(self._whole.restricted(kept, joined), self._linear, self._inner, part)

    def with_terms(self, changes: Mapping[str, Mapping[str, Any] | None]) -> Self:
        return type(self)(self._whole.with_terms(changes), self._linear, self._inner, self._x)

    def carrying(self, carried: Mapping[str, Any]) -> Self:
        return self  # it is made afresh for each step, from a problem that carries these already

    def over(self, gathers: Sequence[int]) -> Self:
        return type(self)(self._whole.over(gathers), self._linear, self._inner, self._x)


@register("variable_projection")
class VariableProjection(Solver):
    """Eliminate the unknowns that enter linearly with an inner solver, while an outer solver moves the rest.

    An error e of the inner solution spoils the objective by O(e^2) but its gradient by O(e), so a loose
    inner tolerance stalls the outer line search. It logs `inner_iterations`, their number in each step.

    The outer solver minimises g(v) = min over r of f(v, r). Since f is stationary in r there, the gradient of g is that
    of f with r held. See Golub and Pereyra (1973), doi:10.1137/0710036.
    """

    honours = frozenset({"nonlinear", "robust", "bounds", "projection"})

    linear: list[str] = Field(min_length=1)
    """The unknowns to eliminate; the residuals must be linear in them together."""
    inner: Solver = Field({"use": "conjugate_residuals", "iterations": 200}, validate_default=True)
    """The solver for them, run to its end at every trial of the outer solver."""
    outer: Solver = LBFGS(use="lbfgs")
    """The solver for the other unknowns. It takes its `iterations` from this one."""
    warm_start: bool = False
    """Start each inner solve from the last step's solution, not from the stage's start."""

    @model_validator(mode="after")
    def _counts_once(self) -> Self:
        if "iterations" in self.outer.model_fields_set:
            raise ValueError("`outer` takes its `iterations` from variable_projection; move the key up a level.")
        return self

    @property
    def _outer(self) -> Solver:
        return self.outer.model_copy(update={"iterations": self.iterations})

    def objections(self, problem: Problem) -> Iterator[str]:
        names, start = problem.layout.names, problem.layout.start
        if stray := [name for name in self.linear if name not in names]:
            raise InputError(f"`linear` names '{stray[0]}', which the stage does not move. {suggest(stray[0], names)}")
        if set(names) <= set(self.linear):
            raise InputError("`linear` leaves nothing to the outer solver; use the inner solver by itself")
        if not problem.restricted(self.linear, start).is_linear():
            raise InputError(f"the problem is not linear in {', '.join(self.linear)}; list fewer under `linear`")
        yield from self.inner.objections(problem.restricted(self.linear, start))
        yield from self.outer.objections(self.reduced(problem, start))

    def most_steps(self) -> int:
        return self._outer.most_steps()

    def reduced(self, problem: Problem, x: Array) -> Reduced:
        """Return the problem that the outer solver sees from the point `x`."""
        origin = x if self.warm_start else problem.layout.start
        return Reduced(problem, self.linear, self.inner, origin)

    def start(self, problem: Problem, x: Array) -> State:
        reduced = self.reduced(problem, x)
        outer = self._outer.begin(reduced, x[reduced.positions])
        return _wrap(reduced, outer, reduced.complete(outer.x))

    def step(self, problem: Problem, state: State) -> State:
        reduced = self.reduced(problem, state.x)
        outer = self._outer.advance(reduced, state.memory["outer"])
        stayed = np.array_equal(outer.x, state.x[reduced.positions])
        return _wrap(reduced, outer, state.x if stayed else reduced.complete(outer.x))


def _wrap(reduced: Reduced, outer: State, x: Array) -> State:
    """Return the state of the whole problem at `x`, which holds that of the outer solver."""
    metrics = outer.metrics | {"inner_iterations": reduced.inner_iterations}
    evaluation, carried = replace(outer.evaluation, gradient=None), reduced.inner_carried | outer.carried
    return replace(outer, x=x, evaluation=evaluation, memory={"outer": outer}, metrics=metrics, carried=carried)
