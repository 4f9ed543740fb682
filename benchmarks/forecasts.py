"""Hold the forecasts of `invframe check` against real runs: python benchmarks/forecasts.py ["ARGUMENTS" ...]

Each ARGUMENTS is those of one run, such as "recipe=fwi_acoustic seed=2"; by default, each recipe that has an example.
Runs use one worker, and times are CPU seconds spent solving.
"""

import contextlib
import importlib
import multiprocessing
import resource
import shlex
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from invframe.config.compose import compose
from invframe.config.shipped import shipped
from invframe.execution.derivatives import try_derivatives
from invframe.execution.driver import Driver, RunState
from invframe.execution.executors import start_workers
from invframe.execution.forecast import forecast, live_gather
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe.runs.outcome import write_outcome


@contextlib.contextmanager
def rehearsed(arguments):
    """Provide the driver of a run."""
    plan = Plan.of(locate_input(compose([*shlex.split(arguments), "executor.workers=1"])))
    with start_workers(plan.recipe.executor) as workers:
        driver = Driver(plan, workers)
        driver.validate()
        yield driver


def predict(arguments):
    """Return the forecast seconds and bytes, the seconds that the check took, and its derivative tests."""
    with rehearsed(arguments) as driver:
        began, gather = time.process_time(), live_gather(driver)
        trials = list(try_derivatives(driver, gather))
        cost = forecast(driver, gather)
        return sum(cost.seconds.values()), cost.memory, time.process_time() - began, trials


def measure(arguments):
    """Return the seconds of solving, and the peak bytes of the whole run with MLflow loaded."""
    importlib.import_module("mlflow")
    with rehearsed(arguments) as driver, tempfile.TemporaryDirectory() as folder:
        began, last = time.process_time(), RunState()
        for position in driver.steps(last):
            last = position
        seconds = time.process_time() - began
        write_outcome(driver, last, Path(folder))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    """Print a row for each run; the forecast and the run each have a fresh process."""
    bare = (f"recipe={name}" for name in shipped("recipe"))
    runs = sys.argv[1:] or [each for each in bare if all(map(compose([each]).get, ("example", "stages")))]
    print("| run | forecast s | measured s | forecast MB | measured MB | check s | worst adjoint | worst Jacobian |")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for arguments in runs:
            seconds, memory, spent, trials = pool.submit(predict, arguments).result()
            true_seconds, true_memory = pool.submit(measure, arguments).result()
            cells = [f"{seconds:.1f}", f"{true_seconds:.1f}", f"{memory / 1e6:.0f}", f"{true_memory / 1e6:.0f}"]
            errors = [f"{max(getattr(trial, name) for trial in trials):.0e}" for name in ("dot", "taylor")]
            print(f"| {' | '.join([arguments, *cells, f'{spent:.1f}', *errors])} |", flush=True)


if __name__ == "__main__":
    main()
