"""Measure what is not propagation: starting the command, compiling, and the rest of a Marmousi iteration.

Further arguments are overrides of the recipe `marmousi`.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import invframe
from invframe.execution.solves import JointSolve
from invframe_wave.simulation.propagation import Run

# A run that prints how many compiler passes it needed.
_COUNTING_RUN = """
import sys, invframe, numba.core.event
with numba.core.event.install_recorder("numba:run_pass") as passes:
    invframe.run("marmousi", sys.argv[1:])
print(len(passes.buffer) // 2)
"""


def help_time() -> float:
    """Return the median time of `invframe --help`."""
    times = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("invframe"), "--help"], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def compiler_passes(overrides: list[str], cache: Path) -> int:
    """Return how many compiler passes a short run needs, with its compiled code kept in `cache`."""
    command = [sys.executable, "-c", _COUNTING_RUN, *overrides, "data.survey.sources.x.count=2"]
    command += ["stages.multiscale.solver.iterations=1", "tracking.enabled=false"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return int(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout.split()[-1])


def iteration_shares(overrides: list[str], iterations: int) -> str:
    """Time the kernels from the second iteration to the last, in a run with tracking and checkpoints."""
    march, advance, kernels, marks = Run.march, JointSolve.advance, [], []

    def timed_march(*arguments, **options):
        start = time.perf_counter()
        march(*arguments, **options)
        kernels.append(time.perf_counter() - start)

    def marked_advance(self, state):
        marks.append((time.perf_counter(), sum(kernels), self.problem.workers.count))
        return advance(self, state)

    with patch.object(Run, "march", timed_march), patch.object(JointSolve, "advance", marked_advance):
        invframe.run("marmousi", [*overrides, f"stages.multiscale.solver.iterations={iterations}"])
    (first, before, workers), (last, after, _) = marks[1], marks[-1]
    outside = 1 - (after - before) / workers / (last - first)
    return (
        f"{(last - first) / (len(marks) - 2):.2f} s, in which {workers} workers spend {outside:.1%} outside the kernels"
    )


def main() -> None:
    """Print the three figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path, help="the folder of the Marmousi2 files")
    parser.add_argument("--iterations", type=int, default=8)
    options, overrides = parser.parse_known_args()
    overrides += [f"input='{options.input.resolve()}'", "stages.multiscale.each.operators.band.high=[8]", "reuse=false"]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(f"invframe --help: {help_time():.3f} s")
        first, second = (compiler_passes(overrides, Path(folder, "cache")) for _ in range(2))
        print(f"compiler passes: {first} in a first run, {second} in a second")
        print(f"an iteration: {iteration_shares(overrides, options.iterations)}")


if __name__ == "__main__":
    main()
