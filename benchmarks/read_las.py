"""Time the reading of a LAS file of 4 MB, and of one with ten times the rows."""

import tempfile
import time
from pathlib import Path

import numpy as np

from invframe.io.log import Log

CURVES = ["DEPT.M", "DT.US/F", "RHOB.G/C3", *(f"C{number}.API" for number in range(10))]
ROWS = 26_000


def seconds_to_read(path: Path, rows: int) -> float:
    """Write a log of that many rows, and return the least CPU time of three readings."""
    values = np.random.default_rng(0).uniform(60, 140, (rows, len(CURVES)))
    values[:, 0], values[:, 2] = 100 + 0.1524 * np.arange(rows), values[:, 2] / 50
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", "NULL. -999.25 :", "~Curve"]
    np.savetxt(path, values, "%11.4f", header="\n".join([*lines, *(f"{each} :" for each in CURVES), "~A"]), comments="")
    times = []
    for _ in range(3):
        start = time.process_time()
        Log(path=path).field()
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "well.las"
        for rows in (ROWS, 10 * ROWS):
            seconds = seconds_to_read(path, rows)
            print(f"{rows} rows, {path.stat().st_size / 1e6:.1f} MB: {seconds:.2f} s")
