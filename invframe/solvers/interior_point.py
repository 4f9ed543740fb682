"""An interior-point Newton method: a barrier for bounds, reweighting for robust norms, and CGLS for each step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from pylops import FunctionOperator

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.core.registry import register
from invframe.objective.least_squares import LeastSquares
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.barrier import Barrier
from invframe.solvers.descent import STATIONARY, failed_search, gradient_of
from invframe.solvers.gauge import Gauge, Pair, rescale
from invframe.solvers.krylov import cgls, conjugate_gradients
from invframe.solvers.scaling import column_norms
from invframe.solvers.solver import Solver, State

_ARMIJO, _TRIALS = 1e-4, 20
# The barrier's share of the objective falls no lower than this, whatever the tolerance.
_LEAST_SHARE = 1e-13
# The misfits' gradient is differenced over this fraction of the variables' size.
_DIFFERENCE = 1e-4


@register("interior_point")
class InteriorPoint(Solver):
    """Minimise the objective f plus a logarithmic barrier on the bounds by Newton steps, while the barrier fades.

    Each step solves [J; sqrt(D)] dx = -[r; g / sqrt(D)] with scaled columns, for the Jacobian J and residual r of
    all terms, reweighted for their norms (IRLS), and the barrier's gradient g and diagonal Hessian D. It is then
    halved until Armijo's condition holds. It logs `barrier` and `inner_iterations`.

    The barrier is -eta sum [ln(x - lower) + ln(upper - x)] over the bounded variables. This is the method of Routh et
    al. (2003); see also Nocedal and Wright (2006), chapter 19, doi:10.1007/978-0-387-40065-5.
    """

    honours = frozenset({"nonlinear", "robust", "bounds"})

    hessian: Literal["gauss_newton", "full"] = "gauss_newton"
    """gauss_newton: J'J, by CGLS. full: with the misfits' second derivatives, such as the cross term of a product of
    unknowns, by conjugate gradients that stop at negative curvature; each iteration then costs a gradient."""
    gauge: Gauge | None = None
    """For a product of unknowns, which of them keeps its norm and polarity."""
    barrier: PositiveFloat = 0.01
    """The barrier's first weight times the number of bounds, as a fraction of f. It bounds the excess of f."""
    fading: float = Field(0.3, gt=0, lt=1)
    """The factor on that fraction after each step."""
    tolerance: NonNegativeFloat = 1e-8
    """Stop when the barrier has faded to this fraction and a step gains less than it."""
    inner_iterations: PositiveInt = 25
    """The most Krylov iterations in a step."""
    inner_tolerance: NonNegativeFloat = 1e-2
    """The fraction of its first size at which their residual ends them."""
    probes: PositiveInt = 8
    """The number of random products in each step that estimate the column norms."""

    def objections(self, problem: Problem) -> Iterator[str]:
        yield from super().objections(problem)
        if shaped := [block.slot[0] for block in problem.layout.blocks if block.unknown.preconditioners]:
            yield f"'{self.use}' scales its own columns, and cannot honour the `preconditioners` of {shaped[0]}"
        self._pairs(problem)
        if not problem.layout.start.any() and not problem.is_linear():
            _refuse_saddle(problem)

    def vectors(self) -> int:
        return 14

    def _pairs(self, problem: Problem) -> list[Pair]:
        return self.gauge.pairs(problem) if self.gauge else []

    def start(self, problem: Problem, x: Array) -> State:
        x = Barrier(problem.layout).inside(self.gauge.fix(problem, x) if self.gauge else x)
        return State(x, problem.evaluate(x, gradient=False), memory={"share": self.barrier})

    def step(self, problem: Problem, state: State) -> State:
        barrier, pairs, x = Barrier(problem.layout), self._pairs(problem), state.x
        objective, least = state.evaluation.objective, max(self.tolerance, _LEAST_SHARE)
        share = state.memory["share"] if barrier.count else 0.0
        weight = share * objective / (barrier.count or 1)
        model = problem.linearize(x)
        if model.evaluation.gradient is None:
            raise InputError(f"the model cannot be differentiated: {model.evaluation.failure}")
        system = _System(problem, model, column_norms(problem, x, self.probes), barrier, weight, pairs)
        solve = system.full if self.hessian == "full" else system.gauss_newton
        direction, count = solve(self.inner_iterations, self.inner_tolerance)
        slope = float(system.gradient @ direction)
        state = replace(
            state,
            memory={"share": max(share * self.fading, least)},
            metrics={"barrier": share, "inner_iterations": count},
        )
        if not slope < -np.finfo(float).eps * objective:
            return replace(state, stop=STATIONARY if share <= least else "")
        for length in 0.5 ** np.arange(_TRIALS):
            moved = barrier.shorten(x, rescale(pairs, x + length * direction))
            trial = problem.evaluate(moved, gradient=False)
            gain = objective - trial.objective - weight * barrier.change(x, moved)
            if gain >= -_ARMIJO * length * slope:
                settled = share <= least and gain <= self.tolerance * objective
                state = self._oriented(problem, state, moved, trial)
                return replace(state, stop="the objective has stopped falling" if settled else "")
        return failed_search(state, trial)

    def _oriented(self, problem: Problem, state: State, x: Array, evaluation: Evaluation) -> State:
        turned = self.gauge.orient(problem, x) if self.gauge else x
        if not np.array_equal(turned, x):
            evaluation = problem.evaluate(turned, gradient=False)
        return replace(state, x=turned, evaluation=evaluation)


