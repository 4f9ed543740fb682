"""Gathers like the synthetic one of Routh et al., along a short line over a gas sand."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field as Parameter
from pydantic import PositiveInt

from invframe import Array, Axis, Example, Field, GatherList, Header, Space, register, write_file

_TIME, _LAG = Axis.regular("time", 1.2, 0.004, 326, "s"), Axis.regular("lag", -0.12, 0.004, 61, "s")
_TRUTH = Axis.regular("time", 1.2, 0.001, 1301, "s")
_OFFSETS, _ANGLES = np.arange(26) * 100.0, np.arange(0.0, 41.0, 2.0)
_SURFACE, _SLOPE, _PEAK, _NOISE, _PERIOD = 1850.0, 350.0, 30.0, 0.1, 1024
_FREQUENCIES = np.fft.rfftfreq(_PERIOD, _TIME.step)


@register("ava_line")
class AvaLine(Example):
    """CMP gathers of 26 offsets to 2500 m, from sharp interfaces and one 30 Hz wavelet, with 10% noise.

    observed.sgy has hyperbolic moveout at the velocity in velocity.csv. flat.sgy has the same events without
    moveout, and angles.sgy has them against the angle, in degrees in the offset header. truth.nc is for checking.
    """

    gathers: PositiveInt = 6
    """The number of gathers, 50 m apart."""
    interfaces: int = Parameter(14, ge=2, le=200)
    """The number of interfaces, spread over 0.9 s."""
    wavelet: Literal["mixed", "ricker"] = "mixed"
    """mixed: a Ricker wavelet whose phase is rotated and bent. ricker: one that is only delayed, as in the paper."""

    def write(self, folder: Path) -> None:
        generator, wavelet = np.random.default_rng(3), self._wavelet()
        centres = np.linspace(1.32, 2.2, self.interfaces) + generator.uniform(-0.02, 0.02, self.interfaces)
        intercepts = generator.choice([-1, 1], self.interfaces) * generator.uniform(0.03, 0.12, self.interfaces)
        gradients = -intercepts + generator.normal(0, 0.1, self.interfaces)
        files: dict[str, list[Field]] = {"observed": [], "flat": [], "angles": []}
        truth = np.zeros((2, self.gathers, _TRUTH.size))
        for index, place in enumerate((np.arange(self.gathers) + 0.5) / self.gathers - 0.5):
            samples = np.rint((centres + 0.1 * place**2 - _TRUTH.values[0]) / _TRUTH.step).astype(int)
            times, gas = _TRUTH.values[samples], np.exp(-((4 * place) ** 2))
            beds = np.array([intercepts, gradients])
            beds[:, self.interfaces // 2 - 1 : self.interfaces // 2 + 1] = np.outer(
                [0.04 + 0.1 * gas, 0.05 + 0.25 * gas], [-1, 1]
            )
            np.add.at(truth[:, index].T, samples, beds.T)
            velocity = _SURFACE + _SLOPE * times
            arrivals = np.hypot(times, _OFFSETS[:, None] / velocity)
            sines = np.sqrt(velocity**2 + 2 * _SLOPE * times * velocity) * _OFFSETS[:, None] / (velocity**2 * arrivals)
            for name, offsets, delays, sine in (
                ("observed", _OFFSETS, arrivals, sines),
                ("flat", _OFFSETS, times, sines),
                ("angles", _ANGLES, times, np.sin(np.radians(_ANGLES))[:, None]),
            ):
                traces = _traces(wavelet, beds[0] + beds[1] * sine**2, delays)
                traces += generator.normal(0, _NOISE * traces.std(), traces.shape)
                files[name].append(_gather(traces, offsets, 2000 + 50.0 * index))
        for name, gathers in files.items():
            write_file(folder / f"{name}.sgy", GatherList(gathers), name)
        knots = Axis.regular("time", 0.0, 0.1, 27, "s")
        write_file(folder / "velocity.csv", Field(_SURFACE + _SLOPE * knots.values, Space((knots,), "m/s")), "vrms")
        line = Space((Axis("gather", np.arange(1, self.gathers + 1)), _TRUTH))
        fields = {"intercept": Field(truth[0], line), "gradient": Field(truth[1], line)}
        write_file(folder / "truth.nc", fields | {"wavelet": Field(wavelet, Space((_LAG,)))})

    def _wavelet(self) -> Array:
        ratio = _FREQUENCIES / _PEAK
        phase = 1.2 + 1.5 * (ratio - 1) ** 2 if self.wavelet == "mixed" else 2 * np.pi * _FREQUENCIES * 0.02
        wavelet = np.fft.irfft(ratio**2 * np.exp(-(ratio**2) - 1j * phase))[np.arange(_LAG.size) - _LAG.size // 2]
        wavelet *= np.minimum(4 * np.hanning(_LAG.size), 1)
        return wavelet / np.linalg.norm(wavelet)


def _traces(wavelet: Array, heights: Array, delays: Array) -> Array:
    """Return, for each trace, the sum of the wavelet at each height and delay, applied in the frequency domain."""
    shifts = np.exp(-2j * np.pi * _FREQUENCIES * (delays + _LAG.values[0] - _TIME.values[0])[..., None])
    return np.fft.irfft(np.fft.rfft(wavelet, _PERIOD) * np.sum(heights[..., None] * shifts, axis=1))[:, : _TIME.size]


def _gather(traces: Array, offsets: Array, midpoint: float) -> Field:
    positions = {"offset": offsets, "source_x": midpoint - offsets / 2, "receiver_x": midpoint + offsets / 2}
    headers = {name: Header("trace", values, "m") for name, values in positions.items()}
    return Field(traces, Space((Axis("trace", np.arange(offsets.size)), _TIME), "1", headers))
