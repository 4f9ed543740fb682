"""The small surveys that the waveform recipes run on when they are given no input.

Those with a start.nc also hold the true model, for scoring only, as truth.nc.
"""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from invframe import Array, Axis, Example, Field, GatherList, Header, OperatorPart, Space, register, write_file
from invframe_wave import earths
from invframe_wave.acquisition import FixedSpread, SpreadGathers

Earth = Callable[..., dict[str, Array]]
Model = dict[str, Field]

_ENDS = ("source_x", "receiver_x")
_INPUTS = {
    "acoustic": ("vp",),
    "vti": ("vp", "epsilon", "delta"),
    "viscoacoustic": ("vp", "q"),
    "elastic": ("vp", "vs", "density"),
}
_UNITS = {"vp": "m/s", "vs": "m/s", "density": "kg/m3"}


def sampled(earth: Earth, step: float, extent: Mapping[str, float], physics: str, *, detail: bool) -> Model:
    """Return the inputs of an equation on a grid from 0 to `extent` [m]."""
    space = Space(tuple(Axis.regular(name, 0.0, step, round(end / step) + 1, "m") for name, end in extent.items()))
    values = earth(*map(space.coordinate, space.names), detail=detail)
    return {name: Field(values[name], space.with_unit(_UNITS.get(name, "1"))) for name in _INPUTS[physics]}


def ricker(frequency: float, step: float, start: float = 0.0) -> Field:
    """Return a Ricker wavelet that begins at `start` [s]."""
    time = Axis.regular("time", start, step, round(2.6 / frequency / step), "s")
    phase = (np.pi * (frequency * (time.values - start) - 1.3)) ** 2
    return Field((1 - 2 * phase) * np.exp(-phase), Space((time,)))


def record(operator: dict[str, Any], model: Model, wavelet: Field, survey: Iterable[Field]) -> list[Field]:
    """Return the gathers that a wave equation, given as in a recipe, makes."""
    part = OperatorPart.model_validate({**operator, "survey": "survey"})
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda gather: part.evaluate(**model, wavelet=wavelet, survey=gather), survey))


def _shoot(folder: Path, operator: dict[str, Any], model: Model, spread: FixedSpread, frequency: float) -> list[Field]:
    """Write a Ricker wavelet, and return the gathers that it makes in `model`."""
    wavelet = ricker(frequency, spread.step)
    write_file(folder / "wavelet.csv", wavelet, "amplitude")
    return record(operator, model, wavelet, SpreadGathers(spread))


def _first_breaks(gathers: list[Field], level: float = 0.02) -> Field:
    """Return the table of the times at which each trace first reaches `level` of its peak."""
    sizes = np.abs(np.concatenate([gather.values for gather in gathers]))
    times = gathers[0].space.axis("time").values[np.argmax(sizes > level * sizes.max(axis=1, keepdims=True), axis=1)]
    positions = {
        name: Header("row", np.concatenate([gather.space.header(name).values for gather in gathers]), "m")
        for name in _ENDS
    }
    return Field(times, Space((Axis("row", np.arange(times.size)),), "s", positions))


def noisy(gathers: list[Field], level: float, gain_spread: float = 0.0) -> GatherList:
    """Return the gathers with noise at `level` of each trace's rms, and a log-normal gain on each trace."""
    generator, made = np.random.default_rng(1), []
    for gather in gathers:
        rms = np.sqrt(np.mean(gather.values.astype(float) ** 2, axis=1, keepdims=True))
        values = gather.values + level * rms * generator.standard_normal(gather.space.shape)
        made.append(Field(values * np.exp(gain_spread * generator.standard_normal(rms.shape)), gather.space))
    return GatherList(made)


def _write_sonic(folder: Path, earth: Earth, position: tuple[float, ...], bottom: float) -> None:
    depth = Axis("z", np.arange(earths.SEABED + 20, bottom), "m")
    velocity = earth(*map(np.array, position), depth.values, detail=True)["vp"]
    write_file(folder / "well.las", Field(1 / velocity, Space((depth,), "s/m")), "DT")


