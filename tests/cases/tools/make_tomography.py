"""Make the case `tomography`: first-break picks over a hill, from fast marching on a fine grid.

    python make_tomography.py OUTPUT [--seed N]

The seed chooses the earth and the noise. Needs numpy, scipy, scikit-fmm, xarray and h5netcdf.
"""

import argparse
from pathlib import Path

import numpy as np
import skfmm
import xarray as xr
from scipy.ndimage import map_coordinates

FINE, STEP = 0.1, 1.0
LENGTH, DEPTH, MARGIN = 142.0, 60.0, 10.0
STATIONS = np.arange(0.0, LENGTH + 1, 2.0)
SHOTS = np.arange(1, STATIONS.size, 3)
NOISE = 0.0004  # s


def ramp(value: np.ndarray) -> np.ndarray:
    return np.sin(0.5 * np.pi * np.clip(value, 0, 1)) ** 2


def ground(x: np.ndarray) -> np.ndarray:
    """Return z of the surface, which is minus its elevation."""
    return -(206 + 0.04 * x + 4 * np.sin(2 * np.pi * x / 130))


def make(folder: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    side = rng.choice([-1.0, 1.0])
    valley, ridge = 71 + side * rng.uniform(15, 30), 71 - side * rng.uniform(15, 30)

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Soil over rock, whose top has a buried valley and a ridge."""
        below = np.maximum(z - ground(x), 0)
        rock = 9 + 7 * np.exp(-(((x - valley) / 14) ** 2)) - 4.5 * np.exp(-(((x - ridge) / 12) ** 2))
        share = ramp((below - rock) / 7 + 0.5)
        return (420 + 45 * below) * (1 - share) + (1800 + 30 * below) * share

    top = np.floor(ground(STATIONS).min()) - 1
    x, z = np.meshgrid(np.arange(-MARGIN, LENGTH + MARGIN, FINE), top + np.arange(0, DEPTH, FINE), indexing="ij")
    speed = np.where(z < ground(x) - 1.5 * FINE, 100.0, velocity(x, z))
    at = np.array([(STATIONS + MARGIN) / FINE, (ground(STATIONS) - top) / FINE])
    rows = []
    for shot in SHOTS:
        distance = np.hypot(x - STATIONS[shot], z - ground(STATIONS[shot]))
        times = map_coordinates(skfmm.travel_time(distance - 0.3, speed, FINE), at, order=1) + 0.3 / 425
        times += NOISE * rng.standard_normal(times.size)
        rows += [f"{shot + 1} {each + 1} {time:.5f}" for each, time in enumerate(times) if each != shot]
    folder.mkdir(parents=True, exist_ok=True)
    points = [f"{each:.2f} {-ground(each):.3f}" for each in STATIONS]
    (folder / "picks.sgt").write_text(
        "\n".join([str(len(points)), "#x y", *points, str(len(rows)), "#s g t", *rows, ""])
    )

    axes = {"x": np.arange(0, LENGTH + 1, STEP), "z": top + np.arange(0, 45, STEP)}
    x, z = np.meshgrid(*axes.values(), indexing="ij")
    below = z - ground(x)
    truth = xr.Dataset(coords={name: (name, values, {"units": "m"}) for name, values in axes.items()})
    truth["vp"] = ("x", "z"), velocity(x, z).astype(np.float32), {"units": "m/s"}
    truth["scored"] = ("x", "z"), ((below > 1.5) & (below < 20) & (x > 20) & (x < LENGTH - 20)).astype(np.int8)
    truth.to_netcdf(folder / "truth.nc", engine="h5netcdf")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the case tomography.")
    parser.add_argument("output", type=Path, help="folder that receives the subfolder tomography")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    make(arguments.output / "tomography", arguments.seed)
