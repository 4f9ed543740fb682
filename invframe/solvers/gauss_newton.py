"""Damped Gauss-Newton, in the manner of Levenberg and Marquardt."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.descent import STATIONARY, Descent, failed_search, free_variables, gradient_of
from invframe.solvers.krylov import conjugate_gradients
from invframe.solvers.scaling import column_norms, unknown_norms
from invframe.solvers.solver import State

# A step is tried at these lengths, and then found again with far more damping.
_LENGTHS, _ATTEMPTS, _STIFFENING = (1.0, 0.3, 0.1), 5, 100.0
# A step is good or poor by the share of its predicted gain that it achieves.
_GOOD, _POOR, _ENOUGH = 0.6, 0.25, 1e-4
_CHANGE, _LEAST_DAMPING = 4.0, 1e-14


@register("gauss_newton")
class GaussNewton(Descent):
    """Damped Gauss-Newton (Levenberg-Marquardt): few steps, each of many products with the Jacobian J.

    A step is F u, where (F'J'J F + damping I) u = -F' gradient is solved by conjugate gradients, and F joins
    the scaling and the preconditioners. No matrix is formed and only one gather's rows are held. Robust norms
    are reweighted at each step. It logs `damping` and `inner_iterations`.

    J is [data, variables], for the weighted residuals of all terms. See Nocedal and Wright (2006), chapter 10,
    doi:10.1007/978-0-387-40065-5.
    """

    iterations: NonNegativeInt = 10
    """The most steps to take."""
    damping: PositiveFloat = 1e-3
    """The damping of the first step, as a fraction of the curvature that `scaling` makes 1."""
    adaptive: bool = True
    """Whether the damping may fall below its first value after good steps. It always rises after poor ones."""
    scaling: Literal["unknowns", "columns"] = "unknowns"
    """unknowns: give each unknown a curvature of 1 along its gradient, which costs a product for each.
    columns: give each column of J a norm of 1, from an operator's illumination, else from `probes`."""
    probes: PositiveInt = 16
    """The number of random products that estimate the column norms."""
    inner_iterations: PositiveInt = 30
    """The most conjugate-gradient iterations in a step."""
    inner_tolerance: NonNegativeFloat = 1e-2
    """The fraction of its first size at which their residual ends them."""

    def vectors(self) -> int:
        return 10

    def start(self, problem: Problem, x: Array) -> State:
        return State(x, _evaluate(problem, x), memory={"damping": self.damping, "norms": None})

    def step(self, problem: Problem, state: State) -> State:
        gradient = gradient_of(state.evaluation)
        free = free_variables(problem, state.x, gradient)
        if not problem.preconditioner().rmatvec(free * gradient).any():
            return replace(state, stop=STATIONARY)
        norms, damping, count = self._norms(problem, state, free * gradient), state.memory["damping"], 0
        sizes = np.divide(free, norms, out=np.zeros(norms.size), where=norms > 0)
        for _ in range(_ATTEMPTS):
            direction, curvature, taken = self._direction(problem, state, sizes, damping)
            count += taken
            for length in _LENGTHS:
                x = problem.layout.project(state.x + length * direction)
                trial = _evaluate(problem, x)
                predicted = -length * float(gradient @ direction) - length**2 * curvature / 2
                gain = state.evaluation.objective - trial.objective
                if gain > _ENOUGH * max(-float(gradient @ (x - state.x)), 0.0):
                    share = gain / predicted if length == 1 and predicted > 0 else 0.0
                    state = replace(state, metrics={"damping": damping, "inner_iterations": count})
                    return self.accept(state, x, trial, {"damping": self._adapted(damping, share), "norms": norms})
                if predicted <= np.finfo(float).eps * state.evaluation.objective:
                    return replace(state, stop="the objective has stopped falling")
            damping = max(_STIFFENING * damping, 1e-3)
        return failed_search(state, trial)

    def _norms(self, problem: Problem, state: State, gradient: Array) -> Array:
        """Return the column scales D of the step's system (J'J + damping D^2) dm = -J'r.

        D never falls, so that the damping keeps its meaning. It is measured again only where it can shift:
        between unknowns, or with the weights of a robust norm.
        """
        before: Array | None = state.memory["norms"]
        steady = len(problem.layout.names) == 1 and all(term.norm.quadratic for term in problem.terms.values())
        if steady and before is not None:
            return before
        if self.scaling == "columns":
            norms = column_norms(problem, state.x, self.probes) * problem.layout.scale
        else:
            norms = unknown_norms(problem, state.x, gradient)
        return norms if before is None else np.maximum(norms, before)

    def _direction(self, problem: Problem, state: State, sizes: Array, damping: float) -> tuple[Array, float, int]:
        """Return the damped step, the undamped model's curvature along it, and the iterations taken."""
        normal, factor = problem.linearize(state.x).normal, problem.preconditioner()

        def product(inner: Array) -> Array:
            return factor.rmatvec(sizes * normal.matvec(sizes * factor.matvec(inner))) + damping * inner

        rhs = -factor.rmatvec(sizes * gradient_of(state.evaluation))
        inner, taken = conjugate_gradients(product, rhs, self.inner_iterations, self.inner_tolerance)
        return sizes * factor.matvec(inner), float(inner @ rhs - damping * inner @ inner), taken

    def _adapted(self, damping: float, share: float) -> float:
        if share > _GOOD:
            return max(damping / _CHANGE, _LEAST_DAMPING if self.adaptive else self.damping)
        return damping * _CHANGE if share < _POOR else damping


def _evaluate(problem: Problem, x: Array) -> Evaluation:
    """Evaluate by linearising, so that the next step finds the Jacobian ready."""
    try:
        with np.errstate(all="ignore"):
            return problem.linearize(x).evaluation
    except InfeasibleError as error:
        return Evaluation(np.inf, failure=str(error))
