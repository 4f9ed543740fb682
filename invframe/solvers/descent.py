"""What the gradient methods share: the bounds in force, and the first step."""

from dataclasses import replace

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.solver import Solver, State


class Descent(Solver):
    """A method that follows preconditioned gradients and projects each trial onto the constraints."""

    honours = frozenset({"nonlinear", "robust", "bounds", "projection"})

    tolerance: NonNegativeFloat = 1e-8
    """Stop when a step lowers the objective by less than this fraction."""
    patience: PositiveInt = 1
    """How many such steps in a row it takes to stop; raise it with a loose `tolerance`."""
    skipped: float | None = Field(default=None, ge=0, lt=1)
    """Stop once at most this share of the traces is cycle-skipped, and log the share as `skipped`."""

    def watches_skipping(self) -> bool:
        return self.skipped is not None

    def verdict(self, state: State) -> str:
        if self.skipped is not None:
            if state.evaluation.skipped is None:
                raise InputError("`skipped` needs a misfit of traces that oscillate in time; remove it")
            if state.evaluation.skipped <= self.skipped:
                return f"only {state.evaluation.skipped:.1%} of the traces are still cycle-skipped"
        return super().verdict(state)

    def start(self, problem: Problem, x: Array) -> State:
        return State(x, problem.evaluate(x))

    def accept(self, state: State, x: Array, evaluation: Evaluation, memory: dict) -> State:
        """Return the state after a step that lowered the objective."""
        gain = state.evaluation.objective - evaluation.objective
        settled = gain <= self.tolerance * abs(state.evaluation.objective)
        stalls = state.memory.get("stalls", 0) + 1 if settled else 0
        stop = "the objective has stopped falling" if stalls >= self.patience else ""
        return replace(state, x=x, evaluation=evaluation, memory=memory | {"stalls": stalls}, stop=stop)


def gradient_of(evaluation: Evaluation) -> Array:
    """Return the gradient of an evaluation that has one."""
    assert evaluation.gradient is not None
    return evaluation.gradient


def free_variables(problem: Problem, x: Array, gradient: Array) -> Array:
    """Return which variables are not pressed against a bound."""
    layout = problem.layout
    return ~(((x <= layout.lower) & (gradient >= 0)) | ((x >= layout.upper) & (gradient <= 0)))


def precondition(problem: Problem, vector: Array, free: Array) -> Array:
    """Apply F F' to the free variables."""
    factor = problem.preconditioner()
    return np.asarray(free * factor.matvec(factor.rmatvec(free * vector)))


def failed_search(state: State, last: Evaluation) -> State:
    """Return `state` stopped, because no trial improved on it."""
    cause = f" (the last trial was rejected: {last.failure})" if last.failure else ""
    return replace(state, stop=f"the line search found no lower objective, so the best model is kept{cause}")


STATIONARY = "the gradient is zero within the constraints"
