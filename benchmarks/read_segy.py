"""Read a large SEG-Y file a gather at a time: the peak memory, and how the time grows with ten times the traces.

    python benchmarks/read_segy.py [--gigabytes 2] [--samples 1500] [--folder DIR]

Each file is read in a fresh process, whose imports count towards its memory but not its time.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from invframe import Axis, Field, Gathers, Header, Space, write_file
from invframe.core.context import FixedContext
from invframe.io.traces import Traces

CHANNELS = 240


class Survey(Gathers):
    """Shots of noise along a line."""

    def __init__(self, shots: int, samples: int) -> None:
        self.axis = Axis("gather", np.arange(1, shots + 1))
        self.axes = (Axis("trace", np.arange(CHANNELS)), Axis.regular("time", 0.0, 0.004, samples, "s"))
        self.values = np.random.default_rng(0).standard_normal((CHANNELS, samples))

    def read(self, index: int) -> Field:
        source = np.full(CHANNELS, 25.0 * index)
        positions = {"source_x": source, "receiver_x": source + 100 + 12.5 * np.arange(CHANNELS)}
        headers = {name: Header("trace", values, "m") for name, values in positions.items()}
        return Field(self.values, Space(self.axes, "Pa", headers))


def measure(path: Path) -> tuple[int, float, float, float, float]:
    """Return the traces read, the seconds to scan and in all, the CPU seconds, and the peak memory in MB."""
    started, used = time.perf_counter(), time.process_time()
    gathers = Traces(path=path).load(FixedContext({}))
    scanned = time.perf_counter()
    traces = sum(len(gather.values) for gather in gathers)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return traces, scanned - started, time.perf_counter() - started, time.process_time() - used, peak / 1e6


def main() -> None:
    """Write the two files in turn, and print what reading each takes."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--gigabytes", type=float, default=2.0, help="the size of the larger file")
    parser.add_argument("--samples", type=int, default=1500, help="samples a trace")
    parser.add_argument("--folder", type=Path, help="where to put the files, which are removed afterwards")
    options = parser.parse_args()
    shots = int(np.ceil(options.gigabytes * 1e8 / (CHANNELS * (240 + 4 * options.samples))))
    print("    GB   traces  scan (s)  total (s)  CPU (s)  peak (MB)")
    totals = []
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder) / "line.sgy"
        for count in (shots, 10 * shots):
            write_file(path, Survey(count, options.samples))
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                traces, scan, total, cpu, peak = pool.apply(measure, (path,))
            print(f"{path.stat().st_size / 1e9:6.2f} {traces:8d} {scan:9.2f} {total:10.2f} {cpu:8.2f} {peak:10.0f}")
            totals.append(total)
    print(f"Ten times the traces took {totals[1] / totals[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
