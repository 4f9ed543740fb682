"""Time the case `tomography` in invframe and in pyGIMLi, each as a whole process, and score both models."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr


def with_pygimli(case: Path, out: Path) -> None:
    """Invert with settings that pass the case, and write the model on the truth's grid."""
    from pygimli.physics import traveltime
    from scipy.interpolate import griddata

    picks = traveltime.load(str(case / "picks.sgt"))
    picks["err"] = np.full(picks.size(), 0.0004)
    manager, start = traveltime.TravelTimeManager(picks), time.perf_counter()
    vp = manager.invert(lam=30, zWeight=0.2, secNodes=2, paraMaxCellSize=5, maxIter=10, verbose=False)
    (out / "metrics.json").write_text(json.dumps({"seconds": time.perf_counter() - start}))
    truth, centres = xr.load_dataset(case / "truth.nc").vp, np.array(manager.paraDomain.cellCenters())
    points = tuple(np.meshgrid(truth.x, -truth.z, indexing="ij"))
    truth.copy(data=griddata(centres[:, :2], np.array(vp), points)).to_netcdf(out / "result.nc")


def measure(name: str, command: list, case: Path, out: Path) -> np.ndarray:
    """Run a command that writes into `out`, print what it took, and return the seconds: solving, whole and of CPU."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=out.parent, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed: {' '.join(map(str, command))}")
    whole, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    solving = json.loads((out / "metrics.json").read_text())["seconds"]
    truth = xr.load_dataset(case / "truth.nc")
    ratios = xr.load_dataset(out / "result.nc").vp.interp(x=truth.x, z=truth.z) / truth.vp
    error = float(np.sqrt((np.log(ratios) ** 2).where(truth.scored > 0).mean()))
    print(f"{name:9} solved in {solving:5.1f} s; whole process {whole:5.1f} s, {cpu:5.1f} s of CPU; error {error:.3f}")
    return np.array([solving, whole, cpu])


def main() -> None:
    """Print a line for each program, and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="the folder with picks.sgt and truth.nc")
    parser.add_argument("overrides", nargs="*", help="passed to invframe, such as executor.workers=1")
    parser.add_argument("--pygimli", type=Path, metavar="OUT", help="only run pyGIMLi, and write into OUT")
    options = parser.parse_args()
    case = options.case.resolve()
    if options.pygimli:
        return with_pygimli(case, options.pygimli)
    invframe = [Path(sys.executable).with_name("invframe"), "run", "recipe=tomography", f"input={case}"]
    invframe += ["tracking.enabled=false", "++reuse=false", *options.overrides]
    with tempfile.TemporaryDirectory() as name:
        first, ours, theirs = (Path(name) / each for each in ("first", "ours", "theirs"))
        warm = [*invframe, f"hydra.run.dir={first}", "stages.tomography.solver.iterations=1"]
        subprocess.run(warm, cwd=name, capture_output=True, check=True)  # compiles the kernels, if need be
        quick = measure("invframe", [*invframe, f"hydra.run.dir={ours}"], case, ours)
        theirs.mkdir()
        slow = measure("pyGIMLi", [sys.executable, Path(__file__).resolve(), case, "--pygimli", theirs], case, theirs)
    return print("pyGIMLi / invframe: solving {:.1f}, whole process {:.1f}, CPU {:.1f}".format(*slow / quick))


if __name__ == "__main__":
    main()
