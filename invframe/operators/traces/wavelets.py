"""Wavelets to start from: one with the spectrum of the data, and rotations of phase."""

import numpy as np
from pydantic import PositiveFloat, PositiveInt
from scipy import fft

from invframe.core.context import Context
from invframe.core.contracts import DataPart, OperatorPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.operator import LinearMap
from invframe.core.region import Region, inside
from invframe.core.registry import register
from invframe.core.settings import Reference


@register("statistical_wavelet")
class StatisticalWavelet(DataPart):
    """The zero-phase wavelet that has the rms amplitude spectrum of the traces, on a `lag` axis, Hann-tapered.

    It is one wavelet for the whole survey, and the true one only if that has zero phase and the reflectivity is white.
    """

    of: Reference
    """The traces: data that hold gathers, or a node without gathers whose last axis is time."""
    length: PositiveFloat
    """The span of the lags, which are centred on zero [s]."""
    region: Region = {}
    """The part of each gather to use, such as {time: [0.4, 1.7]}; by default all."""
    reflectivity: PositiveFloat | None = None
    """Scale it so that a white reflectivity of this rms gives the data's rms; by default its sum of squares is 1."""
    gathers: PositiveInt = 50
    """The most gathers to read, spread evenly over the survey."""

    def load(self, context: Context) -> Field:
        fields = self._read(context)
        time = fields[0].space.axis("time")
        half = round(self.length / time.step / 2)
        if not 0 < half < time.size:
            raise InputError(f"a `length` of {self.length:g} s does not suit data with {time}; give it in seconds")
        size, samples = fft.next_fast_len(2 * time.size, real=True), 0
        power, squares = np.zeros(size // 2 + 1), 0.0
        for field in fields:
            values = np.moveaxis(field.values * inside(self.region, field.space), field.space.index("time"), -1)
            traces = np.asarray(values, float).reshape(-1, values.shape[-1])
            power += np.sum(np.abs(fft.rfft(traces, size)) ** 2, axis=0)
            squares, samples = squares + np.sum(traces**2), samples + int(np.count_nonzero(traces))
        if not samples:
            raise InputError(f"'{self.of}', with {time}, holds nothing but zeros in this region; move it")
        shifts = np.arange(-half, half + 1)
        wavelet = fft.irfft(np.sqrt(power), size)[shifts] * np.hanning(shifts.size + 2)[1:-1]
        norm = np.sqrt(squares / samples) / self.reflectivity if self.reflectivity else 1.0
        space = Space((Axis("lag", time.step * shifts, "s"),), fields[0].space.unit if self.reflectivity else "1")
        return Field(wavelet * norm / np.linalg.norm(wavelet), space)

    def _read(self, context: Context) -> list[Field]:
        """Return the sound gathers among those chosen; the solve reports the others."""
        try:
            gathers = context.gathers(self.of)
        except InputError:
            return [context.field(self.of)]
        fields, reason = [], "it holds values that are not finite"
        for index in np.unique(np.linspace(0, len(gathers) - 1, self.gathers).round().astype(int)):
            try:
                field = gathers.read(int(index))
            except InputError as error:
                reason = error.message
                continue
            if np.isfinite(field.values).all():
                fields.append(field)
        if not fields:
            raise InputError(f"no gather of '{self.of}' can be used: {reason}")
        return fields


@register("rotate_phase")
class RotatePhase(OperatorPart):
    """Turn each cos(w t) along the last axis into cos(w (t - delay) + angle). What passes either end is lost.

    If either is a list, there is a result for each angle at each delay in turn, along a new first axis `variant`.
    """

    linear_in = (("x",),)

    angle: float | list[float] = 0.0
    """The constant phase to add [degrees]."""
    delay: float | list[float] = 0.0
    """The delay [s]."""

    def build(self, context: Context) -> LinearMap:
        space = output = context.space(self.inputs["x"])
        if space.names[-1:] not in (("time",), ("lag",)):
            raise InputError(f"the last axis of '{self.inputs['x']}' must be time or lag; it has {space}")
        time, shape = space.axes[-1], (-1, *[1] * len(space.axes))
        angles, delays = (each.reshape(shape) for each in np.meshgrid(np.radians(self.angle), self.delay))
        if not angles.size:
            raise InputError("`angle` or `delay` is an empty list; give at least one value")
        if np.abs(delays).max() >= np.ptp(time.values):
            raise InputError(f"a delay of {np.abs(delays).max():g} s leaves nothing of {time}; give it in seconds")
        if isinstance(self.angle, list) or isinstance(self.delay, list):
            output = Space((Axis("variant", np.arange(1, angles.size + 1)), *space.axes), space.unit, space.headers)
        size = fft.next_fast_len(4 * time.size, real=True)
        turns = np.exp(1j * (angles - 2 * np.pi * fft.rfftfreq(size, time.step) * delays))

        def turned(values: Array, factors: Array) -> Array:
            return fft.irfft(factors * fft.rfft(values, size), size)[..., : time.size]

        return LinearMap.between(
            space, output, lambda x: turned(x, turns).reshape(output.shape), lambda y: turned(y, turns.conj()).sum(0)
        )
