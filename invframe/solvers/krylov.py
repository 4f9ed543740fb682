"""Krylov iterations for the linear systems inside other solvers, and the saving of PyLops's between steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pylops import LinearOperator
from pylops.optimization.basesolver import Solver as PyLopsSolver
from pylops.optimization.cls_basic import CGLS

from invframe.core.fields import Array


def conjugate_gradients(
    product: Callable[[Array], Array], rhs: Array, iterations: int, tolerance: float = 0.0
) -> tuple[Array, int]:
    """Solve A x = rhs for a symmetric A that need not be positive, and return x and the iterations taken.

    It starts from zero, and stops once the residual has fallen to `tolerance` times its first size.
    On meeting a direction without positive curvature it returns what it has, or `rhs` itself if that is the
    first. The result is therefore always a direction of descent for x'Ax / 2 - rhs'x.
    """
    x, residual, direction = np.zeros(rhs.size), rhs, rhs
    squares = float(rhs @ rhs)
    goal = tolerance**2 * squares
    for count in range(iterations):
        if squares <= goal:
            return x, count
        image = product(direction)
        curvature = float(direction @ image)
        if not curvature > 0:
            return (x if count else rhs), count + 1
        length = squares / curvature
        x, residual = x + length * direction, residual - length * image
        previous, squares = squares, float(residual @ residual)
        direction = residual + squares / previous * direction
    return x, iterations


def cgls(operator: LinearOperator, rhs: Array, iterations: int, tolerance: float = 0.0) -> tuple[Array, int]:
    """Minimise |A x - rhs| from x = 0, until |A'r| has fallen to `tolerance` times its first size.

    It equals conjugate gradients on A'A, but loses less to rounding. It also returns the iterations taken.
    """
    solver = CGLS(operator)
    x = solver.setup(rhs)
    goal = tolerance**2 * solver.kold
    while solver.iiter < iterations and solver.kold > goal:
        x = solver.step(x)
    return x, solver.iiter


def saved(solver: PyLopsSolver) -> dict[str, Any]:
    """Return the numbers and vectors of a solver, from which `restored` goes on bit for bit."""
    numeric = np.ndarray | np.generic | float | int
    return {name: value for name, value in vars(solver).items() if isinstance(value, numeric) and name != "y"}


def restored(kind: type[PyLopsSolver], operator: LinearOperator, values: dict[str, Any]) -> Any:
    """Return a solver as it was saved. Its lists of past costs, which it indexes by iteration, start afresh."""
    solver = kind(operator)
    vars(solver).update(values, ncp=np, iiter=0, cost=[0.0], cost1=[0.0])
    return solver
