"""Time `ava_wavelet` on gathers of 26 traces by 326 samples with four starts, and measure its peak memory."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir

import invframe


def invert(gathers: int, overrides: list[str]) -> str:
    """Invert the built-in line at this length, and describe what it took."""
    settings = [f"example.gathers={gathers}", "stages.joint.solver.relative_noise=0.1", "tracking.enabled=false"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        metrics = invframe.run("ava_wavelet", [*settings, *overrides]).attrs
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    times = f"{metrics['seconds']:6.1f} s, {metrics['seconds'] / gathers:.2f} s a gather"
    return f"{gathers:4} gathers: {times}, residual {metrics['relative_residual']:.3f}, {peak:.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", help="of the recipe, such as unknowns.wavelet.per_gather=false")
    parser.add_argument("--gathers", type=int, nargs="+", default=[1, 4, 40])
    arguments = parser.parse_args()
    # A fresh process for each length, so that the peaks are their own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for count in arguments.gathers:
            print(pool.submit(invert, count, arguments.overrides).result(), flush=True)
