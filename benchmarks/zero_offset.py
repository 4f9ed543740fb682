"""Time `invframe run recipe=zero_offset` on lines of 500-sample traces, and measure its peak memory."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from invframe_zero_offset.example import ZeroOffsetLine


def measure(folder: Path, traces: int, overrides: list[str]) -> str:
    """Run the command once in a process of its own, and describe what it took."""
    work = Path(tempfile.mkdtemp(dir=folder))
    (work / "line").mkdir()
    ZeroOffsetLine(traces=traces).write(work / "line")
    command = [Path(sys.executable).with_name("invframe"), "run", "recipe=zero_offset", "input=line"]
    start = time.perf_counter()
    with subprocess.Popen([*command, "hydra.run.dir=out", *overrides], cwd=work, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"The run of {traces} traces failed.")
    solving = json.loads((work / "out" / "metrics.json").read_text())["seconds"]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    whole = f"{seconds:5.1f} s, {usage.ru_utime + usage.ru_stime:5.1f} s of CPU, {megabytes:.0f} MB"
    return f"{traces:5} traces: solved in {solving:5.1f} s; the whole command {whole}"


def main() -> None:
    """Print a line for each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", help="passed to the command, such as executor.workers=1")
    parser.add_argument("--traces", type=int, nargs="+", default=[80, 800])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 2, ["tracking.enabled=false"])  # compiles the kernels, if they are not yet on disk
        for traces in options.traces:
            print(measure(Path(folder), traces, options.overrides), flush=True)


if __name__ == "__main__":
    main()
