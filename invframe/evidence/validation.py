"""Scoring gathers that the inversion did not see, with the recipe's values as they stand outside any stage."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from invframe.core.contracts import Score
from invframe.core.errors import blame
from invframe.evidence.fits import Fit, Fits, measure_fits, misfits_of, total
from invframe.evidence.rerun import rerun
from invframe.execution.results import RunResults
from invframe.graph.graph import Graph
from invframe.graph.wiring import Node, Wiring
from invframe.objective.terms import Term
from invframe.operators.arithmetic import Subtraction
from invframe.recipe.plan import Appraisal
from invframe.recipe.schema import Recipe

_SCORES: dict[str, Callable[[Fit], float]] = {
    "validation_misfit": lambda fit: fit.relative_residual,
    "validation_correlation": lambda fit: fit.mean_correlation,
}


@dataclass(frozen=True)
class LeftOut:
    """What the left-out gathers say: the metrics, and the fit of each with the settings of the last solve."""

    metrics: dict[str, float] = field(default_factory=dict)
    fits: Fits = field(default_factory=dict)
    scores: dict[str, Score] = field(default_factory=dict)
    """Those of the metrics that reports have declared."""


def score_left_out(results: RunResults, fits: Fits) -> LeftOut:
    """Score the result, the start and each rival on `validation.gathers`. `fits` are those of the last solve."""
    driver, gathers = results.driver, list(results.left_out)
    assembly, wanted = driver.plan.assembly, driver.plan.recipe.validation
    terms = {
        name: term
        for name, term in misfits_of(assembly.terms).items()
        if term.node in driver.start.gathered and name in (wanted.misfits or assembly.terms)
    }
    if not (gathers and terms):
        return LeftOut()

    def measured(graph: Graph) -> Fits:
        return measure_fits(graph, terms, gathers, driver.workers)

    own: Fits = {name: {gather: fits[name][gather] for gather in gathers} for name in terms if name in fits}
    known = own.keys() == terms.keys() and _same(assembly.wiring, results.last.wiring, terms)
    final = own if known else measured(driver.graph(assembly, results.position.values))
    contenders = {"_start": measured(driver.start), "": final}
    for name, stand_ins in wanted.rivals.items():
        with blame(f"validation.rivals.{name}"):
            wiring = _standing_in(assembly.wiring, stand_ins, f"validation.rivals.{name}")
            contenders[f"_{name}"] = measured(driver.graph(replace(assembly, wiring=wiring), results.position.values))
    metrics = {
        name + suffix: score(_pooled(each, gathers))
        for suffix, each in contenders.items()
        for name, score in _SCORES.items()
    }
    if len(gathers) > 1:
        others = [_pooled(final, [other for other in gathers if other != gather]) for gather in gathers]
        for name, score in _SCORES.items():  # the jackknife
            metrics[f"{name}_standard_error"] = float(np.sqrt((len(gathers) - 1) * np.var([*map(score, others)])))
    return LeftOut(metrics, own)


def _pooled(fits: Fits, gathers: Sequence[int]) -> Fit:
    return total(each[gather] for each in fits.values() for gather in gathers)


def _same(first: Wiring, second: Wiring, terms: Mapping[str, Term]) -> bool:
    """Tell whether both make the terms with the same parts."""
    names = first.upstream((term.node for term in terms.values()), references=True)
    return first.templates == second.templates and all(first.nodes[name] == second.nodes.get(name) for name in names)


def _standing_in(wiring: Wiring, stand_ins: Mapping[str, str], key: str) -> Wiring:
    """Return the wiring in which each node named in `stand_ins` has the value of another."""
    copies = {name: Node(key, Subtraction(inputs={"x": other})) for name, other in stand_ins.items()}
    return Wiring({**wiring.nodes, **copies}, wiring.templates)


def cross_validate(results: RunResults) -> LeftOut:
    """Invert again without each share of the gathers in turn, and average what the shares say.

    Every k-th gather belongs to one of the k shares, so that each inversion still covers the whole survey.
    """
    driver, axis = results.driver, results.driver.start.gather_axis
    count, gathers = driver.plan.recipe.validation.folds, driver.gathers(results.position)
    assert count
    assert axis
    folds = []
    for fold in range(count):
        leave_out = partial(_leaving_out, axis.values[gathers[fold::count]].tolist())
        with blame("validation.folds"):
            folds.append(_score_fold(rerun(driver, leave_out, f"fold {fold + 1} of {count}")))
    metrics: dict[str, float] = {}
    for name in folds[0].metrics:
        if not name.endswith("_standard_error") and all(name in fold.metrics for fold in folds):
            values = [fold.metrics[name] for fold in folds]
            metrics[name] = float(np.mean(values))
            if name in _SCORES or name in folds[0].scores:
                metrics[f"{name}_standard_error"] = float(np.std(values, ddof=1) / np.sqrt(count))
    fits: Fits = {name: {key: fit for fold in folds for key, fit in fold.fits[name].items()} for name in folds[0].fits}
    return LeftOut(metrics, fits, folds[0].scores)


def _leaving_out(numbers: list[int], recipe: Recipe) -> Recipe:
    validation = recipe.validation.model_copy(update={"gathers": numbers, "folds": None})
    return recipe.model_copy(update={"validation": validation})


def _score_fold(results: RunResults) -> LeftOut:
    """Score one share, also by the metrics of reports whose names start with `validation_`."""
    assert results.solve
    scored = score_left_out(
        results, measure_fits(results.last, results.solve.terms, [*results.left_out], results.workers)
    )
    for name, report in results.driver.plan.recipe.reports.items():
        if not isinstance(report, Appraisal):
            with blame(f"reports.{name}"):
                findings = report.examine(name, results)
            scored.metrics.update(
                {key: value for key, value in findings.metrics.items() if key.startswith("validation_")}
            )
            scored.scores.update({key: score for key, score in findings.scores.items() if key in scored.metrics})
    return scored
