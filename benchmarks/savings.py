"""Measure, each apart, what coarser grids, apertures, early-arrival windows and random batches save on a land line."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from land_line import write_line
from with_invframe import driving, first_solve

from invframe import Field
from invframe.config.resolving import with_settings
from invframe.execution.driver import RunState

_EARLY = {"use": "window", "picks": "picks", "before": 0.05, "length": 0.25}

# For each saving: the settings of both runs, and those that make the second one cheaper.
_SAVINGS = {
    "a 30 m grid in place of 10 m, below 6 Hz": (
        {"misfits.waveform.through": [{"use": "bandpass", "high": 6}]},
        {"stages.only.set": {"data.start.step": {"x": 30, "z": 30}}},
    ),
    "an aperture of 300 m around a spread of 2 km": ({}, {"operators.modelled.aperture": 300}),
    "stopping at the end of a window of 0.25 s": (
        {"misfits.waveform.through": [_EARLY]},
        {"operators.modelled.until": "early"},
    ),
}


def gradient_of(recipe: dict) -> tuple[float, Field]:
    """Return the least of three times for a gradient, and the gradient."""
    with driving(recipe) as driver:
        solve, times = first_solve(driver), []
        for _ in range(3):
            start = time.perf_counter()
            gradient = solve.begin().evaluation.gradient
            times.append(time.perf_counter() - start)
    return min(times), solve.problem.fields(gradient)["vp", None]


def inversion_of(recipe: dict, solver: dict) -> str:
    """Describe where a solver ends, and how soon."""
    with driving(with_settings(recipe, {"stages.only.solver": solver})) as driver:
        *_, end = driver.steps(RunState())
    return f"relative residual {end.history[-1]['relative_residual']:.4f} in {end.seconds:.1f} s"


def main() -> None:
    """Print each saving."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs=2, default=(601, 121))
    parser.add_argument("--shots", type=int, default=24)
    parser.add_argument("--iterations", type=int, default=12)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        recipe = write_line(Path(folder), tuple(options.shape), options.shots, 2.0)
        recipe["operators"]["early"] = _EARLY | {"inputs": {"x": "observed"}}
        print(f"{options.shots} shots of 2 s on {options.shape[0]} x {options.shape[1]} cells")
        for name, (both, cheaper) in _SAVINGS.items():
            (slow, whole), (quick, cut) = (gradient_of(with_settings(recipe, both | more)) for more in ({}, cheaper))
            first, second = (each.sampled_on(cut.space).values[1:-1, 3:-1] for each in (whole, cut))
            cosine = np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
            print(f"{name}: {slow:.2f} s to {quick:.2f} s, {slow / quick:.1f} times; gradients' cosine {cosine:.4f}")
        count, size = options.iterations, max(options.shots // 6, 1)
        print(f"{count} steps on all shots: {inversion_of(recipe, {'use': 'lbfgs', 'iterations': count})}")
        for batches in (count // 2, count, 2 * count):
            solver = {"use": "batches", "size": size, "iterations": batches}
            print(f"two steps on each of {batches} batches of {size}: {inversion_of(recipe, solver)}")


if __name__ == "__main__":
    main()
