"""Time each solve of the case `taup` on one core, and set joint Gauss-Newton against alternation."""

import argparse
import runpy
import time
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

from invframe.config.compose import compose
from invframe.config.resolving import resolve
from invframe.execution.driver import Driver, RunState
from invframe.graph.workers import OneWorker
from invframe.recipe.plan import Plan

_ROOT = Path(__file__).resolve().parent.parent
_CASES = _ROOT.parent / "shared" / "cases"
_METHODS = {
    "joint Gauss-Newton": [],
    "alternation, 2 rounds": ["+experiment/taup=alternation", "stages.source.solver.iterations=2"],
    "alternation, 20 rounds": ["+experiment/taup=alternation"],
}


def scores(driver: Driver, position: RunState, folder: Path, tools: Path) -> dict[str, float]:
    """Score the values at `position` with the case's own scorer."""
    nodes = driver.graph(driver.plan.assembly, position.values).shared
    vp, impedance = nodes.field("vp"), nodes.field("impedance")
    profiles = {"vp": ("z", vp.values), "impedance_reflectivity": ("z", impedance.values)}
    result = xr.Dataset(profiles, {"z": vp.space.axes[0].values})
    return runpy.run_path(str(tools / "score_taup.py"))["score_taup"](xr.load_dataset(folder / "truth.nc"), result)


def solves(driver: Driver, position: RunState, count: int) -> tuple[RunState, float]:
    """Make the next `count` solves, printing a line for each; return where they end and their seconds."""
    total = 0.0
    for index in range(position.index, position.index + count):
        start = time.perf_counter()
        position = next(each for each in driver.steps(position) if each.index > index)
        seconds, steps = time.perf_counter() - start, [step for step in position.history if step["solve"] == index]
        inner = sum(value for step in steps for name, value in step.items() if "iterations" in name)
        print(
            f"  {position.finished[-1]['label']:15} {seconds:5.2f} s  {len(steps) - 1:3} steps  {inner:5.0f} inner"
            f"  objective {steps[-1]['objective']:.5f}  residual {steps[-1]['relative_residual']:.4f}"
        )
        total += seconds
    return position, total


def main() -> None:
    """Run the first stages once, then the last by each method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--input", type=Path, default=_CASES / "taup", help="the case's folder")
    parser.add_argument("--tools", type=Path, default=_CASES / "tools", help="the folder of score_taup.py")
    arguments = parser.parse_args()
    recipe = [str(_ROOT / "tests" / "cases" / "taup.yaml"), f"input='{arguments.input.resolve()}'"]
    drivers = {name: Driver(Plan.of(resolve(compose(recipe + more))), OneWorker()) for name, more in _METHODS.items()}
    first = next(iter(drivers.values()))
    first.start.shared.field("modelled")  # loads or compiles the kernels
    print("with the source held")
    shared, before = solves(first, RunState(), 3)
    for name, driver in drivers.items():
        print(name)
        last, seconds = solves(driver, shared, 2)
        found = scores(driver, last, arguments.input, arguments.tools)
        print(
            f"  whole case {before + seconds:.1f} s,", ", ".join(f"{key} {value:.3f}" for key, value in found.items())
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
