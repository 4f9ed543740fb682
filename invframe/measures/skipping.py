"""Counting the traces whose prediction is more than half a period from the observation."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from invframe.core.fields import Array, Space

# A trace counts as skipped only if some shift makes it correlate at least this well; otherwise it is merely unlike.
_ALIKE = 0.5
# Windows are this many periods long, and a trace is skipped if those that are hold this share of its energy.
_PERIODS, _MUCH = 4, 0.1
# Data that keep more than this share of their energy at zero frequency do not oscillate.
_STEADY = 0.5


@dataclass(frozen=True)
class Skipping:
    """How many traces are cycle-skipped, of those that could be judged. `Workers.sum` adds these over gathers."""

    skipped: int = 0
    traces: int = 0

    @property
    def share(self) -> float:
        return self.skipped / (self.traces or 1)


def count_skipped(predicted: Array, observed: Array, space: Space) -> Skipping:
    """Count the traces whose cross-correlation peaks more than half a period from zero lag.

    Both arrays have the shape [..., time] of `space`. Each trace is judged whole, and again in windows, where a
    strong arrival that is in place, such as the direct wave at sea, cannot hide the others. Dead traces are not
    counted, nor are data that are no waveforms, such as picks.
    """
    if space.names[-1:] != ("time",) or predicted.shape != observed.shape:
        return Skipping()
    size = space.shape[-1]
    predicted, observed = predicted.reshape(-1, size), observed.reshape(-1, size)
    steady = np.sum(observed, axis=-1) ** 2 >= _STEADY * size * np.sum(observed**2, axis=-1)
    live = predicted.any(axis=-1) & ~steady
    if not live.any():
        return Skipping()
    predicted, observed = (_unit(traces[live]) for traces in (predicted, observed))
    period = mean_period(observed)
    whole, _ = _judged(predicted, observed, period)
    windows, energy = _judged(_windows(predicted, period), _windows(observed, period), period)
    partly = np.sum(windows * energy, axis=-1) > _MUCH * np.sum(energy, axis=-1)
    return Skipping(int(np.sum(whole | partly)), int(live.sum()))


def mean_period(traces: Array) -> float:
    """Return the period of the mean frequency of some traces, in samples, and at most their length."""
    size = traces.shape[-1]
    power = np.sum(np.abs(fft.rfft(traces.reshape(-1, size))) ** 2, axis=0)
    return 1 / max(float(power @ fft.rfftfreq(size) / (power.sum() or 1.0)), 1 / size)


def _unit(traces: Array) -> Array:
    return (traces / np.abs(traces).max(axis=-1, keepdims=True)).astype(np.float32)


def _windows(traces: Array, period: float) -> Array:
    """Return tapered windows that overlap by half, as [trace, window, time]."""
    half = int(np.ceil(_PERIODS * period / 2))
    taper = np.sin(np.pi * (np.arange(2 * half, dtype=np.float32) + 0.5) / (2 * half))
    return sliding_window_view(np.pad(traces, ((0, 0), (half, 2 * half))), 2 * half, axis=-1)[:, ::half] * taper


def _judged(predicted: Array, observed: Array, period: float) -> tuple[Array, Array]:
    """Return whether each pair of series is skipped, and the product of their norms."""
    length = fft.next_fast_len(2 * observed.shape[-1], real=True)
    correlation = fft.irfft(fft.rfft(predicted, length) * fft.rfft(observed, length).conj(), length)
    lag = np.abs(fft.fftfreq(length, 1 / length))[correlation.argmax(axis=-1)]
    norms = np.linalg.norm(predicted, axis=-1) * np.linalg.norm(observed, axis=-1)
    return (lag > period / 2) & (correlation.max(axis=-1) > _ALIKE * norms), norms
