"""Zero-phase filters along time."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, model_validator
from scipy import fft

from invframe.core.context import Context
from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Field, Space
from invframe.core.operator import LinearMap
from invframe.core.registry import register
from invframe.core.settings import Multiple, Reference


def zero_phase_filter(space: Space, gain: Callable[[Array], Array]) -> LinearMap:
    """Return the symmetric filter with this gain at each frequency [Hz], padded so that nothing wraps round."""
    position, time = space.index("time"), space.axis("time")
    length = fft.next_fast_len(time.size * 3 // 2, real=True)
    gains = gain(fft.rfftfreq(length, time.step))

    def apply(values: Array) -> Array:
        spectrum = fft.rfft(np.moveaxis(values, position, -1), length)
        spectrum *= gains
        return np.moveaxis(fft.irfft(spectrum, length, overwrite_x=True)[..., : time.size], -1, position)

    return LinearMap.between(space, space, apply, apply)


def hilbert(traces: Array) -> Array:
    """Return the Hilbert transform along the last axis, padded so that little wraps round. Its adjoint is -H."""
    length = fft.next_fast_len(traces.shape[-1] * 3 // 2, real=True)
    return fft.irfft(-1j * fft.rfft(traces, length), length)[..., : traces.shape[-1]]


@register("bandpass")
class Bandpass(OperatorPart):
    """Zero-phase band-pass with the gain [(1 + (low / f)^2n) (1 + (f / high)^2n)]^(-1/2), or a trapezoid."""

    tracks_unit = True
    linear_in = (("x",),)

    low: PositiveFloat | Multiple | None = None
    """The lower half-power frequency; without it, a low-pass [Hz]."""
    high: PositiveFloat | Multiple | None = None
    """The upper half-power frequency; without it, a high-pass [Hz]."""
    order: PositiveInt = 6
    """n, the steepness of the flanks."""
    corners: tuple[NonNegativeFloat, NonNegativeFloat, PositiveFloat, PositiveFloat] | None = None
    """The four corners of an Ormsby trapezoid, in place of `low` and `high` [Hz]."""

    @model_validator(mode="after")
    def _one_band(self) -> Self:
        if bool(self.corners) == bool(self.low or self.high):
            raise ValueError("give `low`, `high` or both, or else `corners`.")
        if not isinstance(self.low, str) and not isinstance(self.high, str):
            _require_rising(self.corners or (self.low or 0.0, self.high or np.inf), ValueError)
        return self

    def _gain(self, low: float, high: float, frequency: Array) -> Array:
        if self.corners:
            return np.interp(frequency, self.corners, (0.0, 1.0, 1.0, 0.0))
        with np.errstate(divide="ignore", over="ignore"):
            below = (low / frequency) ** (2 * self.order) if low else 0.0
            above = (frequency / high) ** (2 * self.order)
            return ((1 + below) * (1 + above)) ** -0.5

    def build(self, context: Context) -> LinearMap:
        space = context.space(self.inputs["x"])
        nyquist = 0.5 / space.axis("time").step
        low, high = context.number(self.low or 0.0), context.number(self.high or np.inf)
        _require_rising((low, high), InputError)
        if (self.corners[0] if self.corners else low) >= nyquist:
            raise InputError(f"the band lies above the data's highest frequency, {nyquist:g} Hz; lower it")
        return zero_phase_filter(space, partial(self._gain, low, high))


def _require_rising(edges: tuple[float, ...], error: type[Exception]) -> None:
    if list(edges) != sorted(edges) or edges[0] == edges[-1]:
        raise error(f"the frequencies must rise, not {list(edges)}; put them in order.")


@register("shape_spectrum")
class ShapeSpectrum(OperatorPart):
    """Spectral shaping by the zero-phase gain f^power / (A / max A + floor), for the spectrum A of `whiten`."""

    linear_in = (("x",),)

    whiten: Reference | None = None
    """The wavelet or the data whose rms spectrum to flatten."""
    keep: Reference | None = None
    """A wavelet outside whose band all is noise: a further gain A^2 / (A^2 + floor^2), for its spectrum A / max A."""
    floor: PositiveFloat = 0.1
    """The level, against the peak, below which the spectrum is no longer raised, or kept."""
    power: float = 0.0
    """The tilt; a negative one favours low frequencies."""

    def build(self, context: Context) -> LinearMap:
        def gain(frequency: Array) -> Array:
            gains = np.maximum(frequency / frequency[-1], 1 / frequency.size) ** self.power
            if self.whiten:
                gains /= _amplitude(context.field(self.whiten), frequency) + self.floor
            if self.keep:
                power = _amplitude(context.field(self.keep), frequency) ** 2
                gains *= power / (power + self.floor**2)
            return gains

        return zero_phase_filter(context.space(self.inputs["x"]), gain)


def _amplitude(sample: Field, frequency: Array) -> Array:
    """Return the rms spectrum of some traces at each frequency, as a share of its peak."""
    time = sample.space.axis("time")
    traces = np.moveaxis(sample.values, sample.space.index("time"), -1).reshape(-1, time.size)
    amplitude = np.linalg.norm(fft.rfft(traces, 4 * time.size), axis=0)
    amplitude = np.interp(frequency, fft.rfftfreq(4 * time.size, time.step), amplitude, right=0.0)
    return np.asarray(amplitude / (amplitude.max() or 1.0))