def fixed_spread(sources: dict[str, Any], receivers: dict[str, Any], **sampling: Any) -> FixedSpread:
    """Return a spread whose rows of stations are given as (first, step, count)."""

    def stations(rows: dict[str, Any]) -> dict[str, Any]:
        keys = ("first", "step", "count")
        return {name: row if name == "z" else dict(zip(keys, row, strict=True)) for name, row in rows.items()}

    return FixedSpread.model_validate({"sources": stations(sources), "receivers": stations(receivers), **sampling})


@register("land_line")
class LandLine(Example):
    """A 700 m line with picks.csv, over a buried slow layer in absorbing ground; every trace has its own gain."""

    def write(self, folder: Path) -> None:
        extent = {"x": 700.0, "z": 150.0}
        spread = fixed_spread({"x": (21, 94, 8), "z": 6}, {"x": (12, 9.5, 72), "z": 3}, duration=0.62, step=0.002)
        fine = sampled(earths.land, 2.5, extent, "viscoacoustic", detail=True)
        gathers = _shoot(folder, {"use": "viscoacoustic", "frequency": 20}, fine, spread, 20.0)
        write_file(folder / "observed.sgy", noisy(gathers, level=0.03, gain_spread=1.0))
        write_file(folder / "picks.csv", _first_breaks(gathers), "time")
        for name, detail in (("start", False), ("truth", True)):
            write_file(folder / f"{name}.nc", sampled(earths.land, 5.0, extent, "acoustic", detail=detail))


@register("poor_start_line")
class PoorStartLine(Example):
    """A 700 m line over a buried slow layer, with no signal below 10 Hz and a start that is 27% too fast at the top."""

    def write(self, folder: Path) -> None:
        extent = {"x": 700.0, "z": 200.0}
        spread = fixed_spread({"x": (21, 94, 8), "z": 6}, {"x": (12, 9.5, 72), "z": 3}, duration=0.7, step=0.002)
        time = Axis.regular("time", 0.0, spread.step, 121, "s")
        lag = time.values - 0.12
        wavelet = Field(np.cos(2 * np.pi * 26 * lag) * np.exp(-((lag / 0.04) ** 2)), Space((time,)))
        write_file(folder / "wavelet.csv", wavelet, "amplitude")
        fine = sampled(earths.land, 10 / 3, extent, "acoustic", detail=True)
        write_file(
            folder / "observed.sgy",
            noisy(record({"use": "acoustic"}, fine, wavelet, SpreadGathers(spread)), level=0.03),
        )
        truth = sampled(earths.land, 5.0, extent, "acoustic", detail=True)["vp"]
        write_file(folder / "truth.nc", truth, "vp")
        start = np.broadcast_to(1400 + 5 * truth.space.coordinate("z"), truth.space.shape)
        write_file(folder / "start.nc", Field(start, truth.space), "vp")


@register("marine_line")
class MarineLine(Example):
    """A 3 km marine line over tilted beds and a gas pocket, with a sonic log, well.las, at x = 1500 m."""

    physics: Literal["acoustic", "vti", "viscoacoustic"] = "acoustic"
    """The equation that makes the data. With vti, the start is also 4% too fast."""
    shots: ClassVar[int] = 8

    def write(self, folder: Path) -> None:
        extent = {"x": 3000.0, "z": 900.0}
        sources = {"x": (130, 2744 / (self.shots - 1), self.shots), "z": 35}
        spread = fixed_spread(sources, {"x": (50, 39.5, 74), "z": 55}, duration=1.98, step=0.006)
        operator = {"use": self.physics} | ({"frequency": 7} if self.physics == "viscoacoustic" else {})
        fine = sampled(earths.marine, 20 / 3, extent, self.physics, detail=True)
        write_file(folder / "observed.sgy", noisy(_shoot(folder, operator, fine, spread, 7.0), level=0.03))
        _write_sonic(folder, earths.marine, (1500.0,), 850.0)
        start = sampled(earths.marine, 20.0, extent, self.physics, detail=False)
        if self.physics == "vti":
            vp = start["vp"]
            start["vp"] = Field(vp.values * np.where(vp.space.coordinate("z") > earths.SEABED, 1.04, 1.0), vp.space)
        write_file(folder / "start.nc", start)
        write_file(folder / "truth.nc", sampled(earths.marine, 20.0, extent, self.physics, detail=True))


