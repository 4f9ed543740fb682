"""Scoring the gathers that were left out, with the recipe's values as they stand outside any stage."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from invframe.execution.driver import Driver, RunState
from invframe.graph.graph import Graph
from invframe.objective.terms import Term


def score_left_out(driver: Driver, position: RunState) -> dict[str, float]:
    """Return the relative residual and the mean trace correlation of those gathers, at the start and now."""
    terms = {
        name: term
        for name, term in driver.plan.assembly.terms.items()
        if term.role == "misfit" and term.node in driver.start.gathered
    }
    if not (driver.validation and terms):
        return {}
    metrics = {}
    for suffix, graph in (("_start", driver.start), ("", driver.graph(driver.plan.assembly, position.values))):
        scores = driver.workers.sum(_score, graph, terms, driver.validation) or _Scores()
        metrics[f"validation_misfit{suffix}"] = float(np.sqrt(scores.residual / (scores.observed or 1.0)))
        metrics[f"validation_correlation{suffix}"] = float(scores.correlation / (scores.traces or 1))
    return metrics


@dataclass
class _Scores:
    """The sums of squares of the residual and the observed data, and the correlations summed over `traces`."""

    residual: float = 0.0
    observed: float = 0.0
    correlation: float = 0.0
    traces: int = 0


def _score(graph: Graph, terms: Mapping[str, Term], gather: int) -> _Scores:
    context, scores = graph.context(gather), _Scores()
    for term in terms.values():
        predicted, observed = (np.atleast_2d(context.field(node).values) for node in (term.predicted, term.observed))
        norms = np.linalg.norm(predicted, axis=-1) * np.linalg.norm(observed, axis=-1)
        scores.correlation += np.sum(np.sum(predicted * observed, axis=-1)[norms > 0] / norms[norms > 0])
        scores.traces += int(np.sum(np.any(observed, axis=-1)))
        scores.residual += np.sum((predicted - observed) ** 2)
        scores.observed += np.sum(observed**2)
    return scores
