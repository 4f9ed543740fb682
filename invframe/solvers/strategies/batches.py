"""Seeded random batches of gathers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.solvers.descent import Descent
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver, State, reached_limit


@register("batches")
class Batches(Solver):
    """Run any inner solver on one random batch of gathers after another, which makes each step cheaper.

    The gathers are shuffled by the recipe's seed and dealt out, then shuffled again; a later stage, or a strategy
    that starts this one again, goes on with the deal.
    A batch's terms are scaled up by gathers / `size`, so its objective estimates the whole and regularizers
    keep their strength. The last objective is that of all gathers. A gradient method keeps what it has learnt
    of the curvature from one batch to the next.

    For N gathers, it minimises (N / size) times the sum of f_i over a batch, plus the other terms. See Bottou, Curtis
    and Nocedal (2018), doi:10.1137/16M1080173.
    """

    inner: Solver = LBFGS(use="lbfgs", iterations=2)
    """The solver, whose `iterations` are the steps taken on each batch."""
    size: PositiveInt = 8
    """The number of gathers in a batch; best a multiple of the number of workers."""
    iterations: PositiveInt = 10
    """The number of batches."""

    def objections(self, problem: Problem) -> Iterator[str]:
        return self.inner.objections(problem)

    def most_steps(self) -> int:
        return self.iterations * max(self.inner.most_steps(), 1)

    def vectors(self) -> int:
        steps = self.most_steps() if isinstance(self.inner, Descent) else self.inner.iterations
        return self.inner.model_copy(update={"iterations": steps}).vectors()

    def verdict(self, state: State) -> str:
        return ""

    def _batch(self, problem: Problem) -> Problem:
        """Return the problem over the batch whose turn it is."""
        count = len(problem.gathers)
        if count <= self.size:
            return problem
        deal, hand = divmod(problem.carried.get(self.carried_as, 0), count // self.size)
        shuffled = problem.graph.shared.generator(f"batches {deal}").permutation(problem.gathers)
        summed = {name: term for name, term in problem.terms.items() if term.node in problem.graph.gathered}
        scaled = problem.with_terms(
            {name: {"weight": term.weight * count / self.size} for name, term in summed.items()}
        )
        return scaled.over(np.sort(shuffled[hand * self.size :][: self.size]).tolist())

    def start(self, problem: Problem, x: Array) -> State:
        return self._wrap(problem, self.inner.begin(self._batch(problem), x), 0)

    def step(self, problem: Problem, state: State) -> State:
        inner, finished = state.memory["inner"], state.memory["finished"]
        batch = self._batch(problem)
        if inner.stop:
            learnt, inner = inner.memory, self.inner.begin(batch, state.x)
            inner = replace(inner, memory=learnt) if isinstance(self.inner, Descent) else inner
        return self._wrap(problem, inner if inner.stop else self.inner.advance(batch, inner), finished)

    def _wrap(self, problem: Problem, inner: State, finished: int) -> State:
        """Return the outer state, given the number of batches that were finished before that of `inner`."""
        evaluation, stop, metrics = inner.evaluation, "", inner.metrics | {"batch": finished + 1}
        finished += bool(inner.stop)
        if finished == self.iterations or self.meets_target(evaluation):
            evaluation = problem.evaluate(inner.x, gradient=False)
            if evaluation.failure:
                stop = f"the model fails on a gather outside its last batch: {evaluation.failure}"
            elif self.meets_target(evaluation):
                stop = "the misfit reached the noise level"
            elif finished == self.iterations:
                stop = reached_limit(finished, "batch")
        carried = inner.carried | {self.carried_as: problem.carried.get(self.carried_as, 0) + bool(inner.stop)}
        return State(inner.x, evaluation, 0, stop, {"inner": inner, "finished": finished}, metrics, carried)
