"""Writing what a run has found into its folder."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from invframe.core.concerns import Concern, merged, raised_concerns
from invframe.core.contracts import Findings
from invframe.core.errors import blame, warn
from invframe.core.fields import Field, Space
from invframe.execution.driver import Driver, RunState
from invframe.execution.results import RunResults
from invframe.execution.validation import score_left_out
from invframe.io.formats.netcdf import write_netcdf
from invframe.io.writing import write_file
from invframe.recipe.plan import Plan
from invframe.report.standard import convergence_figure, data_figure, field_figure
from invframe.runs.drawing import save_figures
from invframe.runs.record import RESULT_VERSION
from invframe.runs.scores import write_scores

# A relative residual above this draws a warning.
_UNEXPLAINED = 0.95


@dataclass(frozen=True)
class Outcome:
    """A written run: its folder, its metrics, why each solve stopped, and the reasons to doubt it."""

    folder: Path
    metrics: dict[str, float]
    position: RunState
    concerns: list[Concern]


def write_outcome(driver: Driver, position: RunState, folder: Path) -> Outcome:
    """Write the result, then the metrics and figures, with the settings of the last finished solve."""
    plan = driver.plan
    last = plan.solves[position.index - 1] if position.index else None
    results = RunResults(driver, position)
    fields = {name: results.field(name) for name in plan.recipe.unknowns}
    if position.failed and (axis := driver.start.gather_axis):
        fields["failed"] = Field(np.isin(np.arange(axis.size), list(position.failed)).astype(np.int8), Space((axis,)))
    attributes = {"invframe_format": RESULT_VERSION, "recipe": plan.recipe.name}
    write_netcdf(folder / "result.nc", fields, attributes)  # the unknowns are safe even if an output fails
    kept = {}
    for name, output in plan.outputs.items():
        with blame(f"outputs.{name}"):
            if output.file:
                gathers = results.gathers(output.of)
                traces = gathers.space(0).names[:1] == ("trace",) and gathers.space(0).shape[0] > 1
                write_file(folder / output.file, gathers if traces else results.field(output.of), name)
            else:
                kept[name] = results.field(output.of)
    if kept:
        write_netcdf(folder / "result.nc", fields | kept, attributes)

    metrics = _metrics(position) | score_left_out(driver, position)
    if position.history and metrics["relative_residual"] > _UNEXPLAINED:
        warn("the result explains almost none of the data; check the units, the wavelet and the starting model")
    figures = {name: partial(field_figure, name, fields[name], results.start(name)) for name in _solved(plan, position)}
    figures |= {name: partial(field_figure, name, field) for name, field in kept.items()}
    if last:
        misfit = next(term for term in last.terms.values() if term.role == "misfit")
        data = data_figure(results, misfit, driver.gathers(position))
        figures["data"] = partial(lambda: data)
        figures["convergence"] = partial(convergence_figure, position.history, position.finished)
    findings = [Findings(figures=figures)]
    for name, report in plan.recipe.reports.items():
        with blame(f"reports.{name}"):
            findings.append(report.examine(name, results))
    if added := {name: field for finding in findings for name, field in finding.fields.items()}:
        write_netcdf(folder / "result.nc", fields | kept | added, attributes)
    concerns = merged([*(concern for finding in findings for concern in finding.concerns), *raised_concerns()])
    metrics["concerns"] = len(concerns)
    for finding in findings:
        metrics |= {name: float(value) for name, value in finding.metrics.items()}
    write_scores(folder, {name: score for finding in findings for name, score in finding.scores.items()})
    solves = [{key: solve[key] for key in ("label", "stop", "iterations", "weights")} for solve in position.finished]
    history = {"version": RESULT_VERSION, "solves": solves, "steps": list(position.history)}
    (folder / "history.json").write_text(json.dumps(history))
    (folder / "metrics.json").write_text(json.dumps(metrics, indent=2) + "\n")
    save_figures(folder, {name: figure for finding in findings for name, figure in finding.figures.items()})
    return Outcome(folder, metrics, position, concerns)


def _solved(plan: Plan, position: RunState) -> list[str]:
    return list(dict.fromkeys(name for solve in plan.solves[: position.index] for name in solve.unknowns))


def _metrics(position: RunState) -> dict[str, float]:
    metrics = {"objective": 0.0, "relative_residual": 0.0}
    if position.history:
        metrics |= {name: value for name, value in position.history[-1].items() if name not in ("solve", "iteration")}
    metrics |= {"iterations": sum(solve["iterations"] for solve in position.finished), "seconds": position.seconds}
    for solve in position.finished:
        metrics |= {f"weight_{name}": float(weight) for name, weight in solve["weights"].items()}
    return metrics | ({"failed_gathers": len(position.failed)} if position.failed else {})
