"""`poststack` and `prestack` side by side with PyLops's laterally regularised inversions, on the built-in survey.

    python benchmarks/reservoir.py

Both get the same wavelet and background, and are timed in CPU seconds from those to the result, on one thread. PyLops
is given the best of several weights, judged by the true earth, and the fewest iterations that come within 2% of its
best error. invframe's time includes its dips and preconditioner, for the fewest iterations that are as right.
"""

import logging
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from pylops.avo.poststack import PoststackInversion
from pylops.avo.prestack import PrestackInversion
from threadpoolctl import threadpool_limits

import invframe
from invframe.config.compose import compose
from invframe.execution.driver import Driver, RunState
from invframe.graph.workers import OneWorker
from invframe.recipe.inputs import locate_input
from invframe.recipe.plan import Plan
from invframe_reservoir.example import ReservoirSurvey

WEIGHTS = ((0.3, 0.05), (1.0, 0.05), (0.3, 0.15))  # epsR and damp, for a wavelet that peaks at 1
ITERATIONS = (10, 20, 30, 40, 60, 80)
Score = Callable[[np.ndarray], float]


def timed(function: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    """Return the result and its CPU time."""
    began = time.process_time()
    return function(), time.process_time() - began


def with_pylops(recipe: str, overrides: list[str], score: Score) -> tuple[float, float, str]:
    """Return PyLops's error, its time and its settings."""
    inversion = invframe.build(recipe, overrides)
    data, wavelet, background = (inversion.evaluate(name) for name in ("seismic", "wavelet", "background"))
    peak, stack = float(np.abs(wavelet).max()), recipe == "poststack"
    order = (2, 0, 1) if stack else (3, 2, 0, 1)
    traces, pulse, start = (
        data.values.transpose(order) / peak,
        wavelet.values / peak,
        background.values.transpose(order),
    )

    def invert(weights: tuple[float, float], count: int) -> np.ndarray:
        options = {"m0": start, "epsR": weights[0], "damp": weights[1], "iter_lim": count}
        if stack:
            model = PoststackInversion(traces, pulse / 2, **options)[0]
        else:
            ratio = np.exp(start[:, 1] - start[:, 0]).mean(axis=(1, 2))
            model = PrestackInversion(traces, data.angle.values, pulse, vsvp=ratio, **options)
        return model.transpose(np.argsort(order))

    errors = {weights: score(invert(weights, ITERATIONS[-1])) for weights in WEIGHTS}
    best = min(errors, key=errors.__getitem__)
    for count in ITERATIONS:
        model, seconds = timed(partial(invert, best, count))
        if score(model) <= 1.02 * errors[best]:
            break
    return score(model), seconds, f"epsR {best[0]}, damp {best[1]}, {count} iterations"


def with_invframe(recipe: str, overrides: list[str], score: Score) -> list[tuple[float, float]]:
    """Return the error and the time after each iteration."""
    driver = Driver(Plan.of(locate_input(compose([f"recipe={recipe}", *overrides]))), OneWorker())
    shape, found = driver.start.shared.space("model").shape, []
    for _ in range(2):  # the first pass loads the compiled kernels
        steps, found, seconds = driver.steps(RunState()), [], 0.0
        while True:
            position, taken = timed(partial(next, steps))
            if position.state is None:
                break
            seconds += taken
            found.append((score(position.state.x.reshape(shape)), seconds))
    return found


def error(truth: xr.Dataset, model: np.ndarray) -> float:
    """Return the rms error of ln impedance, or its mean with that of ln vp/vs."""
    logs = {"impedance": model}
    if model.ndim == 4:
        logs = {"impedance": model[:, :, 0] + model[:, :, 2], "vp_vs": model[:, :, 0] - model[:, :, 1]}
    return float(np.mean([np.sqrt(np.mean((each - np.log(truth[name].values)) ** 2)) for name, each in logs.items()]))


if __name__ == "__main__":
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        ReservoirSurvey().write(Path(folder))
        score = partial(error, xr.load_dataset(Path(folder) / "truth.nc"))
        overrides = [f"input={folder}", "++data.wavelet.each_angle=false"]
        for recipe in ("poststack", "prestack"):
            (theirs, slow, settings), steps = (
                with_pylops(recipe, overrides, score),
                with_invframe(recipe, overrides, score),
            )
            ours, fast = next((step for step in steps if step[0] <= theirs), steps[-1])
            print(f"{recipe}: PyLops {theirs:.4f} in {slow:.2f} s ({settings})")
            print(f"  invframe {ours:.4f} in {fast:.2f} s, {slow / fast:.1f} times as fast", end="; ")
            print(f"converged, {steps[-1][0]:.4f} in {steps[-1][1]:.2f} s", flush=True)
