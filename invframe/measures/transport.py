"""Graph-space optimal transport between traces."""

import math

import numpy as np
from scipy import fft

from invframe.core.fields import Array, Space
from invframe.core.registry import register
from invframe.measures.measure import ScalarMeasure
from invframe.measures.shifts import ShiftTolerant, dominant_period

# With fewer, the value ripples as the traces slide past the samples, and a descent stalls.
_SAMPLES_A_PERIOD = 12


@register("transport")
class Transport(ShiftTolerant, ScalarMeasure):
    """The least work that moves each predicted trace's samples, in time and in amplitude, onto the observed ones.

    The trace's value is the least f = sum ((t_i - t_s(i)) A / `shift`)^2 / 2 + (p_i - d_s(i))^2 / 2 over the
    permutations s that move no sample further than `shift`, where A is the range of d. Both traces are first
    resampled to twelve samples a dominant period. Near a fit this is least squares. Amplitudes count, so balance them
    in `through`.

    Reference: Metivier, Brossier, Merigot and Oudet (2019), A graph space optimal transport distance as a
    generalization of Lp distances, Inverse Problems 35.
    """

    def compare(self, predicted: Array, observed: Array, space: Space) -> tuple[Array, Array]:
        from invframe.measures.assignment import assign  # numba takes long to import

        step, samples = self.time_step(space), observed.shape[-1]
        period = dominant_period(observed, step)
        shift = self.longest_shift(observed, step, period)
        length = fft.next_fast_len(samples + math.ceil(period / step), real=True)
        coarse = min(fft.next_fast_len(math.ceil(_SAMPLES_A_PERIOD * length * step / period), real=True), length)
        moved, target = (_resampled(each.reshape(-1, samples), length, coarse) for each in (predicted, observed))
        reach = shift / step * coarse / length
        pace = np.ptp(target, axis=-1, keepdims=True) / reach
        partners = assign(moved, target, pace[:, 0], int(reach))
        gaps = moved - np.take_along_axis(target, partners, -1)
        values = np.sum(gaps**2 + (pace * (partners - np.arange(coarse))) ** 2, axis=-1) / 2
        return values.reshape(observed.shape[:-1]), _resampled(gaps, coarse, length)[:, :samples].reshape(space.shape)


def _resampled(traces: Array, length: int, new_length: int) -> Array:
    """Pad traces to `length`, and resample them, keeping the energy of their common band. The way back is adjoint."""
    spectrum = fft.rfft(traces, length, norm="ortho")
    if new_length != length:
        spectrum = spectrum[:, : (min(length, new_length) + 1) // 2]
    return np.ascontiguousarray(fft.irfft(spectrum, new_length, norm="ortho"))
