"""Writing what a run has found into its folder."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from invframe.core.concerns import Concern, merged, raised_concerns
from invframe.core.contracts import Findings
from invframe.core.errors import blame
from invframe.core.fields import Field, Space
from invframe.evidence.concerns import find_concerns
from invframe.evidence.fits import Fits, measure_fits, misfits_of, spread
from invframe.evidence.validation import LeftOut, cross_validate, score_left_out
from invframe.execution.driver import Driver, RunState
from invframe.execution.joining import held
from invframe.execution.results import RunResults
from invframe.io.formats.netcdf import write_netcdf
from invframe.io.writing import write_file
from invframe.recipe.plan import Appraisal
from invframe.report.page.gathers import GLIMPSES, MisfitFits, fit_figure
from invframe.report.page.run_page import RunPage
from invframe.report.standard import convergence_figure, data_figure, field_figure
from invframe.runs.console import log
from invframe.runs.drawing import save_figures
from invframe.runs.record import RECIPE, RESULT_VERSION
from invframe.runs.scores import write_scores

REPORT = "report.html"
_UNFINISHED = Concern("unfinished", "The run was interrupted; this is its best model so far.", "Use `invframe resume`.")


@dataclass(frozen=True)
class Outcome:
    """A written run: its folder, its metrics, why each solve stopped, and the reasons to doubt it."""

    folder: Path
    metrics: dict[str, float]
    position: RunState
    concerns: list[Concern]


def write_outcome(driver: Driver, position: RunState, folder: Path, *, finished: bool = True) -> Outcome:
    """Write the result, then the metrics, figures and page, with the settings of the last finished solve.

    A run that is not `finished` goes without the evidence that takes further solves.
    """
    results = RunResults(driver, position)
    fields = {name: results.field(name) for name in driver.plan.recipe.unknowns}
    if position.failed and (axis := driver.start.gather_axis):
        fields["failed"] = Field(np.isin(np.arange(axis.size), list(position.failed)).astype(np.int8), Space((axis,)))
    attributes = {"invframe_format": RESULT_VERSION, "recipe": driver.plan.recipe.name}
    write_netcdf(folder / "result.nc", fields, attributes)  # the unknowns are safe even if an output fails
    if kept := _write_outputs(results, folder):
        write_netcdf(folder / "result.nc", fields | kept, attributes)

    fits = _measure_fits(results)
    left_out = (
        cross_validate(results) if finished and driver.plan.recipe.validation.folds else score_left_out(results, fits)
    )
    misfits = _by_misfit(results, fits, left_out)
    doubts = find_concerns(results, fits, left_out)
    findings = [
        Findings(
            _metrics(position),
            _figures(results, fields, kept, misfits),
            concerns=doubts if finished else [_UNFINISHED, *doubts],
        )
    ]
    for name, report in driver.plan.recipe.reports.items():
        if finished or not isinstance(report, Appraisal):
            with blame(f"reports.{name}"):
                findings.append(report.examine(name, results))
    findings.append(Findings(left_out.metrics, scores=left_out.scores, concerns=raised_concerns()))
    if added := {name: field for finding in findings for name, field in finding.fields.items()}:
        write_netcdf(folder / "result.nc", fields | kept | added, attributes)
    for name, write in (each for finding in findings for each in finding.files.items()):
        write(folder / Path(name).name)

    concerns = merged(concern for finding in findings for concern in finding.concerns)
    metrics = {
        name: value if finding is findings[0] else float(value)
        for finding in findings
        for name, value in finding.metrics.items()
    }
    metrics["concerns"] = len(concerns)
    notes = [note for finding in findings for note in finding.notes]
    for note in notes:
        log.info(note)
    write_scores(folder, {name: score for finding in findings for name, score in finding.scores.items()})
    solves = [{key: solve[key] for key in ("label", "stop", "iterations", "weights")} for solve in position.finished]
    history = {"version": RESULT_VERSION, "solves": solves, "steps": list(position.history)}
    (folder / "history.json").write_text(json.dumps(history))
    (folder / "metrics.json").write_text(json.dumps(metrics, indent=2) + "\n")
    figures = save_figures(folder, {name: figure for finding in findings for name, figure in finding.figures.items()})
    recipe = (folder / RECIPE).read_text(encoding="utf-8") if (folder / RECIPE).is_file() else ""
    page = RunPage(results, concerns, notes, metrics, misfits, figures, recipe)
    (folder / REPORT).write_text(page.text(), encoding="utf-8", errors="replace")
    return Outcome(folder, metrics, position, concerns)


def _write_outputs(results: RunResults, folder: Path) -> dict[str, Field]:
    """Write the outputs that have a file of their own, and return the others."""
    kept = {}
    for name, output in results.driver.plan.outputs.items():
        with blame(f"outputs.{name}"):
            if output.file:
                gathers = results.gathers(output.of)
                first = None if results.last.tiles else gathers.space(0)
                traces = first and first.names[:1] == ("trace",) and first.shape[0] > 1
                write_file(folder / output.file, gathers if traces else results.field(output.of), name)
            else:
                kept[name] = results.field(output.of)
    return kept


def _measure_fits(results: RunResults) -> Fits:
    if results.solve is None:
        return {}
    gathers = sorted([*results.driver.gathers(results.position), *results.left_out])
    return measure_fits(results.last, results.solve.terms, gathers, results.workers, spread(gathers, GLIMPSES))


def _by_misfit(results: RunResults, fits: Fits, left_out: LeftOut) -> list[MisfitFits]:
    misfits = []
    for name, term in misfits_of(results.solve.terms if results.solve else {}).items():
        inverted = {gather: fit for gather, fit in fits[name].items() if gather not in results.left_out}
        unseen = {gather: fit for gather, fit in fits[name].items() if gather in results.left_out}
        in_errors = bool(term.comparison and term.comparison.error is not None)
        misfits.append(
            MisfitFits(name, results.last.gather_axis, inverted, unseen or left_out.fits.get(name, {}), in_errors)
        )
    return misfits


def _figures(
    results: RunResults, fields: dict[str, Field], kept: dict[str, Field], misfits: list[MisfitFits]
) -> dict[str, Any]:
    """Return functions that draw the figures of every run."""
    position = results.position
    solved = dict.fromkeys(name for solve in results.driver.plan.solves[: position.index] for name in solve.unknowns)
    figures: dict[str, Callable[[], Any]] = {
        name: partial(field_figure, name, held(fields[name]), held(results.start(name))) for name in solved
    }
    figures |= {name: partial(field_figure, name, held(field)) for name, field in kept.items()}
    if results.solve:
        misfit = next(iter(misfits_of(results.solve.terms).values()))
        data = data_figure(results, misfit, results.driver.gathers(position))
        figures["data"] = partial(lambda: data)
        figures["gather_fits"] = partial(fit_figure, misfits)
        figures["convergence"] = partial(convergence_figure, position.history, position.finished)
    return figures


def _metrics(position: RunState) -> dict[str, float]:
    metrics = {"objective": 0.0, "relative_residual": 0.0}
    if position.history:
        metrics |= {name: value for name, value in position.history[-1].items() if name not in ("solve", "iteration")}
    metrics |= {"iterations": sum(solve["iterations"] for solve in position.finished), "seconds": position.seconds}
    for solve in position.finished:
        metrics |= {f"weight_{name}": float(weight) for name, weight in solve["weights"].items()}
    return metrics | ({"failed_gathers": len(position.failed)} if position.failed else {})