@register("dense_marine_line")
class DenseMarineLine(MarineLine):
    """The marine line with 22 shots in place of 8, enough for the smiles of a migration to cancel."""

    shots = 22


@register("ocean_bottom")
class OceanBottom(Example):
    """A 3D survey of 9 seabed hydrophones and 713 shots over a VTI earth, with well.las at x = 800 m, y = 600 m."""

    def write(self, folder: Path) -> None:
        extent = {"x": 1600.0, "y": 1200.0, "z": 600.0}
        shots, nodes = (
            {"x": (50, 50, 31), "y": (50, 50, 23), "z": 30},
            {"x": (200, 600, 3), "y": (200, 400, 3), "z": 90},
        )
        spread = fixed_spread(shots, nodes, duration=1.2, step=0.008, gather="receiver")
        truth = sampled(earths.ocean_bottom, 25.0, extent, "vti", detail=True)
        write_file(
            folder / "observed.sgy",
            noisy(_shoot(folder, {"use": "vti", "reciprocity": True}, truth, spread, 7.0), level=0.03),
        )
        _write_sonic(folder, earths.ocean_bottom, (800.0, 600.0), 560.0)
        write_file(folder / "start.nc", sampled(earths.ocean_bottom, 25.0, extent, "vti", detail=False))
        write_file(folder / "truth.nc", truth)


@register("hammer_line")
class HammerLine(Example):
    """Nine hammer shots into 24 geophones down a slope, with the picks and the only elevations in picks.sgt."""

    def write(self, folder: Path) -> None:
        spread = fixed_spread({"x": (2, 11.5, 9), "z": 0}, {"x": (3, 4, 24), "z": 0}, duration=0.16, step=0.0005)
        model = sampled(earths.hillside, 0.5, {"x": 100.0, "z": 40.0}, "acoustic", detail=True)
        line = model["vp"].space.axis("x")
        operator = {
            "use": "acoustic",
            "top": "free",
            "topography": "ground",
            "source": "vertical",
            "receiver": "vertical",
        }
        model["ground"] = Field(earths.ground(line.values), Space((line,), "m"))
        survey = SpreadGathers(spread)
        records = record(operator, model, ricker(55.0, spread.step, -0.008), map(_on_ground, survey))
        gathers = [Field(made.values, flat.space) for made, flat in zip(records, survey, strict=True)]
        write_file(folder / "observed.sgy", noisy(gathers, level=0.01, gain_spread=0.3))
        picks = _first_breaks(gathers, 0.005)  # low enough to catch the head wave
        places, numbers = np.unique([picks.space.header(name).values for name in _ENDS], return_inverse=True)
        rows = zip(*numbers.reshape(2, -1) + 1, picks.values, strict=True)
        lines = [f"{places.size}", "# x y", *(f"{x:.2f} {-earths.ground(x):.3f}" for x in places)]
        lines += [
            f"{picks.space.size}",
            "# s g t",
            *(f"{source} {receiver} {time:.4f}" for source, receiver, time in rows),
        ]
        (folder / "picks.sgt").write_text("\n".join(lines) + "\n")


def _on_ground(gather: Field) -> Field:
    headers = dict(gather.space.headers)
    for end in _ENDS:
        headers[end.replace("_x", "_z")] = Header("trace", earths.ground(headers[end].values), "m")
    return Field(gather.values, Space(gather.space.axes, gather.space.unit, headers))
