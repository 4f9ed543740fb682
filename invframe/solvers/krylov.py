"""Plain Krylov iterations, for solvers that must solve a linear system in each of their steps.

Each starts from zero, and stops after `iterations` or once the residual of the normal equations has fallen
to `tolerance` times its first size. Each returns the solution and the number of iterations it took.
"""

from collections.abc import Callable

import numpy as np
from pylops import LinearOperator

from invframe.core.fields import Array


def conjugate_gradients(
    product: Callable[[Array], Array], rhs: Array, iterations: int, tolerance: float = 0.0
) -> tuple[Array, int]:
    """Solve A x = rhs for a symmetric A that need not be positive.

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
    """Minimise |A x - rhs|. It equals conjugate gradients on A'A, but loses less to rounding."""
    x, residual = np.zeros(operator.shape[1]), rhs
    direction = operator.rmatvec(residual)
    squares = float(direction @ direction)
    goal = tolerance**2 * squares
    for count in range(iterations):
        if squares <= goal:
            return x, count
        image = operator.matvec(direction)
        length = squares / float(image @ image)
        x, residual = x + length * direction, residual - length * image
        descent = operator.rmatvec(residual)
        previous, squares = squares, float(descent @ descent)
        direction = descent + squares / previous * direction
    return x, iterations
