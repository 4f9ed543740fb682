"""Concerns about the solves: steps that failed, a fit that hardly moved, and regularizers that held it back."""

from collections.abc import Iterator, Mapping

import numpy as np

from invframe.core.concerns import Concern
from invframe.core.errors import InputError
from invframe.evidence.data_concerns import against_noise
from invframe.evidence.fits import Fit, misfits_of, spread
from invframe.execution.results import RunResults
from invframe.execution.solves import solved_apart
from invframe.objective.problem import Problem
from invframe.solvers.descent import free_variables, precondition

# The fit has hardly moved if the residuals of all solves together keep this share of their size.
_HARDLY = 0.9
# Regularizers are questioned if the residual is this many times a stated noise, or else this share of the data.
_ABOVE_NOISE, _ABOVE_NOTHING = 1.5, 0.1
# They are at fault if they block a step that would gain this share of the misfit.
_BLOCKED_GAIN = 0.1
# Of gathers that were solved apart, this many are questioned.
_GATHERS_QUESTIONED = 8


def progress_concerns(results: RunResults, fits: Mapping[str, Fit]) -> Iterator[Concern]:
    """Yield a concern for each solve whose every trial failed, and one if all together gained little."""
    position, remaining, before = results.position, 1.0, 0.0
    for index, (solve, ended) in enumerate(zip(results.driver.plan.solves, position.finished, strict=False)):
        steps = [step for step in position.history if step["solve"] == index]
        if ended["curves"]:
            first, last = (float(np.mean([curve[end] ** 2 for curve in ended["curves"]])) for end in (0, -1))
        else:
            first, last = (
                sum(step.get(f"term_{name}", 0.0) for name in misfits_of(solve.terms)) for step in (steps[0], steps[-1])
            )
        repeats = np.isclose(steps[0]["relative_residual"], before)  # it goes on with a problem that is solved
        if ended["iterations"] and first == last > 0 and not repeats:
            cure = f"Test the derivatives with `invframe check`, and see stages.{solve.stage}.solver and `constraints`."
            yield Concern("no_step", f"{solve.label} took no step, because {ended['stop']}.", cure)
        remaining, before = remaining * (np.sqrt(last / first) if first else 0.0), steps[-1]["relative_residual"]
    assert results.solve
    ratios = [against_noise(results.solve, name, fit) for name, fit in fits.items()]
    if remaining > _HARDLY and not all(ratio and ratio[0] <= _ABOVE_NOISE for ratio in ratios):
        change = f"fell by only {1 - remaining:.1%}" if remaining <= 1 else f"rose by {remaining - 1:.0%}"
        cure = f"Raise stages.{results.solve.stage}.solver.iterations, or check the start, the wavelet and the units."
        yield Concern("little_progress", f"The fit hardly moved: over all solves the residual {change}.", cure)


def regularizer_concerns(results: RunResults, fits: Mapping[str, Fit]) -> Iterator[Concern]:
    """Yield a concern if the data are not fitted, and a regularizer blocks the step that would fit them better.

    That takes a gradient and a product with the Jacobian, so it is only tried where the fit is in doubt.
    """
    solve = results.solve
    assert solve
    ratios = [(against_noise(solve, name, fit), fit) for name, fit in fits.items()]
    unfitted = any(
        ratio[0] > _ABOVE_NOISE if ratio else fit.relative_residual > _ABOVE_NOTHING for ratio, fit in ratios
    )
    if not (unfitted and any(term.role == "regularizer" and term.weight for term in solve.terms.values())):
        return
    gathers = results.driver.gathers(results.position)
    if solved_apart(solve, results.last, gathers):
        gathers = spread(gathers, 1 if results.last.tiles else _GATHERS_QUESTIONED)
    problem = results.problem_of(gathers)
    try:
        gain, misfit, costs = _blocked_step(problem)
    except InputError:  # the result lies at the edge of what the physics allows
        return
    name = max(costs, key=costs.__getitem__, default="")
    if name and gain > _BLOCKED_GAIN * misfit and costs[name] > gain:
        evidence = (
            f"The regularizer '{name}' outweighs the data: one more step would remove {gain / misfit:.0%} of the "
            f"misfit, but would cost {costs[name] / gain:.2g} times as much there."
        )
        stated = solve.recipe.regularizers[name].prior
        cure = (
            f"Widen regularizers.{name}.prior, or check the misfit's `error`."
            if stated
            else f"Lower regularizers.{name}.weight."
        )
        yield Concern("over_regularized", evidence, cure)


def _blocked_step(problem: Problem) -> tuple[float, float, dict[str, float]]:
    """Return the gain of the best step down the misfits' gradient, their value, and its cost to each regularizer."""
    x, regularizers = problem.layout.start, [name for name, term in problem.terms.items() if term.role == "regularizer"]
    model = problem.with_terms(dict.fromkeys(regularizers)).linearize(x)
    gradient = model.evaluation.gradient
    if gradient is None or not gradient.any():
        return 0.0, 0.0, {}
    direction = -precondition(problem, gradient, free_variables(problem, x, gradient))
    slope, curvature = -float(gradient @ direction), sum(model.curvatures(direction).values())
    if not curvature > 0:
        return 0.0, 0.0, {}
    penalties = problem.with_terms(dict.fromkeys(misfits_of(problem.terms)))
    step = slope / curvature * direction
    before, after = (penalties.evaluate(point, gradient=False).terms for point in (x, x + step))
    return slope**2 / curvature / 2, model.evaluation.objective, {name: after[name] - before[name] for name in after}
