"""Scoring the gathers that were left out, with the recipe's values as they stand outside any stage."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from invframe.problem.graph import Graph
from invframe.problem.terms import Term
from invframe.runtime.driver import Driver, Position


def validate(driver: Driver, position: Position) -> dict[str, float]:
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
        sums = driver.workers.sum(_score, graph, terms, driver.validation)
        metrics[f"validation_misfit{suffix}"] = float(np.sqrt(sums["residual"] / (sums["observed"] or 1.0)))
        metrics[f"validation_correlation{suffix}"] = float(sums["correlation"] / (sums["traces"] or 1))
    return metrics


def _score(graph: Graph, terms: Mapping[str, Term], gather: int) -> dict[str, Any]:
    frame = graph.frame(gather)
    sums = dict.fromkeys(("residual", "observed", "correlation", "traces"), 0.0)
    for term in terms.values():
        predicted, observed = (np.atleast_2d(frame.field(node).values) for node in (term.predicted, term.observed))
        live = np.any(observed, axis=-1)
        norms = np.linalg.norm(predicted, axis=-1) * np.linalg.norm(observed, axis=-1)
        sums["correlation"] += np.sum(np.sum(predicted * observed, axis=-1)[norms > 0] / norms[norms > 0])
        sums["traces"] += np.sum(live)
        sums["residual"] += np.sum((predicted - observed) ** 2)
        sums["observed"] += np.sum(observed**2)
    return sums
