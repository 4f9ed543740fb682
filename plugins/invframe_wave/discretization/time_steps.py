"""Between the time steps and the samples of a wavelet or of traces.

A leapfrog step dt makes the frequency f behave exactly as sin(pi f dt) / (pi dt) would in continuous
time. Resampling maps the one to the other on the way in and out, which removes the step's dispersion.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from invframe import Array, Axis

_BLOCK = 48


class Band(NamedTuple):
    """A smooth low-pass filter, whole up to `passed` and nothing from `stopped` [Hz]."""

    passed: float
    stopped: float

    def gain(self, frequencies: Array) -> Array:
        """Return the response."""
        return special.erfc((frequencies - sum(self) / 2) * 4.8 / (self.stopped - self.passed)) / 2

    @property
    def reach(self) -> float:
        """The time beyond which the filter's impulse response is negligible [s]."""
        return 4 / (self.stopped - self.passed)


class Spectrum:
    """How the energy of a wavelet is spread over frequency."""

    def __init__(self, values: Array, step: float) -> None:
        size = fft.next_fast_len(max(4 * values.size, 1024))
        self._frequencies = fft.rfftfreq(size, step)
        peak = np.abs(values).max()
        energy = np.abs(fft.rfft(values / peak, size)) ** 2 if peak else np.ones(self._frequencies.size)
        self._below = np.cumsum(energy) / energy.sum()

    def below(self, share: float) -> float:
        """Return the frequency below which `share` of the energy lies [Hz]."""
        return float(self._frequencies[np.clip(np.searchsorted(self._below, share), 1, self._below.size - 1)])


@dataclass(frozen=True)
class TimeSteps:
    """Time steps of `step` from `start` [s]. If `corrected`, their dispersion is removed."""

    start: float
    step: float
    corrected: bool

    def true_frequency(self, stepped: Array | float) -> Array:
        """Return the frequency that a frequency of the steps stands for."""
        angle = np.pi * self.step * np.minimum(stepped, 0.5 / self.step)
        return (np.sin(angle) if self.corrected else angle) / (np.pi * self.step)

    def stepped_frequency(self, true: float) -> float:
        """Undo `true_frequency`."""
        return math.asin(math.pi * self.step * true) / (math.pi * self.step) if self.corrected else true

    def band(self, highest: float, interval: float) -> Band:
        """Return a filter that keeps what is below `highest`, as far as steps and samples `interval` apart can."""
        passed = min(highest, 0.4 / interval, 0.17 / self.step)
        return Band(passed, min(3 * passed, 1 / interval - passed, 0.26 / self.step))

    def subsampled(self, band: Band, highest: float, stride: int) -> Band:
        """Narrow a filter so that nothing it passes aliases with what is below `highest`, seen every `stride` steps."""
        if stride == 1:
            return band
        rate = 1 / (stride * self.step)
        passed = min(band.passed, highest, float(self.true_frequency(0.42 * rate)))
        return Band(passed, min(band.stopped, float(self.true_frequency(rate - self.stepped_frequency(passed)))))

    def steps_around(self, first: float, last: float, band: Band) -> range:
        """Return the steps that bear on samples from the time `first` to `last`."""
        times = np.array([first, last]) - self.start
        reach = band.reach
        if self.corrected:
            reach = math.hypot(reach, 3 * (np.abs(times).max() * self.step**2) ** (1 / 3))
            times = np.append(times, times * math.sqrt(1 - (math.pi * self.step * band.stopped) ** 2))
        return range(math.floor((times.min() - reach) / self.step), math.ceil((times.max() + reach) / self.step) + 1)


@dataclass(frozen=True)
class Resampler:
    """A banded matrix from the first `steps` steps to the first `samples` samples of `axis`.

    If `density`, it is instead the transpose of the matrix that takes samples to steps. `delays` holds the steps
    by which the values of all points, or of each, are later than their number says.
    """

    clock: TimeSteps
    axis: Axis
    band: Band
    steps: int
    samples: int
    density: bool = False
    delays: Array | float = 0.0

    def _blocks(self, precision: np.dtype) -> Iterator[tuple[slice, slice, Array | slice, Array]]:
        sampling, delays = (float(self.axis.values[0]), self.axis.step, self.axis.size), np.unique(self.delays)
        for delay in delays:
            points = np.flatnonzero(self.delays == delay) if delays.size > 1 else slice(None)
            for row, column, block in _matrix(self.clock, sampling, self.band, self.density, delay, precision):
                part = block[: max(self.samples - row, 0), : max(self.steps - column, 0)]
                if part.size:
                    yield slice(row, row + part.shape[0]), slice(column, column + part.shape[1]), points, part

    def to_samples(self, stepped: Array) -> Array:
        """Apply the matrix to an array with the axes (step, point)."""
        samples = np.zeros((self.axis.size, stepped.shape[1]), stepped.dtype)
        for rows, columns, points, block in self._blocks(stepped.dtype):
            samples[rows, points] = block @ stepped[columns, points]
        return samples

    def to_steps(self, samples: Array) -> Array:
        """Apply its transpose to an array with the axes (sample, point)."""
        stepped = np.zeros((self.steps, samples.shape[1]), samples.dtype)
        for rows, columns, points, block in self._blocks(samples.dtype):
            stepped[columns, points] += block.T @ samples[rows, points]
        return stepped


@functools.lru_cache(maxsize=20)
def _matrix(
    clock: TimeSteps, sampling: tuple[float, float, int], band: Band, density: bool, delay: float, precision: np.dtype
) -> list[tuple[int, int, Array]]:
    """Return blocks of rows with their first row and column. The gathers of a survey share them."""
    start, interval, size = sampling
    blocks = []
    for row in range(0, size, _BLOCK):
        times = start + interval * np.arange(row, min(row + _BLOCK, size))
        steps = clock.steps_around(times[0], times[-1], band)
        if steps.stop <= 0:
            continue
        length = fft.next_fast_len(len(steps) + len(steps) // 4, real=True)
        stepped = fft.rfftfreq(length, clock.step)
        stepped = stepped[clock.true_frequency(stepped) < 1.5 * band.stopped - 0.5 * band.passed]
        true = clock.true_frequency(stepped)
        gain = band.gain(true)
        if density:
            gain *= interval / clock.step
        elif clock.corrected:
            gain *= np.cos(np.pi * stepped * clock.step)
        cycles = stepped * (steps.start + delay) * clock.step - true * (times[:, None] - clock.start)
        block = fft.irfft(gain * np.exp(2j * np.pi * cycles), length)[:, max(-steps.start, 0) : len(steps)]
        blocks.append((row, max(steps.start, 0), np.where(np.abs(block) < 1e-12, 0, block).astype(precision)))
    return blocks
