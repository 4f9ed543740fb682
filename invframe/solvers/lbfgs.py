"""Limited-memory BFGS with bounds."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.descent import STATIONARY, Descent, failed_search, free_variables, gradient_of, precondition
from invframe.solvers.solver import State

# The first trial changes no variable by more than this fraction of its typical size.
_FIRST_CHANGE = 0.03
_ARMIJO, _WOLFE = 1e-4, 0.9
_TRIALS = 12


@register("lbfgs")
class LBFGS(Descent):
    """Projected, preconditioned L-BFGS: the usual choice, at about one gradient a step.

    Variables pressed against a bound are left out of the direction. The line search backtracks until
    Armijo's condition holds, and lengthens a step that leaves the slope almost unchanged.

    A step is -H g for the gradient g. H starts from the preconditioner F F' and is updated so that H y = s for the last
    `history` steps s and changes of gradient y, which takes two vectors the size of the model for each. See Nocedal and
    Wright (2006), chapter 7, doi:10.1007/978-0-387-40065-5.
    """

    history: PositiveInt = 10
    """The number of past steps from which the curvature is learnt."""

    def vectors(self) -> int:
        return 2 + 2 * min(self.history, self.iterations)

    def step(self, problem: Problem, state: State) -> State:
        gradient = gradient_of(state.evaluation)
        free = free_variables(problem, state.x, gradient)
        pairs = state.memory.get("pairs", [])
        direction = _direction(problem, gradient, free, pairs)
        if not gradient @ direction < 0:
            return self.step(problem, replace(state, memory={})) if pairs else replace(state, stop=STATIONARY)
        x, evaluation = _search(problem, state, direction)
        if x is None:
            return self.step(problem, replace(state, memory={})) if pairs else failed_search(state, evaluation)
        pairs = [*pairs, [x - state.x, gradient_of(evaluation) - gradient]]
        return self.accept(state, x, evaluation, {"pairs": pairs[-self.history :]})


def _direction(problem: Problem, gradient: Array, free: Array, history: list[list[Array]]) -> Array:
    """Return minus the inverse Hessian estimate times the gradient, by the two-loop recursion."""
    pairs = [(step * free, change * free) for step, change in history]
    pairs = [(step, change) for step, change in pairs if step @ change > 1e-10 * np.abs(step) @ np.abs(change)]
    vector, shares = gradient * free, []
    for step, change in reversed(pairs):
        shares.append(step @ vector / (step @ change))
        vector = vector - shares[-1] * change
    vector = precondition(problem, vector, free)
    if not pairs:
        return -vector * _FIRST_CHANGE / (np.abs(vector / problem.layout.scale).max() or 1.0)
    step, change = pairs[-1]
    vector *= step @ change / (change @ precondition(problem, change, free) or 1.0)
    for (step, change), share in zip(pairs, reversed(shares), strict=True):
        vector += (share - change @ vector / (step @ change)) * step
    return -vector


def _search(problem: Problem, state: State, direction: Array) -> tuple[Array | None, Evaluation]:
    """Return the best acceptable point along the projected direction, if any, and the last evaluation."""
    here, gradient = state.evaluation.objective, gradient_of(state.evaluation)
    best: tuple[Array, Evaluation] | None = None
    length, shortened = 1.0, False
    for _ in range(_TRIALS):
        x = problem.layout.project(state.x + length * direction)
        slope = float(gradient @ (x - state.x))
        trial = problem.evaluate(x)
        if trial.objective < (best[1].objective if best else here + _ARMIJO * min(slope, 0.0)):
            best = x, trial
            if shortened or gradient_of(trial) @ (x - state.x) >= _WOLFE * slope:
                break
            length *= 5
        elif best:
            break
        else:
            excess = trial.objective - here - slope
            length *= float(np.clip(-slope / (2 * excess), 0.05, 0.5)) if 0 < excess < np.inf else 0.25
            shortened = True
    return best or (None, trial)
