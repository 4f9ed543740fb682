"""What the solvers of linear least squares share: one linearisation, and an objective kept by recurrence."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt
from pylops import FunctionOperator, LinearOperator

from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array
from invframe.objective.least_squares import LeastSquares
from invframe.objective.problem import Problem
from invframe.objective.terms import Evaluation
from invframe.solvers.descent import STATIONARY
from invframe.solvers.solver import Solver, State

# Past this fall of the normal residual, further steps follow only rounding errors.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class KrylovStep:
    """A step u, the change A u of the residual, the length of A'r after it, and what the method remembers."""

    change: Array
    image: Array
    normal_residual: float
    method: dict[str, Any]


@dataclass(frozen=True)
class System:
    """The matrix A = J F of a linear problem, for its weighted Jacobian J and its preconditioner F."""

    problem: Problem
    model: LeastSquares
    factor: LinearOperator

    @classmethod
    def at(cls, problem: Problem, origin: Array) -> Self:
        """Linearise the problem at `origin`."""
        return cls(problem, problem.linearize(origin), problem.preconditioner())

    @cached_property
    def operator(self) -> LinearOperator:
        """A."""
        jacobian, factor = self.model.jacobian, self.factor
        return FunctionOperator(
            lambda vector: jacobian.matvec(factor.matvec(vector)),
            lambda weights: factor.rmatvec(jacobian.rmatvec(weights)),
            jacobian.shape[0],
            factor.shape[1],
        )

    def halved_squares(self, residual: Array) -> dict[str, float]:
        """Return each term's share of |residual|^2 / 2."""
        shares = dict.fromkeys(self.problem.terms, 0.0)
        for residuals in self.model.split(residual):
            for name, each in residuals.items():
                shares[name] += float(np.vdot(each, each)) / 2
        return shares

    def evaluation(self, first: Evaluation, residual: Array) -> Evaluation:
        """Return the objective, without a gradient, for this weighted `residual`; `first` is that at the origin."""
        terms, norms, squares = dict(first.terms), dict(first.norms), first.residual_squares
        for name, share in self.halved_squares(residual).items():
            term = self.problem.terms[name]
            if term.weight and term.norm.quadratic:
                terms[name], norms[name] = share, share / term.weight
                squares += 2 * (norms[name] - first.norms[name]) * (term.role == "misfit" and term.in_residual)
        return replace(first, objective=sum(terms.values()), terms=terms, norms=norms, residual_squares=max(squares, 0))


class LinearSolver(Solver):
    """A Krylov method for a linear problem with only l2 norms. It holds all residuals at once.

    A step costs one product with the Jacobian and one with its adjoint. It logs `normal_residual`.
    """

    iterations: NonNegativeInt = 50
    """The most steps to take."""
    tolerance: NonNegativeFloat = 1e-6
    """Stop when the normal residual, the length of the preconditioned gradient, is this fraction of its first."""

    @abstractmethod
    def prepare(self, system: System, residual: Array, descent: Array) -> dict[str, Any]:
        """Return the method's first memory, from the residual r and from -A'r."""

    @abstractmethod
    def iterate(self, system: System, method: dict[str, Any]) -> KrylovStep:
        """Take one step from what the `method` remembers."""

    def vectors(self) -> int:
        return 8

    def start(self, problem: Problem, x: Array) -> State:
        try:
            system = System.at(problem, x)
            evaluation = system.model.evaluation
        except InfeasibleError as error:
            evaluation = Evaluation(np.inf, failure=str(error))
        if evaluation.gradient is None:
            return State(x, evaluation)
        residual, descent = system.model.residual, -system.factor.rmatvec(evaluation.gradient)
        if not (size := float(np.linalg.norm(descent))):
            return State(x, evaluation, stop=STATIONARY)
        memory = {"origin": x, "first": replace(evaluation, gradient=None), "size": size, "residual": residual}
        memory["method"] = self.prepare(system, residual, descent)
        return State(x, evaluation, memory=memory, metrics={"normal_residual": 1.0})

    def migrated(self, system: System, memory: dict[str, Any]) -> dict[str, Any]:
        """Return the method's memory from an older checkpoint, which has no entry `method`."""
        return memory

    def step(self, problem: Problem, state: State) -> State:
        memory = state.memory
        system = System.at(problem, memory["origin"])
        taken = self.iterate(system, memory["method"] if "method" in memory else self.migrated(system, memory))
        x, residual = state.x + system.factor.matvec(taken.change), memory["residual"] + taken.image
        fall, terms = taken.normal_residual / memory["size"], problem.terms.values()
        if all(term.weight and (not term.comparison or term.comparison.measure.subtracts) for term in terms):
            evaluation = system.evaluation(memory["first"], residual)
        else:  # the residuals do not tell a term without weight, nor how well another measure fits the data
            evaluation = problem.evaluate(x, gradient=False)
        return replace(
            state,
            x=x,
            evaluation=evaluation,
            stop="the normal residual reached its tolerance" if fall <= max(self.tolerance, _ROUNDING) else "",
            memory=memory | {"method": taken.method, "residual": residual},
            metrics={"normal_residual": fall},
        )
