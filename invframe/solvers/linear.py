"""What the solvers of linear least squares share: one linearisation, and an objective kept by recurrence."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array
from invframe.problem.problem import Problem
from invframe.problem.terms import Evaluation
from invframe.solvers.descent import STATIONARY
from invframe.solvers.solver import Solver, State

# Past this fall of the normal residual, further steps follow only rounding errors.
_ROUNDING = 1e-14


class System:
    """The matrix A = J F of a linear problem, for its weighted Jacobian J and its preconditioner F."""

    def __init__(self, problem: Problem, origin: Array) -> None:
        self.problem, self.model, self.factor = problem, problem.linearize(origin), problem.preconditioner()

    def forward(self, vector: Array) -> Array:
        """Return A times `vector`."""
        return np.asarray(self.model.jacobian.matvec(self.factor.matvec(vector)))

    def adjoint(self, rows: Array) -> Array:
        """Return A' times `rows`."""
        return np.asarray(self.factor.rmatvec(self.model.jacobian.rmatvec(rows)))

    def halved_squares(self, residual: Array) -> dict[str, float]:
        """Return each term's share of |residual|^2 / 2."""
        shares = dict.fromkeys(self.problem.terms, 0.0)
        for rows in self.model.split(residual):
            for name, row in rows.items():
                shares[name] += float(np.vdot(row, row)) / 2
        return shares

    def evaluation(self, first: Evaluation, residual: Array) -> Evaluation:
        """Return the objective where the rows are `residual`, given that at the origin, without a gradient."""
        terms, norms, squares = dict(first.terms), dict(first.norms), first.residual_squares
        for name, share in self.halved_squares(residual).items():
            term = self.problem.terms[name]
            if term.weight and term.norm.quadratic:
                terms[name], norms[name] = share, share / term.weight
                squares += 2 * (norms[name] - first.norms[name]) * (term.role == "misfit")
        return replace(first, objective=sum(terms.values()), terms=terms, norms=norms, residual_squares=max(squares, 0))


class LinearSolver(Solver):
    """A Krylov method for a problem that is linear and has only l2 norms. It holds all rows at once.

    A step costs one product with the Jacobian and one with its adjoint. It logs `normal_residual`.
    """

    iterations: NonNegativeInt = 50
    """The most steps to take."""
    tolerance: NonNegativeFloat = 1e-6
    """Stop when the normal residual, the length of the preconditioned gradient, is this fraction of its first."""

    @abstractmethod
    def prepare(self, residual: Array, descent: Array) -> dict[str, Any]:
        """Return the method's first memory, from the residual r and from -A'r."""

    @abstractmethod
    def iterate(self, system: System, memory: dict[str, Any]) -> tuple[Array, Array, float, dict[str, Any]]:
        """Return a step u, the change A u of the residual, the length of A'r after it, and the memory to renew."""

    def vectors(self) -> int:
        return 8

    def start(self, problem: Problem, x: Array) -> State:
        try:
            system = System(problem, x)
            evaluation = system.model.evaluation
        except InfeasibleError as error:
            evaluation = Evaluation(np.inf, failure=str(error))
        if evaluation.gradient is None:
            return State(x, evaluation)
        residual, descent = system.model.residual, -system.factor.rmatvec(evaluation.gradient)
        if not (size := float(np.linalg.norm(descent))):
            return State(x, evaluation, stop=STATIONARY)
        memory = {"origin": x, "first": replace(evaluation, gradient=None), "size": size, "residual": residual}
        return State(x, evaluation, memory=memory | self.prepare(residual, descent), metrics={"normal_residual": 1.0})

    def step(self, problem: Problem, state: State) -> State:
        memory = state.memory
        system = System(problem, memory["origin"])
        change, image, size, renewed = self.iterate(system, memory)
        x, residual, fall = state.x + system.factor.matvec(change), memory["residual"] + image, size / memory["size"]
        if all(term.weight for term in problem.terms.values()):
            evaluation = system.evaluation(memory["first"], residual)
        else:  # a term without weight leaves no trace in the rows
            evaluation = problem.evaluate(x, gradient=False)
        return replace(
            state,
            x=x,
            evaluation=evaluation,
            stop="the normal residual reached its tolerance" if fall <= max(self.tolerance, _ROUNDING) else "",
            memory=memory | renewed | {"residual": residual},
            metrics={"normal_residual": fall},
        )
