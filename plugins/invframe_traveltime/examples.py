"""The small surveys that tomography runs on when it is given no input."""

from pathlib import Path
from typing import Literal

import numpy as np

from invframe import Array, Axis, Example, Field, Header, Space, register, write_file
from invframe_traveltime.eikonal import Eikonal
from invframe_traveltime.stations import ENDS

_NOISE = {"line": 5e-4, "crosshole": 1e-4, "area": 5e-4}  # s


def _ground(x: Array) -> Array:
    return -(120 + 0.05 * x + 2.5 * np.sin(x / 16))


def _filled_hollow(x: Array, y: Array, z: Array) -> Array:
    """Soil over rock, whose top has a hollow at x = 40 m, y = 20 m."""
    below = np.maximum(z - _ground(x), 0)
    rock = 6 + 5 * np.exp(-((x - 40) ** 2 + (y - 20) ** 2) / 13**2)
    share = (1 + np.tanh((below - rock) / 2)) / 2
    return (500 + 30 * below) * (1 - share) + (1900 + 25 * below) * share


def _soft_lens(x: Array, y: Array, z: Array) -> Array:
    """Rock with a slow lens at x = 14 m, z = 22 m."""
    return (2200 + 8 * z) * (1 - 0.2 * np.exp(-(((x - 14) / 7) ** 2) - ((z - 22) / 4) ** 2))


def _stations(x: Array | list[float], y: Array | list[float], z: Array | None = None) -> Array:
    """Return a station at every x and y: on the ground, or at every z."""
    places = np.stack(np.meshgrid(x, y, [0.0] if z is None else z, indexing="ij"), axis=-1).reshape(-1, 3)
    if z is None:
        places[:, 2] = _ground(places[:, 0])
    return places


@register("picked_survey")
class PickedSurvey(Example):
    """Noisy first breaks in picks.csv, and for scoring only the earth that made them, in truth.nc."""

    layout: Literal["line", "crosshole", "area"] = "line"
    """line: 13 shots into 48 geophones, over a hollow filled with soil. crosshole: two boreholes 30 m apart, either
    side of a slow lens. area: 20 shots into 96 geophones in 3D, over the hollow."""

    def write(self, folder: Path) -> None:
        if self.layout == "crosshole":
            depths = np.arange(2.0, 43, 2)
            sources, receivers = _stations([0.0], [20.0], depths), _stations([30.0], [20.0], depths)
            step, spans = 0.25, {"x": (-2, 32), "z": (0, 50)}
        elif self.layout == "line":
            sources, receivers = _stations(np.arange(-1.0, 96, 8), [20.0]), _stations(np.arange(0.0, 95, 2), [20.0])
            step, spans = 0.25, {"x": (-3, 98), "z": (-130, -90)}
        else:
            sources = _stations(np.arange(5.0, 70, 16), np.arange(2.0, 39, 12))
            receivers = _stations(np.arange(4.0, 71, 6), np.arange(-1.0, 42, 6))
            step, spans = 1.0, {"x": (2, 72), "y": (-3, 43), "z": (-128, -100)}
        grid = Space(tuple(Axis(name, np.arange(a, b + step, step), "m") for name, (a, b) in spans.items()), "m/s")
        x, y, z = (grid.coordinate(name) if name in spans else np.array(20.0) for name in "xyz")
        vp = Field((_soft_lens if self.layout == "crosshole" else _filled_hollow)(x, y, z), grid)
        pairs = np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))
        headers = {
            f"{end}_{name}": Header("row", places[:, "xyz".index(name)].round(3), "m")
            for end, places in zip(ENDS, pairs, strict=True)
            for name in spans
        }
        table = Space((Axis("row", np.arange(len(pairs[0]))),), "s", headers)
        ground = Field(_ground(grid.axis("x").values), Space((grid.axis("x"),), "m"))
        part = Eikonal(survey="survey", topography="ground")
        times = part.evaluate(vp=vp, survey=Field(np.zeros(table.shape), table), ground=ground).values
        times = times + _NOISE[self.layout] * np.random.default_rng(1).standard_normal(times.size)
        write_file(folder / "picks.csv", Field(times.round(6), table), "time")
        write_file(folder / "truth.nc", vp, "vp")
