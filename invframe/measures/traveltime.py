"""The delay of each trace, by windowed cross-correlation."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat
from scipy import fft
from scipy.ndimage import uniform_filter1d

from invframe.core.context import Context
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.measures.measure import by_trace, trace_jacobian
from invframe.measures.shifts import ShiftTolerant, dominant_period, reciprocal

_WINDOW_PERIODS = 6


@register("traveltime")
class Traveltime(ShiftTolerant):
    """The delay of each predicted trace in seconds, which ignores amplitude: r = T(p) - T(d).

    T(p) is the lag, up to `shift`, at which p correlates best with a window of d about its strongest arrival, refined
    by a parabola through three samples. T(d) takes off the window's own bias. A dead predicted trace has T = `shift`,
    and a dead observed one r = 0. The traces must look alike, or T jumps between arrivals.

    Reference: Luo and Schuster (1991), Wave-equation traveltime inversion, Geophysics 56.
    """

    window: PositiveFloat | None = None
    """The whole length of the window, a squared cosine; by default six dominant periods [s]."""

    def build(self, space: Space, context: Context) -> Operator:
        return _Delays(self, space)


class _Delays(Operator):
    def __init__(self, measure: Traveltime, space: Space) -> None:
        self.measure, self.step, self.output = measure, measure.time_step(space), by_trace(space, "s")

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        predicted, observed = (np.asarray(inputs[port], float) for port in ("predicted", "observed"))
        period = dominant_period(observed, self.step)
        reach = round(self.measure.longest_shift(observed, self.step, period) / self.step)
        width = (self.measure.window or _WINDOW_PERIODS * period) / self.step
        correlator = _Correlator(_strongest_arrival(observed, width), reach)
        delays, slope = correlator.delays(predicted)
        value = np.asarray(self.step * (delays - correlator.delays(observed)[0]))
        return value, trace_jacobian(inputs, wrt, value, self.step * slope)


def _strongest_arrival(traces: Array, width: float) -> Array:
    """Return each trace times a squared cosine, `width` samples long, about the place of its greatest energy."""
    span = 2 * round(width / 12) + 1
    energy = uniform_filter1d(uniform_filter1d(traces**2, span, mode="constant"), span, mode="constant")
    samples = np.arange(traces.shape[-1])
    taper = np.where(samples < width / 2, np.cos(np.pi * samples / width) ** 2, 0.0)
    return np.asarray(traces * taper[np.abs(samples - energy.argmax(axis=-1)[..., None])])


class _Correlator:
    """Finds the peak of c(lag) = sum over t of p(t + lag) pilot(t), for lags of up to `reach` samples."""

    def __init__(self, pilot: Array, reach: int) -> None:
        self.reach, self.samples = reach, pilot.shape[-1]
        self.length = fft.next_fast_len(self.samples + reach + 1, real=True)
        self.spectrum = fft.rfft(pilot, self.length)

    def delays(self, traces: Array) -> tuple[Array, Array]:
        """Return the lag of each trace's peak in samples, and its derivative for each sample of the trace."""
        correlation = fft.irfft(fft.rfft(traces, self.length) * self.spectrum.conj(), self.length)
        tried = np.arange(self.reach, -self.reach - 1, -1)  # a dead trace takes the first
        peak = tried[correlation[..., tried].argmax(axis=-1)][..., None]
        around = (peak + np.arange(-1, 2)) % self.length
        before, top, after = np.split(np.take_along_axis(correlation, around, -1), 3, axis=-1)
        inverse = reciprocal(before - 2 * top + after) * (top >= np.maximum(before, after))
        vertex = (before - after) * inverse / 2
        weights = np.zeros_like(correlation)
        np.put_along_axis(weights, around, inverse * np.concatenate([0.5 - vertex, 2 * vertex, -0.5 - vertex], -1), -1)
        slope = fft.irfft(fft.rfft(weights) * self.spectrum, self.length)[..., : self.samples]
        return (peak + vertex)[..., 0], slope
