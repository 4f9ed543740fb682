"""Zero-offset examples, summed ray by ray with the surface multiples of the first two orders."""

import itertools
from pathlib import Path

import numpy as np
from pydantic import PositiveInt

from invframe import Array, Axis, Example, Field, GatherList, Header, Space, register, write_file

_STEP, _PERIOD, _FINE = 0.004, 2048, 16
_FREQUENCIES = np.fft.rfftfreq(_PERIOD, _STEP)
_WATER, _WATER_DENSITY, _SOURCE_DEPTH, _RECEIVER_DEPTH = 1500.0, 1025.0, 6.0, 8.0
_BEDS, _NOISE = 22, 0.1
_PEAKS = ((1.5e5, 0.008, 0.003), (2e4, 0.095, 0.008), (6e3, 0.175, 0.011))  # Pa, at s, over s


@register("zero_offset_line")
class ZeroOffsetLine(Example):
    """Marine traces of 500 samples, 50 m apart, over 22 folded beds, with ghosts, multiples and 0.1 Pa of noise.

    The interfaces lie between the samples. well.las is at the first trace, and truth.nc is for checking.
    """

    traces: PositiveInt = 40
    """The number of traces."""

    def write(self, folder: Path) -> None:
        generator, time, pulse = np.random.default_rng(7), Axis.regular("time", 0, _STEP, 500, "s"), _air_gun()
        centres = np.append(0.26, np.linspace(0.36, 1.84, _BEDS - 1) + generator.uniform(-0.02, 0.02, _BEDS - 1))
        swings = generator.uniform(0.02, 0.05, _BEDS) * (-1.0) ** np.arange(_BEDS)
        velocities = np.append(_WATER, (1650 + 480 * (centres - centres[0])) * np.exp(swings / 2))
        densities = np.append(_WATER_DENSITY, (1450 + 300 * (centres - centres[0])) * np.exp(swings))
        impedances = velocities * densities
        coefficients = np.diff(impedances) / (impedances[1:] + impedances[:-1])
        phases = 2 * np.pi * _FREQUENCIES / _WATER
        ghosted = -4 * np.sin(phases * _SOURCE_DEPTH) * np.sin(phases * _RECEIVER_DEPTH) * np.fft.rfft(pulse, _PERIOD)
        traces, truth = np.zeros((2, self.traces, time.size))
        for index, place in enumerate(np.arange(self.traces) / self.traces):
            times = centres + 0.02 * place - 0.03 * (centres - centres[0]) * np.sin(np.pi * place) ** 2
            traces[index] = _trace(times, coefficients, velocities, ghosted, time.size)
            truth[index] = np.sinc((time.values[:, None] - times) / _STEP) @ coefficients
        _write(folder, time, traces + generator.normal(0, _NOISE, traces.shape), pulse, truth)
        _write_velocity(folder, Axis.regular("time", 0, 0.02, 101, "s"), centres, velocities)
        tops = np.cumsum(velocities[:-1] * np.diff(centres, prepend=0)) / 2
        depth = Axis("z", np.arange(150.0, tops[-1] + 100, 0.5), "m")
        bed = np.searchsorted(tops, depth.values)
        logs = {"vp": Field(velocities[bed], Space((depth,), "m/s"))}
        write_file(folder / "well.las", logs | {"rhob": Field(densities[bed], Space((depth,), "kg/m3"))})


@register("zero_offset_reflector")
class ZeroOffsetReflector(Example):
    """Arntsen and Ursin's test: a coefficient of 0.3 at 0.2 s, 1500 over 3000 m/s, without ghosts or noise."""

    def write(self, folder: Path) -> None:
        time, times, velocities = Axis.regular("time", 0, _STEP, 150, "s"), np.array([0.2]), np.array([_WATER, 3000])
        pulse = np.exp(-60 * time.values[:40]) * np.cos(2 * np.pi * 30 * time.values[:40])
        trace = _trace(times, np.array([0.3]), velocities, np.fft.rfft(pulse, _PERIOD), time.size)
        _write(folder, time, trace[None], pulse, 0.3 * np.isclose(time.values, 0.2)[None])
        _write_velocity(folder, time, times, velocities)


def _air_gun() -> Array:
    """Return a peak and two bubbles, as a recorder with a low cut and an anti-alias filter sees them [Pa at 1 m]."""
    time = np.arange(_PERIOD * _FINE) * _STEP / _FINE
    peaks = sum(size * np.exp(-(((time - at) / width) ** 2)) for size, at, width in _PEAKS)
    laplace = 1j * _FREQUENCIES
    recorded = np.fft.rfft(peaks)[: laplace.size] / _FINE * (laplace / (laplace + 4)) ** 2 / (1 + laplace / 120) ** 6
    return np.fft.irfft(recorded * np.cos(np.pi * _FREQUENCIES * _STEP))[:80] * np.minimum(np.arange(80)[::-1] / 15, 1)


def _trace(times: Array, coefficients: Array, velocities: Array, spectrum: Array, samples: int) -> Array:
    """Return the sum of the pulse over all rays that meet one, two or three interfaces with the surface between."""
    amplitudes = coefficients * np.cumprod(np.append(1, 1 - coefficients[:-1] ** 2))
    paths = np.cumsum(velocities[:-1] ** 2 * np.diff(times, prepend=0)) / _WATER
    spikes = np.zeros(_PERIOD * _FINE)
    for order in (1, 2, 3):
        rays = np.array(list(itertools.product(range(times.size), repeat=order)))
        places = np.rint(times[rays].sum(1) / _STEP * _FINE).astype(int)
        np.add.at(spikes, places, -np.prod(-amplitudes[rays], 1) / paths[rays].sum(1))
    return np.fft.irfft(np.fft.rfft(spikes)[: spectrum.size] * spectrum)[:samples]


def _write(folder: Path, time: Axis, traces: Array, pulse: Array, truth: Array) -> None:
    numbers, gathers = Axis("trace", np.arange(1, len(traces) + 1)), []
    for number, trace in zip(numbers.values, traces, strict=True):
        positions = {"source_x": 50.0 * number, "receiver_x": 50.0 * number, "offset": 0.0}
        positions |= {"source_z": _SOURCE_DEPTH, "receiver_z": _RECEIVER_DEPTH}
        headers = {name: Header("trace", np.array([value]), "m") for name, value in positions.items()}
        gathers.append(Field(trace[None], Space((Axis("trace", np.arange(1)), time), "Pa", headers)))
    write_file(folder / "observed.sgy", GatherList(gathers), "observed")
    write_file(folder / "pulse.csv", Field(pulse, Space((Axis("time", time.values[: pulse.size], "s"),))), "amplitude")
    write_file(folder / "truth.nc", Field(truth, Space((numbers, time))), "reflectivity")


def _write_velocity(folder: Path, knots: Axis, times: Array, velocities: Array) -> None:
    spans = np.diff(np.minimum(np.maximum(knots.values, 1e-9)[:, None], [0, *times, np.inf]))
    write_file(
        folder / "velocity.csv", Field(np.sqrt(spans @ velocities**2 / spans.sum(1)), Space((knots,), "m/s")), "vrms"
    )
