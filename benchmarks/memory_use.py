"""Measure peak resident memory: of the 3D gradient within a budget, and of runs with more shots or iterations."""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from land_line import write_line
from with_invframe import driving, first_solve, write_survey
from workloads import WORKLOADS

from invframe.config.resolving import with_settings
from invframe.execution.driver import RunState
from invframe.runs.console import printing


def _measured(function, *arguments) -> tuple:
    result = function(*arguments)
    status = Path("/proc/self/status").read_text().split()
    return 1024 * int(status[status.index("VmHWM:") + 1]), result


def alone(function, *arguments) -> tuple:
    """Call `function` in a new process; return that process's peak resident bytes, and the result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def gradient_of(recipe: dict) -> tuple[float, np.ndarray]:
    """Return the time of one gradient, and the gradient."""
    with printing("  "), driving(recipe) as driver:
        solve, start = first_solve(driver), time.perf_counter()
        gradient = solve.begin().evaluation.gradient
    return time.perf_counter() - start, gradient


def iterations_of(recipe: dict) -> int:
    """Run an inversion, and return the iterations that it took."""
    with driving(recipe) as driver:
        for position in driver.steps(RunState()):
            finished = position.finished
    return finished[0]["iterations"]


def within_budget(folder: Path, memory: str, shrink: int) -> None:
    """Compare the 3D gradient with and without a budget."""
    with driving(write_survey(WORKLOADS["gradient_3d"].shrunk(8), folder)) as driver:
        first_solve(driver).begin()  # compiles
    recipe = write_survey(WORKLOADS["gradient_3d"].shrunk(shrink), folder)
    free_peak, (free_time, free) = alone(gradient_of, recipe)
    print(f"unconstrained: {free_peak / 1e9:.2f} GB at the peak, {free_time:.1f} s")
    peak, (seconds, gradient) = alone(gradient_of, recipe | {"executor": {"memory": memory}})
    print(
        f"executor.memory={memory}: {peak / 1e9:.2f} GB at the peak, {seconds:.1f} s (x {seconds / free_time:.2f}); "
        f"the gradient differs by {np.linalg.norm(gradient - free) / np.linalg.norm(free):.3%}"
    )


def growth(folder: Path, shrink: int) -> None:
    """Print the peak of an inversion, then with ten times the shots, and ten times the iterations."""
    for shots, iterations in ((12, 12), (120, 12), (12, 120)):
        recipe = write_line(folder, (241 // shrink, 61), max(shots // shrink, 2), 1.0)
        solver = {"use": "lbfgs", "iterations": iterations // shrink, "tolerance": 0}
        peak, taken = alone(iterations_of, with_settings(recipe, {"stages.only.solver": solver}))
        print(f"{max(shots // shrink, 2)} shots, {taken} iterations: {peak / 1e6:.0f} MB at the peak")


def main() -> None:
    """Make one of the two measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["budget", "growth"])
    parser.add_argument("--memory", default="2GB")
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes by this, to try the script")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.what == "budget":
            within_budget(Path(folder), options.memory, options.shrink)
        else:
            growth(Path(folder), options.shrink)


if __name__ == "__main__":
    main()
