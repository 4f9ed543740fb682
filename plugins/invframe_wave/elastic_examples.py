"""The small surveys that the elastic recipes run on when they are given no input; truth.nc is for scoring only."""

from pathlib import Path

import numpy as np
from scipy import fft

from invframe import Axis, Example, Field, Header, Space, register, write_file
from invframe_wave import earths
from invframe_wave.acquisition import SpreadGathers
from invframe_wave.examples import fixed_spread, noisy, record, ricker, sampled

_PRESSURE, _VERTICAL, _INLINE = 11, 12, 14


def _as_components(gather: Field, codes: list[int]) -> Field:
    """Return an empty gather that has each trace once for each component."""
    traces, time = gather.space.axes
    headers = {name: Header("trace", np.tile(h.values, len(codes)), h.unit) for name, h in gather.space.headers.items()}
    headers["component"] = Header("trace", np.repeat(codes, traces.size))
    space = Space((Axis("trace", np.arange(traces.size * len(codes))), time), "1", headers)
    return Field(np.zeros(space.shape), space)


@register("seabed_line")
class SeabedLine(Example):
    """Eight air-gun shots over a 1.5 km cable of hydrophones and vertical and inline geophones on the seabed."""

    def write(self, folder: Path) -> None:
        extent = {"x": 1600.0, "z": 600.0}
        spread = fixed_spread({"x": (100, 200, 8), "z": 20}, {"x": (50, 30, 51), "z": 106.25}, duration=1.8, step=0.008)
        wavelet = ricker(6.0, spread.step)
        survey = [_as_components(gather, [_PRESSURE, _VERTICAL, _INLINE]) for gather in SpreadGathers(spread)]
        fine = sampled(
            earths.seabed, 8.5, extent, "elastic", detail=True
        )  # the seabed lies midway between nodes of both
        gathers = record({"use": "elastic", "source": "explosion", "top": "free"}, fine, wavelet, survey)
        write_file(folder / "observed.sgy", noisy(gathers, level=0.03))
        write_file(folder / "wavelet.csv", wavelet, "amplitude")
        for name, detail in (("start", False), ("truth", True)):
            write_file(folder / f"{name}.nc", sampled(earths.seabed, 12.5, extent, "elastic", detail=detail))


def _from_a_point(gather: Field, delay: float) -> Field:
    """Return a line source's gather as a point source gives it, far away: the inverse of `line_source`."""
    time, offsets = gather.space.axis("time"), np.abs(gather.space.coordinate("offset"))
    values = gather.values * np.sqrt(np.maximum(time.values - delay, offsets / 2000) / 2) / offsets
    spectrum = fft.rfft(values, 4 * time.size) * np.sqrt(2j * fft.rfftfreq(4 * time.size, time.step))
    return Field(fft.irfft(spectrum)[:, : time.size], gather.space)


@register("soil_line")
class SoilLine(Example):
    """Eight hammer shots into 36 vertical geophones, over a soft lens and a rise of stiff ground; each has its gain."""

    def write(self, folder: Path) -> None:
        spread = fixed_spread({"x": (0, 10, 8), "z": 0}, {"x": (1, 2, 36), "z": 0}, duration=0.6, step=0.002)
        fine = sampled(earths.soil, 0.4, {"x": 72.0, "z": 30.0}, "elastic", detail=True)
        gathers = record(
            {"use": "elastic", "top": "free"}, fine, ricker(18.0, spread.step, -0.06), SpreadGathers(spread)
        )
        write_file(
            folder / "observed.sgy", noisy([_from_a_point(each, 0.0) for each in gathers], 0.05, gain_spread=0.3)
        )
        write_file(folder / "truth.nc", fine)
