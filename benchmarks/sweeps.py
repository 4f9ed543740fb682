"""Time small runs and sweeps against `import pylops, mlflow`, with tracking and figures on."""

import argparse
import compileall
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

INVFRAME = Path(sys.executable).with_name("invframe")
DAMPING = "stages.invert.solver.damping"
# The cheapest recipe: it solves nothing and draws nothing, so its jobs cost only what any job does.
CHEAPEST = """\
data:
  level: {use: constant, value: "${seed}", axes: {x: {last: 2, step: 1}}}
outputs:
  level: {of: level, file: level.nc}
"""


def timed(*command: object) -> tuple[float, float]:
    """Return the seconds that a command takes by the clock, and on all cores."""
    start, before = time.perf_counter(), os.times()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, used


def show(name: str, times: tuple[float, float], unit: float) -> None:
    """Print a time, also as a multiple of the imports'."""
    print(f"{name:<34}{times[0]:6.1f} s = {times[0] / unit:5.2f} imports; {times[1]:6.1f} s of CPU", flush=True)


def torosa(folder: Path, unit: float) -> None:
    """Time one run and a sweep of ten."""
    run = INVFRAME, "run", "recipe=field/torosa", f"input={folder}", "reuse=false"
    sweep = *run, "-m", f"{DAMPING}={','.join(f'{0.002 * 2**power:g}' for power in range(10))}"
    timed(*run, "tracking.enabled=false")  # compiles the kernels, if they are not yet on disk
    show("one run, into a new store", timed(*run), unit)
    show("one run", timed(*run), unit)
    show("a sweep of ten", timed(*sweep), unit)


def scaling() -> None:
    """Time gathers that are solved apart, and a sweep, with the defaults on a machine of one core and of two."""
    traces = INVFRAME, "run", "recipe=zero_offset", "example.traces=40", "reuse=false"
    gathers = INVFRAME, "run", "recipe=ava_wavelet", "example.gathers=40", "reuse=false"
    sweep = *traces, "-m", f"{DAMPING}=0.01,0.02,0.05,0.1,0.2,0.5"

    def solving(*command: object) -> float:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            timed(*command, f"hydra.run.dir={folder}/run", "tracking.enabled=false")
            return json.loads(Path(folder, "run", "metrics.json").read_text())["seconds"]

    solving(*traces)  # compiles the kernels, if they are not yet on disk
    solving(*gathers, "example.gathers=1")
    cores, times = sorted(os.sched_getaffinity(0)), []
    for count in (1, 2):
        os.sched_setaffinity(0, cores[:count])
        times.append((solving(*traces), solving(*gathers), timed(*sweep)[0]))
    os.sched_setaffinity(0, cores)
    names = "solving forty zero-offset traces", "solving forty AVA gathers", "a sweep of six, whole"
    for name, one, two in zip(names, *times, strict=True):
        print(f"{name:<34}{one:6.1f} s on one core, {two:.1f} s on two: {one / two:.2f} times as fast", flush=True)


def many(count: int, unit: float) -> None:
    """Time sweeps of the cheapest recipe, and the comparison of the largest."""
    Path("cheapest.yaml").write_text(CHEAPEST)
    for jobs in (10, count):
        times = timed(INVFRAME, "run", "-m", "cheapest.yaml", f"seed=range({jobs})", f"hydra.sweep.dir=many{jobs}")
        show(f"{jobs} cheapest jobs, {times[0] / jobs:.3f} s each", times, unit)
    show(f"comparing {count} jobs", timed(INVFRAME, "compare", f"many{count}"), unit)


def main() -> None:
    """Print the figures that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--torosa", type=Path, metavar="FOLDER", help="time field/torosa on the folder marine/poseidon")
    parser.add_argument("--scaling", action="store_true", help="time two cores against one")
    parser.add_argument("--jobs", type=int, metavar="N", help="time a sweep of this many jobs, such as 1000")
    options = parser.parse_args()
    folder = options.torosa and options.torosa.resolve()
    for entry in entry_points(group="invframe.plugins"):  # as installing a wheel does, and did for the libraries
        compileall.compile_dir(Path(find_spec(entry.module.partition(".")[0]).origin).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        imports = min(timed(sys.executable, "-c", "import pylops, mlflow") for _ in range(2))
        show("import pylops, mlflow", imports, imports[0])
        if folder:
            torosa(folder, imports[0])
        if options.scaling:
            scaling()
        if options.jobs:
            many(options.jobs, imports[0])


if __name__ == "__main__":
    main()
