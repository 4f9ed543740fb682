"""The spread of the filter that matches observed to predicted traces."""

import numpy as np
from pydantic import PositiveFloat
from scipy import fft

from invframe.core.fields import Array, Space
from invframe.core.registry import register
from invframe.measures.measure import ScalarMeasure
from invframe.measures.shifts import ShiftTolerant, dominant_period, reciprocal


@register("adaptive")
class Adaptive(ShiftTolerant, ScalarMeasure):
    """How far from zero lag each trace's matching filter lies, which ignores gain and polarity.

    The filter w, with the spectrum P conj(D) / (|D|^2 + `damping` max |D|^2), turns d into p. The trace's value is
    f = sum T w^2 / sum w^2, with T = min(|lag| / `shift`, 1). A band-limited filter has a width, so f stays above
    zero for p = d, and its least value lies near that point but not on it: finish with `difference`.

    Reference: Warner and Guasch (2016), Adaptive waveform inversion: theory, Geophysics 81.
    """

    damping: PositiveFloat = 0.01
    """The power, as a fraction of each observed trace's peak, below which frequencies are not matched."""

    def compare(self, predicted: Array, observed: Array, space: Space) -> tuple[Array, Array]:
        step, samples = self.time_step(space), observed.shape[-1]
        shift = self.longest_shift(observed, step, dominant_period(observed, step))
        length = fft.next_fast_len(2 * samples, real=True)
        spectrum = fft.rfft(observed, length)
        power = spectrum.real**2 + spectrum.imag**2
        inverse = spectrum.conj() * reciprocal(power + self.damping * power.max(axis=-1, keepdims=True))
        filters = fft.irfft(fft.rfft(predicted, length) * inverse, length)
        # 1 - T, so that a filter without energy counts as one that lies beyond `shift`.
        nearness = np.maximum(1 - np.abs(fft.fftfreq(length)) * length * step / shift, 0)
        squares = filters**2
        share = reciprocal(squares.sum(axis=-1, keepdims=True))
        focus = (squares @ nearness)[..., None] * share
        slope = fft.irfft(fft.rfft(2 * share * (focus - nearness) * filters) * inverse.conj(), length)
        return np.any(observed, axis=-1) * (1 - focus[..., 0]), slope[..., :samples]
