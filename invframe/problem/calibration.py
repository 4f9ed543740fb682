"""Turning a recipe's dimensionless weights into the factors that multiply each norm.

A misfit is divided by the norm of its observed data, so it is 1 for a prediction of zero. A regularizer
is set against the misfits at the start of the stage, in the way that its `scaling` names.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from invframe.core.errors import InputError, blame
from invframe.core.fields import Array
from invframe.problem.graph import Graph
from invframe.problem.norms import L2, Norm
from invframe.problem.problem import Problem
from invframe.problem.terms import Term

_POWER_ITERATIONS = 12


def calibrate(problem: Problem) -> Problem:
    """Return the problem with absolute weights and calibrated norms."""
    problem = problem.with_terms(_misfit_scales(problem))
    regularizers = [name for name, term in problem.terms.items() if term.role == "regularizer" and term.weight]
    probes = _Probes(problem)
    changes = {}
    for name in regularizers:
        with blame(problem.terms[name].key):
            changes[name] = probes.scale(name)
    return problem.with_terms(changes)


def _size_of_observed(graph: Graph, terms: Mapping[str, tuple[str, Norm]], gather: int | None) -> dict[Any, float]:
    frame, sums = graph.frame(gather), {}
    for name, (node, norm) in terms.items():
        observed = frame.field(node)
        sums["norm", name] = norm.value(observed.values, observed.space)
        sums["samples", name] = int(np.count_nonzero(observed.values))
    graph.keep(frame)
    return sums


def _misfit_scales(problem: Problem) -> dict[str, dict[str, Any]]:
    def measure(name: str, term: Term, norm: Norm) -> tuple[float, int]:
        gathers = problem.gathers if term.observed in problem.graph.gathered else [None]
        sums = problem.workers.sum(_size_of_observed, problem.graph, {name: (term.observed, norm)}, gathers)
        return sums.get(("norm", name), 0.0), sums.get(("samples", name), 0)

    changes = {}
    for name, term in problem.terms.items():
        if term.role == "misfit":
            size, samples = measure(name, term, L2())
            if not size > 0:
                raise InputError("nothing is left of the observed data; widen its windows, bands or offsets", term.key)
            norm = term.norm.calibrated(np.sqrt(2 * size / samples))
            size = size if norm.quadratic else measure(name, term, norm)[0]
            changes[name] = {"norm": norm, "weight": term.weight / size}
    return changes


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
        sides = zip([None, *alone.gathers], alone.linearize(alone.layout.start).push(step), strict=False)
        changes = [(rows[name], alone.graph.frame(gather).space(term.node)) for gather, rows in sides if name in rows]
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
