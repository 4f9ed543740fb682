"""Testing the adjoint and the Jacobian of every operator that a stage differentiates, on one gather."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pylops import LinearOperator

from invframe.core.checks import dot_test, taylor_test
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InfeasibleError, InputError, blame
from invframe.core.fields import Array
from invframe.core.operator import Arrays, Operator, stack, unstack
from invframe.execution.driver import Driver
from invframe.graph.workers import OneWorker
from invframe.objective.layout import Layout
from invframe.objective.problem import Problem
from invframe.objective.residuals import gather_residuals

DOT_DOUBLE, DOT_SINGLE = 1e-7, 1e-3
"""The largest error of the dot test, for an operator that computes in double and in single precision."""
TAYLOR = 0.05
"""The largest error of the Taylor test. It leaves room for wavefields that are stored only every few steps."""

# The test point lies this fraction of their typical size from the unknowns' start.
_NUDGE = 0.01


@dataclass(frozen=True)
class Trial:
    """The relative errors of an operator's derivatives with respect to some `ports`, and the fault they show if any."""

    key: str
    use: str
    ports: tuple[str, ...]
    dot: float
    taylor: float
    """Infinite if finite differences give no answer, for rounding, a kink or the edge of what is feasible."""
    fault: InputError | None


def try_derivatives(driver: Driver, gather: int | None) -> Iterator[Trial]:
    """Test each operator for each of its moving inputs, and for all together, in the first stage that moves them."""
    tested = set()
    for solve in driver.plan.solves:
        graph = driver.graph(solve.assembly, {}, solve)
        problem = solve.problem(graph, [] if gather is None else [gather], OneWorker())
        needed = graph.wiring.upstream(term.node for term in problem.terms.values())
        point = None
        for name in (name for name in graph.wiring.order() if name in needed):
            node = graph.wiring.nodes[name]
            moving = tuple(port for port, source in node.inputs.items() if source in graph.varying)
            for ports in dict.fromkeys([*((port,) for port in moving), moving] if moving else ()):
                if (node.key, node.part.__class__, ports) not in tested:
                    assert isinstance(node.part, OperatorPart)
                    tested.add((node.key, node.part.__class__, ports))
                    point = point or _near_start(problem)
                    inputs, sizes = ({port: each[source] for port, source in node.inputs.items()} for each in point)
                    operator = graph.context(gather).operator(name)
                    with blame(node.key), np.errstate(all="ignore"):
                        trial = _try(node.key, node.part.use, operator, inputs, sizes, ports)
                    yield trial


def _near_start(problem: Problem) -> tuple[Arrays, Arrays]:
    """Return the nodes a little off the start, where zeros would hide a wrong derivative, and how each value may move.

    A value moves in proportion to itself, and not at all if it is frozen or muted.
    """
    start = _values(problem, problem.layout.start)
    try:
        values = _values(problem, _nudged(problem.layout))
    except InfeasibleError:
        values = start
    sizes = {}
    for name, value in values.items():
        moved = value != start[name]
        sizes[name] = value * moved if np.any(value * moved) else value + 0.1 * (not value.any())
    return values, sizes


def _nudged(layout: Layout) -> Array:
    size = _NUDGE * np.minimum(layout.scale, layout.upper - layout.lower)
    noise = np.random.default_rng(0).uniform(-1, 1, layout.size)
    return np.clip(layout.start, layout.lower + 2 * size, layout.upper - 2 * size) + size * noise


def _values(problem: Problem, x: Array) -> dict[str, Array]:
    model = problem.model_side(x, derivatives=False)
    sides = [model.residuals, *(gather_residuals(problem.graph, model.shared, own) for own in model.gathers)]
    return {name: values for side in sides for name, values in side.tape.values.items()}


def _try(key: str, use: str, operator: Operator, inputs: Arrays, sizes: Arrays, ports: tuple[str, ...]) -> Trial:
    x, shapes = stack(inputs, ports), {port: inputs[port].shape for port in ports}
    direction = stack(sizes, ports) * np.random.default_rng(1).uniform(-1, 1, x.size)
    jacobian = operator.linearize(inputs, ports)[1]
    dot, slope = dot_test(jacobian), jacobian.matvec(direction)
    transposed = dot <= DOT_DOUBLE or (dot <= DOT_SINGLE and not _is_double(jacobian))
    del jacobian  # it may hold wavefields
    taylor = _taylor(lambda x: operator.apply({**inputs, **unstack(x, shapes)}).ravel(), x, direction, slope)
    fault, subject = "", f"'{use}' for {' and '.join(ports)}"
    if np.isnan(dot) or not np.isfinite(slope).all():
        fault = f"the derivatives of {subject} are not finite near the start. Correct its `linearize`."
    elif TAYLOR < taylor < np.inf:
        fault = f"the Jacobian of {subject} is wrong: it differs from finite differences by {taylor:.1e}, "
        fault += f"and at most {TAYLOR:g} is allowed. Correct the forward product in its `linearize`."
    elif not transposed:
        fault = f"the adjoint of {subject} is wrong: <J x, y> and <x, J'y> differ by {dot:.1e}, "
        fault += "more than rounding explains. Correct the adjoint product in its `linearize`."
    return Trial(key, use, ports, dot, taylor, InputError(fault, key) if fault else None)


def _taylor(function: Callable[[Array], Array], x: Array, direction: Array, slope: Array) -> float:
    """Return the error of the Taylor test, or infinity if it is large but the differences do not agree either."""
    error = taylor_test(function, x, direction, slope)
    if error > TAYLOR:  # a weak effect may need a longer step to rise above rounding
        error = min(error, taylor_test(function, x, 10 * direction, 10 * slope))
    if error <= TAYLOR:
        return error
    for step in (3e-2, 3e-3, 3e-5):
        with suppress(InfeasibleError):
            difference = (function(x + step * direction) - function(x - step * direction)) / (2 * step)
            if taylor_test(function, x, direction, difference) < error / 3:
                return error
    return np.inf


def _is_double(jacobian: LinearOperator) -> bool:
    """Tell the precision inside an operator, whatever it returns, from how exactly its products add up."""
    for product, size in ((jacobian.matvec, jacobian.shape[1]), (jacobian.rmatvec, jacobian.shape[0])):
        x, y = np.random.default_rng(0).standard_normal((2, size))
        first, second, both = (np.asarray(product(vector), float) for vector in (x, y, x + y))
        if np.linalg.norm(both - first - second) > 1e-11 * np.linalg.norm(both):
            return False
    return True
