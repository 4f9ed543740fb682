"""The time of the report `uncertainty` against that of the inversion, for first-break tomography.

python benchmarks/uncertainty.py [OVERRIDE ...]
"""

import sys
import time
from collections import deque

from invframe.config.compose import compose
from invframe.execution.driver import Driver, RunState
from invframe.execution.executors import start_workers
from invframe.execution.results import RunResults
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan


def main(overrides: list[str]) -> None:
    """Print both times, on the wall and of the processor, and their ratio."""
    plan = Plan.of(locate_input(compose(["recipe=tomography", "+reports.uncertainty.use=uncertainty", *overrides])))
    with start_workers(plan.recipe.executor) as workers:
        driver = Driver(plan, workers)
        driver.validate()
        next(Driver(plan, workers).steps(RunState()))  # loads the kernels
        began = time.perf_counter(), time.process_time()
        position = deque(driver.steps(RunState()), maxlen=1).pop()
        solved = time.perf_counter(), time.process_time()
        findings = plan.recipe.reports["uncertainty"].examine("uncertainty", RunResults(driver, position))
        ended = time.perf_counter(), time.process_time()
    print(*findings.notes, *findings.concerns, sep="\n")
    for clock, first, middle, last in zip(("wall", "processor"), began, solved, ended, strict=True):
        inversion, uncertainty = middle - first, last - middle
        print(
            f"{clock}: inversion {inversion:.1f} s, uncertainty {uncertainty:.1f} s, ratio "
            f"{uncertainty / inversion:.2f}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
