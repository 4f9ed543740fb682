"""The difference of envelopes."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe.core.context import Context
from invframe.core.fields import Array, Space
from invframe.core.operator import Arrays, Jacobian, Operator
from invframe.core.registry import register
from invframe.measures.shifts import ShiftTolerant, dominant_period, reciprocal
from invframe.operators.traces.filters import hilbert

# The envelope is rounded off below this share of the observed trace's rms, where its derivative would jump.
_FLOOR = 0.01
# Pulses smoothed by a Gaussian still overlap when they are this many of its standard deviations apart.
_OVERLAP = 4.0


@register("envelope")
class Envelope(ShiftTolerant):
    """The difference of smoothed envelopes, which ignores phase and polarity: r = G (E(p) - E(d)).

    E(p) = sqrt(p^2 + H(p)^2 + e^2) for the Hilbert transform H and e = 1% of the rms of d. G is a Gaussian in time
    whose standard deviation is a quarter of `shift`. Amplitudes count, so balance them in `through`.

    Reference: Wu, Luo and Wu (2014), Seismic envelope inversion and modulation signal model, Geophysics 79.
    """

    def build(self, space: Space, context: Context) -> Operator:
        return _EnvelopeDifference(self, space)


class _EnvelopeDifference(Operator):
    def __init__(self, measure: Envelope, space: Space) -> None:
        self.measure, self.output, self.step = measure, space, measure.time_step(space)

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        predicted, observed = (np.asarray(inputs[port], float) for port in ("predicted", "observed"))
        shift = self.measure.longest_shift(observed, self.step, dominant_period(observed, self.step))
        samples = observed.shape[-1]
        length = fft.next_fast_len(samples + round(shift / self.step), real=True)
        gains = np.exp(-2 * (np.pi * fft.rfftfreq(length, self.step) * shift / _OVERLAP) ** 2)

        def smooth(traces: Array) -> Array:
            return fft.irfft(gains * fft.rfft(traces, length), length)[..., :samples]

        floor, quadrature = _FLOOR**2 * np.mean(observed**2, axis=-1, keepdims=True), hilbert(predicted)
        envelope = np.sqrt(predicted**2 + quadrature**2 + floor)
        value = smooth(envelope - np.sqrt(observed**2 + hilbert(observed) ** 2 + floor))
        inverse = reciprocal(envelope)
        cosine, sine = predicted * inverse, quadrature * inverse

        def push(changes: Arrays) -> Array:
            return smooth(cosine * changes["predicted"] + sine * hilbert(changes["predicted"]))

        def pull(weights: Array) -> Arrays:
            weights = smooth(weights)
            return {"predicted": cosine * weights - hilbert(sine * weights)}

        return value, Jacobian(inputs, wrt, value, push, pull)
