"""Measure what each tolerant measure adds to a Marmousi gradient, and draw each against a time shift."""

import argparse
import time
from pathlib import Path

import numpy as np

import invframe
from invframe import Axis, Field, Space

MEASURES = ("difference", "envelope", "traveltime", "adaptive", "transport")
_REPEATS = 4


def gradient_seconds(folder: Path) -> dict[str, float]:
    """Return the least time of a gradient over three shots of `marmousi`, from the 1D start, with each measure."""
    overrides = {
        "input": str(folder),
        "data.start.path": str(folder / "marmousi_II_start_1D.vp"),
        "data.survey.sources.x": {"first": 1750, "step": 3250, "count": 3},
        "executor.workers": 1,
    }
    inversions = {use: invframe.build("marmousi", overrides | {"misfits.waveform.measure": use}) for use in MEASURES}
    seconds: dict[str, list[float]] = {use: [] for use in MEASURES}
    for _ in range(1 + _REPEATS):  # the first round also models the observed data
        for use, inversion in inversions.items():
            start = time.process_time()
            inversion.objective()
            seconds[use].append(time.process_time() - start)
    return {use: min(times) for use, times in seconds.items()}


def misfit_curve(use: str, shifts: np.ndarray) -> np.ndarray:
    """Return the misfit between a 10 Hz Ricker wavelet and its copies at `shifts` [s], with `shift: 0.4`."""
    space = Space((Axis("trace", np.arange(shifts.size)), Axis.regular("time", -1.0, 0.002, 1001, "s")))
    phases = [(np.pi * 10 * (space.coordinate("time") - each[:, None])) ** 2 for each in (shifts, 0 * shifts)]
    shifted, fixed = (Field((1 - 2 * phase) * np.exp(-phase), space) for phase in phases)
    measure = {"use": use} | ({} if use == "difference" else {"shift": 0.4})
    recipe = {
        "misfits": {"fit": {"predicted": "shifted", "observed": "fixed", "measure": measure}},
        "outputs": {"residual": {"of": "fit.residual"}},
    }
    residuals = invframe.build(recipe, data={"shifted": shifted, "fixed": fixed}).evaluate("fit.residual").values
    return np.sum(residuals.reshape(shifts.size, -1) ** 2, axis=1)


def draw(path: Path) -> None:
    """Save the curves of all measures, each over its greatest value."""
    shifts = np.linspace(-0.4, 0.4, 401)
    figure, grid = invframe.new_figure(1, len(MEASURES), 1.9, 2.2, sharey=True)
    for axes, use in zip(grid[0], MEASURES, strict=True):
        curve = misfit_curve(use, shifts)
        axes.plot(shifts, curve / curve.max(), linewidth=1.2)
        axes.set(title=use, xlabel="shift (s)")
    grid[0, 0].set_ylabel("misfit over its greatest")
    figure.savefig(path, dpi=110)


def main() -> None:
    """Print the times, draw the figure, or both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("marmousi", type=Path, nargs="?", help="the folder of Marmousi2, to time the gradients")
    parser.add_argument("--figure", type=Path, help="the file in which to draw the measures against a shift")
    arguments = parser.parse_args()
    if arguments.figure:
        draw(arguments.figure)
    if arguments.marmousi:
        seconds = gradient_seconds(arguments.marmousi)
        for use, each in seconds.items():
            print(f"{use:<11}{each:.2f} s  {each / seconds['difference'] - 1:+.0%}")


if __name__ == "__main__":
    main()
