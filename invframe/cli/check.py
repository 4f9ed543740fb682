"""`invframe check`: all that can be known of a run without making it."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from invframe.cli.terminal import show, show_table
from invframe.core.concerns import forget_concerns, merged, raise_concern, raised_concerns
from invframe.core.errors import InputError, forget_warnings, raise_together, warn
from invframe.runs.console import duration, without_repeats

if TYPE_CHECKING:
    from invframe.config.variants import ComposedJob
    from invframe.execution.driver import Driver
    from invframe.recipe.plan import Plan

_ABOUT = """Validate a recipe and its files, draw its graph, test its derivatives on one gather, and forecast its
memory and time. It takes the arguments of `invframe run`, and writes no run."""


def main(arguments: list[str]) -> int:
    """Check the run that `arguments` describe."""
    parser = argparse.ArgumentParser(prog="invframe check", description=_ABOUT)
    parser.add_argument("overrides", nargs="*", metavar="recipe=NAME | FILE.yaml | key=value")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="validate each value of a sweep, then check one job"
    )
    options = parser.parse_intermixed_args(arguments)
    from invframe.config.variants import variants
    from invframe.execution.driver import Driver
    from invframe.execution.executors import start_workers
    from invframe.execution.forecast import live_gather
    from invframe.recipe.unused_overrides import warn_of_unused_overrides

    forget_warnings()
    forget_concerns()
    jobs, count = variants(options.overrides, multirun=options.multirun)
    plan = _plans(jobs)[0]
    warn_of_unused_overrides(plan, [*options.overrides, *jobs[0].varied])
    with without_repeats(), start_workers(plan.recipe.executor) as workers:
        driver = Driver(plan, workers)
        driver.validate()
        gather = live_gather(driver)
        show(plan.recipe.name + (f", on the files in {plan.recipe.input}" if plan.recipe.input else ""))
        if options.multirun:
            show(f"The sweep has {count} jobs. What follows is for the first: {' '.join(jobs[0].varied)}")
        _show_graph(driver, gather)
        _show_stages(plan)
        _test_derivatives(driver, gather)
        _show_start(driver)
        _show_forecast(driver, gather)
    concerns = merged(raised_concerns())
    for concern in concerns:
        show(f"\nConcern: {concern}")
    show("\nNo mistake found" + (f", but {len(concerns)} concern{'s' * (len(concerns) > 1)}." if concerns else "."))
    return 0


def _plans(jobs: Sequence[ComposedJob]) -> list[Plan]:
    """Return the plan of each job, reporting each mistake with the first job that makes it."""
    from invframe.recipe.inputs import locate_input
    from invframe.recipe.plan import Plan

    plans, errors = [], dict[str, InputError]()
    for job in jobs:
        try:
            plans.append(Plan.of(locate_input(job.raw)))
        except InputError as error:
            errors.setdefault(str(error), InputError(str(error), f"with {' '.join(job.varied)}" if job.varied else ""))
    raise_together(errors.values())
    return plans


def _show_graph(driver: Driver, gather: int | None) -> None:
    from invframe.report.graph import LEGEND, graph_rows

    plan, axis = driver.plan, driver.start.gather_axis
    solve = plan.solves[-1] if plan.solves else None
    assembly = solve.assembly if solve else plan.assembly
    rows = graph_rows(driver.graph(assembly, {}, solve).context(gather), assembly.terms)
    where = f", for {axis.name} {axis.values[gather]:g} (one of {axis.size})" if axis and gather is not None else ""
    show(f"\nGraph{where}:  {LEGEND}")
    show_table(rows, wrap=False)
    others = [solve.assembly for solve in plan.solves]
    if unused := [key for key in plan.assembly.unused if all(key in other.unused for other in others)]:
        show(f"Nothing uses: {', '.join(unused)}")


def _show_stages(plan: Plan) -> None:
    if not plan.solves:
        show("\nThere are no stages, so the recipe models data and writes them.")
        return
    show("\nStages")
    rows = [["", "unknowns", "terms", "constraints", "solver"]]
    for solve in plan.solves:
        names = (", ".join(each) or "-" for each in (solve.unknowns, solve.terms, solve.constraints))
        rows.append([solve.label, *names, f"{solve.solver.use}, at most {solve.solver.most_steps()} steps"])
    show_table(rows, wrap=False)


def _test_derivatives(driver: Driver, gather: int | None) -> None:
    from invframe.execution.derivatives import try_derivatives

    if not driver.plan.solves:
        return
    show("\nDerivatives (relative errors)")
    trials = list(try_derivatives(driver, gather))
    rows = [["", "use", "inputs", "adjoint", "Jacobian", ""]]
    for trial in trials:
        verdict = "WRONG" if trial.fault else "ok" if math.isfinite(trial.taylor) else "Jacobian not tested"
        rows.append([trial.key, trial.use, ", ".join(trial.ports), f"{trial.dot:.0e}", f"{trial.taylor:.0e}", verdict])
    show_table(rows, wrap=False)
    faults = groupby((trial.fault for trial in trials if trial.fault), lambda fault: fault.key)
    raise_together(next(group) for _, group in faults)


def _show_start(driver: Driver) -> None:
    from invframe.evidence.start import judge_start

    for line, concern in judge_start(driver):
        show(f"\n{line}")
        if concern:
            raise_concern(concern)


def _show_forecast(driver: Driver, gather: int | None) -> None:
    from invframe.execution.forecast import forecast

    try:
        cost = forecast(driver, gather)
    except InputError as error:
        if len(driver.plan.solves) < 2:
            raise
        warn(f"there is no forecast, since a few steps on one gather failed, as the run may too: {error}")
        return
    stages = ", ".join(f"{name} {duration(seconds)}" for name, seconds in cost.seconds.items())
    time = f"about {duration(sum(cost.seconds.values()))}" + (f" ({stages})" if len(cost.seconds) > 1 else "")
    show(f"\nForecast, with {cost.workers} worker{'s' * (cost.workers > 1)} on an idle machine")
    rows = [["time", f"{time}; less if a solver stops early, and some seconds more for start-up and figures"]]
    show_table([*rows, ["memory", f"about {cost.memory / 1e9:.1f} GB"]])
