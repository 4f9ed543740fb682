"""Turning a recipe's dimensionless weights into the factors that multiply each norm.

By default a misfit is divided by the norm of its observed data, so it is 1 for a prediction of zero. A regularizer
is set against the misfits at the start of the stage, in the way that its `scaling` names.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.core.errors import InputError, blame
from invframe.core.fields import Array
from invframe.graph.graph import Graph
from invframe.measures.comparison import Comparison
from invframe.objective.norms import L2, Norm
from invframe.objective.problem import Problem
from invframe.objective.terms import Term

_POWER_ITERATIONS = 12


def calibrate(problem: Problem) -> Problem:
    """Return the problem with absolute weights and calibrated norms."""
    scales = {}
    for name, term in problem.terms.items():
        if term.comparison:
            with blame(term.key):
                scales[name] = _misfit_scale(problem, term, term.comparison)
    problem = problem.with_terms(scales)
    regularizers = [name for name, term in problem.terms.items() if term.role == "regularizer" and term.weight]
    probes = _Probes(problem)
    changes = {}
    for name in regularizers:
        with blame(problem.terms[name].key):
            changes[name] = probes.scale(name)
    return problem.with_terms(changes)


@dataclass(frozen=True)
class _Baseline:
    """The norm of the residuals at which a misfit counts as 1, and the number of those that are not zero."""

    norm: float
    samples: int


def _baseline(graph: Graph, common: tuple[Comparison, Norm], gather: int | None) -> _Baseline:
    (comparison, norm), context = common, graph.context(gather)
    residuals = comparison.baseline(context)
    graph.keep(context)
    return _Baseline(norm.value(residuals.values, residuals.space), int(np.count_nonzero(residuals.values)))


def _misfit_scale(problem: Problem, term: Term, comparison: Comparison) -> dict[str, Any]:
    """Return the norm and the absolute weight of one misfit."""
    plain = comparison.passed_input() is not None
    gathers = problem.gathers if (term.observed if plain else term.node) in problem.graph.gathered else [None]

    def baseline(norm: Norm) -> _Baseline:
        return problem.workers.sum(_baseline, problem.graph, (comparison, norm), gathers) or _Baseline(0.0, 0)

    squares = baseline(L2())
    if not squares.norm > 0 and term.scaling != "absolute":
        raise InputError("nothing is left of the observed data; widen its windows, bands or offsets", term.key)
    typical = np.sqrt(2 * squares.norm / (squares.samples or 1))
    norm = term.norm.calibrated(typical if comparison.error is None else 1.0)
    if term.scaling == "observed":
        return {"norm": norm, "weight": term.weight / (squares if norm.quadratic else baseline(norm)).norm}
    return {"norm": norm, "weight": term.weight * (2 / squares.samples if term.scaling == "mean" else 1.0)}


class _Probes:
    """Measures the misfits once for each set of unknowns that some regularizer depends on."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.start = problem, problem.layout.start
        self._steps: dict[tuple[str, ...], tuple[Array, float]] = {}
        self._eigenvalues: dict[tuple[str, ...], float] = {}

    def _only(self, terms: list[str], unknowns: tuple[str, ...]) -> Problem:
        dropped = {name: None for name in self.problem.terms if name not in terms}
        return self.problem.with_terms(dropped).restricted(unknowns, self.start)

    def _misfits(self, unknowns: tuple[str, ...]) -> Problem:
        return self._only([name for name, term in self.problem.terms.items() if term.role == "misfit"], unknowns)

    def scale(self, name: str) -> dict[str, Any]:
        """Return the norm and the absolute weight of one regularizer."""
        term, unknowns = self.problem.terms[name], tuple(self.problem.unknowns_of(name))
        alone = self._only([name], unknowns).with_terms({name: {"norm": L2(), "weight": 1.0}})
        if term.scaling == "absolute":
            return {}
        if term.scaling == "curvature":
            if unknowns not in self._eigenvalues:
                self._eigenvalues[unknowns] = _largest_curvature(self._misfits(unknowns))
            return {"weight": term.weight * self._eigenvalues[unknowns] / _largest_curvature(alone)}
        if unknowns not in self._steps:
            self._steps[unknowns] = _first_step(self._misfits(unknowns))
        step, gain = self._steps[unknowns]
        pushed = zip([None, *alone.gathers], alone.linearize(alone.layout.start).push(step), strict=False)
        changes = [
            (each[name], alone.graph.context(gather).space(term.node)) for gather, each in pushed if name in each
        ]
        squares, size = sum(np.sum(change**2) for change, _ in changes), sum(change.size for change, _ in changes)
        norm = term.norm.calibrated(float(np.sqrt(squares / size)))
        return {"norm": norm, "weight": term.weight * gain / _positive(sum(norm.value(*change) for change in changes))}


def _first_step(misfits: Problem) -> tuple[Array, float]:
    """Return the best step along the preconditioned gradient of the linearised misfits, and what it gains."""
    start, factor = misfits.layout.start, misfits.preconditioner()
    evaluation = misfits.evaluate(start)
    if evaluation.gradient is None:
        raise InputError(f"the starting model cannot be evaluated: {evaluation.failure}")
    direction = -factor.matvec(factor.rmatvec(evaluation.gradient))
    slope = _positive(-float(evaluation.gradient @ direction))
    length = slope / _positive(sum(misfits.linearize(start).curvatures(direction).values()))
    return length * direction, length * slope / 2


def _largest_curvature(problem: Problem) -> float:
    """Estimate the largest eigenvalue of the Gauss-Newton Hessian at the start, by power iteration."""
    operator = problem.linearize(problem.layout.start).normal
    vector, value = np.random.default_rng(0).standard_normal(operator.shape[1]), 0.0
    for _ in range(_POWER_ITERATIONS):
        vector = operator.matvec(vector / np.linalg.norm(vector))
        if not (value := float(np.linalg.norm(vector))):
            break
    return _positive(value)


def _positive(value: float) -> float:
    if not value > 0:
        raise InputError(
            "its weight cannot be set against the misfit, since one of the two does not change with its unknowns "
            "at the start of the stage; start elsewhere, or give it `scaling: absolute`"
        )
    return value
