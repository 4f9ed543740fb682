"""Tests of an operator's derivatives against nothing but its own values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pylops import LinearOperator

from invframe.core.errors import InfeasibleError
from invframe.core.fields import Array
from invframe.core.operator import Arrays, Operator, stack, unstack


def _generator(seed: int) -> np.random.Generator:
    """Return a stream other than `default_rng(seed)`, from which the inputs under test may have been drawn."""
    return np.random.default_rng([seed, *b"checks"])


def dot_test(operator: LinearOperator, seed: int = 0) -> float:
    """Return the relative gap between <A x, y> and <x, A' y> for random x and y; near rounding if A' is right."""
    generator = _generator(seed)
    x = generator.standard_normal(operator.shape[1])
    image = np.asarray(operator.matvec(x), float)
    # A share of A x in y keeps the products from cancelling to nothing.
    y = generator.standard_normal(image.size) + image / (np.sqrt(np.mean(image**2)) or 1.0)
    forward, backward = float(image @ y), float(x @ np.asarray(operator.rmatvec(y), float))
    return abs(forward - backward) / (max(abs(forward), abs(backward)) or 1.0)


def taylor_test(function: Callable[[Array], Array | float], x: Array, direction: Array, slope: Array | float) -> float:
    """Return the least relative gap between `slope` and central differences of `function` along `direction`.

    The gap falls as the square of the step, down to rounding, only if `slope` is the derivative.
    """
    best = np.inf
    for step in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        try:
            difference = (np.asarray(function(x + step * direction), float) - function(x - step * direction)) / step / 2
        except InfeasibleError:
            continue
        size = max(np.linalg.norm(difference), np.linalg.norm(slope)) or 1.0
        gap = float(np.linalg.norm(difference - slope) / size)
        if gap > 3 * best or gap < 1e-9:
            return min(best, gap)
        best = min(best, gap)
    return best


@dataclass(frozen=True)
class DerivativeErrors:
    """The relative errors of `dot_test` and `taylor_test`."""

    dot: float
    taylor: float


def check_derivatives(operator: Operator, inputs: Arrays, wrt: Sequence[str], seed: int = 0) -> DerivativeErrors:
    """Test the adjoint and the Jacobian of `operator` at `inputs`, for the inputs `wrt` together.

    For random x and y, `dot` is the relative gap between <J x, y> and <x, J'y>, and `taylor` that between J x and
    (F(m + h x) - F(m - h x)) / 2h at the best of several h. Expect under 1e-10 and 1e-6 in double precision.
    """
    generator = _generator(seed)
    shapes = {port: inputs[port].shape for port in wrt}
    sizes = {port: np.sqrt(np.mean(np.square(inputs[port]))) or 0.1 for port in wrt}
    direction = stack({port: sizes[port] * generator.uniform(-1, 1, shapes[port]) for port in wrt}, wrt)
    _, jacobian = operator.linearize(inputs, wrt)
    dot, slope = dot_test(jacobian, seed), jacobian.matvec(direction)
    del jacobian  # it may hold wavefields
    taylor = taylor_test(
        lambda x: operator.apply({**inputs, **unstack(x, shapes)}).ravel(), stack(inputs, wrt), direction, slope
    )
    return DerivativeErrors(dot, taylor)