class _System:
    """The Newton equations of `model`, in scaled variables that leave the norm of each of `pairs` unchanged."""

    def __init__(
        self, problem: Problem, model: LeastSquares, norms: Array, barrier: Barrier, weight: float, pairs: list[Pair]
    ) -> None:
        self.problem, self.model, self.x = problem, model, model.x
        x = model.x
        gradient = gradient_of(self.model.evaluation)
        self.force = weight * barrier.gradient(x)
        self.gradient = gradient + self.force
        self.diagonal = barrier.curvature(x, weight, gradient)
        for pair in pairs:
            # The multiplier of the fixed norm: the damping at which no rescaling of the pair lowers the penalties.
            own, inverse = pair.own, pair.inverse
            pull = float(x[inverse] @ self.gradient[inverse] - x[own] @ self.gradient[own])
            self.diagonal[own] += max(pull, 0.0) / pair.norm**2
        self.sizes = barrier.free / np.sqrt(norms**2 + self.diagonal)
        normals = [(pair.own, (x * self.sizes)[pair.own]) for pair in pairs]
        self.normals = [(own, normal / np.linalg.norm(normal)) for own, normal in normals if normal.any()]

    def _tangent(self, scaled: Array) -> Array:
        scaled = scaled.copy()
        for own, normal in self.normals:
            scaled[own] -= (normal @ scaled[own]) * normal
        return scaled

    def gauss_newton(self, iterations: int, tolerance: float) -> tuple[Array, int]:
        """Return the Gauss-Newton step, and the iterations taken."""
        model, sqrt_diagonal, rows = self.model, np.sqrt(self.diagonal), self.model.residual.size

        def forward(scaled: Array) -> Array:
            change = self.sizes * self._tangent(scaled)
            return np.concatenate([model.jacobian.matvec(change), sqrt_diagonal * change])

        def adjoint(weights: Array) -> Array:
            return self._tangent(self.sizes * (model.jacobian.rmatvec(weights[:rows]) + sqrt_diagonal * weights[rows:]))

        rhs = -np.concatenate(
            [
                model.residual,
                np.divide(self.force, sqrt_diagonal, out=np.zeros(sqrt_diagonal.size), where=sqrt_diagonal > 0),
            ]
        )
        scaled, count = cgls(
            FunctionOperator(forward, adjoint, rhs.size, sqrt_diagonal.size), rhs, iterations, tolerance
        )
        return self.sizes * self._tangent(scaled), count

    def full(self, iterations: int, tolerance: float) -> tuple[Array, int]:
        """Return the step with the misfits' whole Hessian, and the iterations taken."""
        terms, x = self.problem.terms, self.x
        misfits = self.problem.with_terms({name: None for name, term in terms.items() if term.role != "misfit"})
        others = self.problem.with_terms(dict.fromkeys(misfits.terms))
        here, size = gradient_of(misfits.evaluate(x)), np.linalg.norm(x / self.problem.layout.scale) or 1.0

        def product(scaled: Array) -> Array:
            change = self.sizes * self._tangent(scaled)
            length = _DIFFERENCE * size / (np.linalg.norm(change / self.problem.layout.scale) or 1.0)
            there = misfits.evaluate(x + length * change).gradient
            if there is None:
                image = self.model.normal.matvec(change)
            else:
                image = (there - here) / length + (others.linearize(x).normal.matvec(change) if others.terms else 0.0)
            return self._tangent(self.sizes * (image + self.diagonal * change))

        scaled, count = conjugate_gradients(product, -self._tangent(self.sizes * self.gradient), iterations, tolerance)
        return self.sizes * self._tangent(scaled), count


def _refuse_saddle(problem: Problem) -> None:
    misfits = problem.with_terms({name: None for name, term in problem.terms.items() if term.role != "misfit"})
    evaluation = misfits.evaluate(problem.layout.start)
    if evaluation.gradient is not None and evaluation.objective > 0 and not evaluation.gradient.any():
        raise InputError(
            f"{', '.join(problem.layout.names)} all start at zero, where a product of unknowns has no gradient, so no "
            "step can leave it; start one factor from a guess"
        )
