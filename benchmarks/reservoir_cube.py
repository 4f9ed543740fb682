"""Time and peak memory of `poststack` on cubes of 500 samples a trace, and whether their tiles leave seams.

    python benchmarks/reservoir_cube.py [--sides 127,400] [overrides, such as executor=dask]

The two default cubes differ tenfold in their traces. Each is inverted by the command line within executor.memory=2GB.
Memory is the greatest sum over the run's processes of their proportional set sizes. The seam ratio is the rms step of
the error from one trace to the next across the edges of tiles, over that within tiles; it is 1 without seams.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from invframe import Axis, Field, Space, Tiles, write_file
from invframe_reservoir.seismic import Seismic

TIME = Axis.regular("time", 1.0, 0.004, 500, "s")
FINE = np.arange(0.8, 3.2, 0.001)
NOISE = 0.2


class Cube:
    """Folded beds whose contrasts fade in and out, made an inline at a time as the writer asks for them."""

    dtype = np.dtype(float)

    def __init__(self, side: int) -> None:
        self.shape, generator = (side, side, TIME.size), np.random.default_rng(0)
        beds = np.searchsorted(np.sort(generator.uniform(FINE[0], FINE[-1], 160)), FINE)
        self.logs = 0.06 * generator.standard_normal((2, 161))[:, beds]
        phase = (np.pi * 30 * 0.001 * np.arange(-60, 61)) ** 2
        ricker = (1 - 2 * phase) * np.exp(-phase)
        self.traces = np.array([np.convolve(np.gradient(log) / 2, ricker, "same") for log in self.logs])

    def _at(self, series: np.ndarray, inline: int, times: np.ndarray) -> np.ndarray:
        crosslines = np.arange(self.shape[1])[:, None]
        flattened = times + 0.03 * np.sin(inline / 35) * np.cos(crosslines / 45)
        fading = 0.4 * np.sin(inline / 50 + crosslines / 70)
        return np.interp(flattened, FINE, series[0]) + fading * np.interp(flattened, FINE, series[1])

    def log_impedance(self, inline: int, times: np.ndarray) -> np.ndarray:
        return np.log(5e6) + 0.2 * times + self._at(self.logs, inline, times)

    def __getitem__(self, inlines: slice) -> np.ndarray:
        clean = np.array([self._at(self.traces, inline, TIME.values) for inline in range(self.shape[0])[inlines]])
        return clean + NOISE * self.traces[0].std() * np.random.default_rng(inlines.start).standard_normal(clean.shape)


def write_survey(folder: Path, cube: Cube) -> None:
    """Write the stack, a horizon, three wells and the recipe."""
    side = cube.shape[0]
    numbers = np.arange(1, side + 1)
    write_file(folder / "stack.sgy", Field(cube, Space((Axis("inline", numbers), Axis("crossline", numbers), TIME))))
    picks = [
        (inline + 1, crossline + 1, 2e3 - 30 * np.sin(inline / 35) * np.cos(crossline / 45))
        for inline in range(0, side, 3)
        for crossline in range(0, side, 3)
    ]
    np.savetxt(folder / "middle.csv", picks, "%g", ",", header="inline,crossline,time_ms", comments="")
    lines = ["# @package _global_", "defaults: [/recipe/poststack, _self_]", "data:", "  logs: null"]
    for name, share in {"A": 0.2, "B": 0.5, "C": 0.8}.items():
        at, times = int(share * side), FINE[100:-100]
        vp = np.exp(cube.log_impedance(at, times)[at]) / 2300
        depth = Space((Axis("z", 1000 + np.cumsum(vp) * 0.001 / 2 - vp * 0.001 / 4, "m"),), "m/s")
        logs = {"vp": Field(vp, depth), "rhob": Field(np.full(vp.size, 2300.0), depth.with_unit("kg/m3"))}
        write_file(folder / f"{name}.las", logs)
        place = f"at: {{inline: {at + 1}, crossline: {at + 1}}}, first_time: {times[0]:.3f}"
        lines.append(f"  {name}: {{use: well, logs: '${{input}}/{name}.las', {place}}}")
    lines += ["  wells: {wells: [A, B, C]}", "  horizons: {paths: ['${input}/middle.csv']}"]
    (folder / "cube.yaml").write_text("\n".join(lines) + "\n")


def run(folder: Path, overrides: list[str]) -> tuple[float, float, float]:
    """Return the wall time, the CPU time and the peak bytes of the run."""
    keys = ["input=.", "hydra.run.dir=out", "executor.memory=2GB", "tracking.enabled=false", "reuse=false"]
    command = [Path(sys.executable).with_name("invframe"), "run", "cube.yaml", *keys, *overrides]
    began, before, peak = time.perf_counter(), psutil.Process().cpu_times(), 0
    process = subprocess.Popen(command, cwd=folder, stdout=sys.stderr)
    while process.poll() is None:
        with suppress(psutil.Error):
            tree = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in tree))
        time.sleep(0.25)
    if process.returncode:
        sys.exit("the run failed")
    after = psutil.Process().cpu_times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - began, cpu, peak


def judge(folder: Path, cube: Cube) -> tuple[float, float]:
    """Return the rms error of ln impedance, and the seam ratio."""
    tiles = Seismic(path=folder / "stack.sgy").load(None)
    edges = {core["crossline"].start for core in tiles.cores} - {0} if isinstance(tiles, Tiles) else set()
    squares, steps = 0.0, np.zeros(cube.shape[1] - 1)
    with xr.open_dataset(folder / "out" / "result.nc") as result:
        for inline in range(cube.shape[0]):
            truth = np.mean([cube.log_impedance(inline, TIME.values + lag) for lag in (-0.0013, 0, 0.0013)], axis=0)
            error = np.log(result["impedance"][inline].values) - truth
            squares, steps = squares + np.mean(error**2), steps + np.mean(np.diff(error, axis=0) ** 2, axis=1)
    across = np.isin(np.arange(1, cube.shape[1]), list(edges))
    beside = np.roll(across, 2) | np.roll(across, -2)
    return np.sqrt(squares / cube.shape[0]), np.sqrt(steps[across].mean() / steps[beside].mean()) if edges else np.nan


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sides", type=lambda text: list(map(int, text.split(","))), default=[127, 400])
    arguments, overrides = parser.parse_known_args()
    for side in arguments.sides:
        with tempfile.TemporaryDirectory() as name:
            folder, cube = Path(name), Cube(side)
            write_survey(folder, cube)
            (wall, cpu, peak), (error, seams) = run(folder, overrides), judge(folder, cube)
        print(
            f"{side} x {side} x {TIME.size}: {wall:.0f} s ({cpu:.0f} s of CPU), {peak / 1e9:.2f} GB, "
            f"error {error:.4f}, seam ratio {seams:.3f}",
            flush=True,
        )
