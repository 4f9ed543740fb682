"""Nonlinear conjugate gradients with the parabolic step of Shen (2010)."""

from dataclasses import replace

import numpy as np

from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.descent import STATIONARY, Descent, failed_search, free_variables, gradient_of, precondition
from invframe.solvers.solver import State

# The first trial changes no variable by more than this fraction of its typical size.
_FIRST_CHANGE = 0.03
# The vertex is trusted no further than this many times the longer trial.
_REACH = 4.0
_ROUNDS = 6


@register("nlcg")
class NonlinearCG(Descent):
    """Preconditioned Polak-Ribiere conjugate gradients with restarts: two trial models and a gradient a step.

    The step is the vertex of the parabola through the objective here and at the two trials. The first
    trial of a stage changes the model by 3%; later ones repeat the size of the last step.

    With the gradient g and the preconditioner P = F F', the direction is d = -P g + beta d_before, where beta = max(0,
    (g - g_before)' P g / (g_before' P g_before)). The step is Shen's (2010); see also Nocedal and Wright (2006),
    chapter 5, doi:10.1007/978-0-387-40065-5.
    """

    def step(self, problem: Problem, state: State) -> State:
        gradient, past = gradient_of(state.evaluation), state.memory
        free = free_variables(problem, state.x, gradient)
        steepest = precondition(problem, gradient, free)
        if not gradient @ steepest > 0:
            return replace(state, stop=STATIONARY)
        direction = -steepest
        if "direction" in past:
            beta = max(steepest @ (gradient - past["gradient"]) / past["power"], 0.0)
            conjugate = direction + beta * free * past["direction"]
            direction = conjugate if gradient @ conjugate < 0 else direction
        unit = direction / np.abs(direction / problem.layout.scale).max()
        length, x, evaluation = _parabolic_search(problem, state, unit, past.get("length", _FIRST_CHANGE))
        if not evaluation.objective < state.evaluation.objective:
            return self.step(problem, replace(state, memory={})) if past else failed_search(state, evaluation)
        memory = {"direction": direction, "gradient": gradient, "power": float(gradient @ steepest), "length": length}
        return self.accept(state, x, evaluation, memory)


def _parabolic_search(
    problem: Problem, state: State, direction: Array, first: float
) -> tuple[float, Array, Evaluation]:
    """Return the length, point and evaluation of a step that lowers the objective, or of the last trial."""
    here = state.evaluation.objective

    def attempt(length: float, *, gradient: bool) -> tuple[float, Array, Evaluation]:
        x = problem.layout.project(state.x + length * direction)
        return length, x, problem.evaluate(x, gradient=gradient)

    for _ in range(_ROUNDS):
        rise_first = attempt(first, gradient=False)[2].objective - here
        second = 2 * first if rise_first < 0 else first / 2
        last = attempt(second, gradient=False)
        rise_second = last[2].objective - here
        rise, best = min((rise_first, first), (rise_second, second))
        if np.isfinite(rise_first + rise_second):
            curvature = (rise_second / second - rise_first / first) / (second - first)
            vertex = (first - rise_first / first / curvature) / 2 if curvature > 0 else _REACH * second * (rise < 0)
            if vertex > 0:
                last = attempt(float(min(vertex, _REACH * max(first, second))), gradient=True)
                if last[2].objective - here < min(rise, 0.0):
                    return last
        if rise < 0:
            return attempt(best, gradient=True)
        first /= 8
    return last
