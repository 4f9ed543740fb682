"""Synthetic refraction lines whose picks come from scikit-fmm."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import map_coordinates


@dataclass
class Line:
    """Soil over rock with a buried valley, under rough ground. Lengths scale with `length`, velocities with `top`."""

    length: float = 100.0
    top: float = 500.0
    receivers: int = 25
    relief: float = 0.02

    def ground(self, x):
        return -300 - self.relief * self.length * (np.sin(9 * x / self.length) + 0.3 * np.sin(31 * x / self.length))

    def vp(self, x, z):
        below = np.maximum(z - self.ground(x), 0) / self.length
        rock = 0.06 + 0.04 * np.exp(-(((x / self.length - 0.4) / 0.12) ** 2))
        return self.top * (1 + 3 * below + 0.8 * (1 + np.tanh((below - rock) / 0.02)))

    def picks(self, noise=0.005):
        """Return the stations' x, and rows of shot, geophone (both from 0) and time; `noise` is a share of the mean."""
        skfmm, step = pytest.importorskip("skfmm"), self.length / 400
        stations, highest = np.linspace(0, self.length, self.receivers), -300 - 1.4 * self.relief * self.length
        x, z = np.meshgrid(np.arange(-8, 409) * step, highest + np.arange(-3, 150) * step, indexing="ij")
        speed = np.where(z < self.ground(x) - 1.5 * step, self.top / 5, self.vp(x, z))
        nodes, rows = [(stations - x[0, 0]) / step, (self.ground(stations) - z[0, 0]) / step], []
        for shot in range(0, self.receivers, 3):
            front = np.hypot(x - stations[shot], z - self.ground(stations[shot])) - 2 * step
            times = map_coordinates(skfmm.travel_time(front, speed, step), nodes, order=1) + 2 * step / self.top
            rows += [(shot, geophone, time) for geophone, time in enumerate(times) if geophone != shot]
        rows = np.array(rows)
        rows[:, 2] += noise * rows[:, 2].mean() * np.random.default_rng(0).standard_normal(len(rows))
        return stations, rows

    def write(self, folder, stations, rows):
        """Write picks.sgt; a fourth column of `rows` holds the errors."""
        lines = [f"{len(stations)}", "# x y", *(f"{x} {-self.ground(x)}" for x in stations)]
        lines += [f"{len(rows)}", "# s g t" + " err" * (rows.shape[1] > 3)]
        lines += [" ".join([f"{row[0] + 1:.0f} {row[1] + 1:.0f}", *map(str, row[2:])]) for row in rows]
        folder.mkdir(exist_ok=True)
        (folder / "picks.sgt").write_text("\n".join(lines) + "\n")
        return folder

    def error(self, vp):
        """Return the rms of ln(vp / truth) where the rays go."""
        x, z = xr.broadcast(vp.x, vp.z)
        below = (z - self.ground(x)) / self.length
        scored = (below > 0.01) & (below < 0.15) & (abs(x / self.length - 0.5) < 0.35)
        return float(np.sqrt((np.log(vp / self.vp(x, z)) ** 2).where(scored).mean()))
