"""What the measures that tolerate time shifts share: the longest shift, and the data's own scales of time."""

import numpy as np
from pydantic import PositiveFloat
from scipy import fft

from invframe.core.errors import InputError
from invframe.core.fields import Array, Space
from invframe.measures.measure import Measure

# By default a model may be wrong by this share of the time at which the given share of the energy has arrived.
_MODEL_ERROR, _ARRIVED = 0.25, 0.9


class ShiftTolerant(Measure):
    """A measure of traces that keeps rising as the prediction is shifted by more than half a period."""

    shift: PositiveFloat | None = None
    """The longest shift expected. By default, for each gather, a quarter of the time that 90% of its energy takes
    to arrive, and at least a period [s]."""

    def time_step(self, space: Space) -> float:
        """Return the sampling [s], having checked that `space` holds traces to which `shift` can apply."""
        if space.names[-1:] != ("time",):
            raise InputError(f"'{self.use}' compares traces whose last axis is time, not {space}; use `difference`")
        time = space.axis("time")
        if self.shift and not time.step <= self.shift < time.size * time.step:
            limits = f"from one sample, {time.step:g} s, to the length of the record, {time.size * time.step:g} s"
            raise InputError(f"`shift` must be {limits}, not {self.shift:g}; give it in seconds")
        return time.step

    def longest_shift(self, observed: Array, step: float, period: float) -> float:
        """Return `shift`, or its default for the traces `observed` [..., time] of this dominant `period` [s]."""
        if self.shift:
            return self.shift
        longest = max(_MODEL_ERROR * step * _quantile(observed**2, _ARRIVED), period)
        return min(longest, (observed.shape[-1] - 1) * step)


def dominant_period(traces: Array, step: float) -> float:
    """Return the period that halves the energy of the traces [..., time], each of which counts alike [s]."""
    spectrum = fft.rfft(traces, length := fft.next_fast_len(traces.shape[-1], real=True))
    return length * step / max(_quantile(spectrum.real**2 + spectrum.imag**2, 0.5), 1)


def _quantile(energy: Array, share: float) -> int:
    """Return the position along the last axis that `share` of the energy precedes, each trace having the same total."""
    energy = energy.reshape(-1, energy.shape[-1])
    cumulative = np.cumsum(reciprocal(energy.sum(axis=-1)) @ energy)
    return int(np.searchsorted(cumulative, share * cumulative[-1]))


def reciprocal(values: Array) -> Array:
    """Return 1 / values, and 0 for the zeros of dead traces."""
    return np.divide(1.0, values, out=np.zeros_like(values, float), where=values != 0)
