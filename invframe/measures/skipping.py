"""Counting the traces whose prediction is more than half a period from the observation."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from invframe.core.fields import Array, Space

# A trace counts as skipped only if some shift makes it correlate at least this well; otherwise it is merely unlike.
_ALIKE = 0.5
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

    Both arrays have the shape [..., time] of `space`. The period is that of the mean frequency of each observed
    trace. Dead traces are not counted, nor are data that are no waveforms, such as picks.
    """
    if space.names[-1:] != ("time",) or predicted.shape != observed.shape:
        return Skipping()
    size = space.shape[-1]
    predicted, observed = predicted.reshape(-1, size), observed.reshape(-1, size)
    energy = np.sum(observed**2, axis=-1)
    norms = np.sqrt(energy * np.sum(predicted**2, axis=-1))
    live = (norms > 0) & (np.sum(observed, axis=-1) ** 2 <= _STEADY * size * energy)
    length = fft.next_fast_len(2 * size, real=True)
    modelled, seen = fft.rfft(predicted[live], length), fft.rfft(observed[live], length)
    power = np.abs(seen) ** 2
    frequency = power @ fft.rfftfreq(length) / power.sum(axis=-1)  # cycles a sample
    correlation = fft.irfft(modelled * seen.conj(), length) / norms[live, None]
    lag = np.abs(fft.fftfreq(length, 1 / length))[correlation.argmax(axis=-1)]
    skipped = (lag * frequency > 0.5) & (correlation.max(axis=-1) >= _ALIKE)
    return Skipping(int(skipped.sum()), int(live.sum()))
