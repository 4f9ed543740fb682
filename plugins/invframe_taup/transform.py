"""The plane-wave decomposition of a gather over flat layers."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat
from scipy import fft, sparse

from invframe import Array, Axis, Context, InputError, LinearMap, OperatorPart, Reference, Space, register, warn
from invframe_taup.rays import fade

# The half-length of the windowed sinc with which the nearest trace is read between its samples.
_SINC_REACH = 4


@register("taup_transform")
class TaupTransform(OperatorPart):
    """Turn a gather (trace, time) into plane waves (slowness, time). Only the size of each offset h counts.

    For a point source S = 2 pi int h J0(w p h) u dh; for a line source S = 2 int cos(w p h) u dh, the slant stack
    of the gather and its mirror image. Either gives the plane-wave response over 2 i w q, where q is the
    vertical slowness at the source.

    Minkoff and Symes (1997) prepare their data with the first.
    """

    linear_in = (("x",),)

    like: Reference
    """The node that gives the axis `slowness`."""
    source: Literal["point", "line"] = "point"
    """point for field data and 3D synthetics; line for 2D synthetics."""
    taper: float = Field(0.2, ge=0, le=1)
    """The fraction of the longest offset over which the far traces fade out."""
    fill_velocity: PositiveFloat | None = None
    """Fill the gap down to zero offset with the nearest trace, moved out at this velocity [m/s]."""
    source_velocity: PositiveFloat | None = None
    """The velocity at the source. With it the result is multiplied by 2 i w q, and keeps the gather's wavelet [m/s]."""
    highest_frequency: PositiveFloat | None = None
    """Leave out the frequencies above it, and warn if the traces are too far apart for it [Hz]."""

    def build(self, context: Context) -> LinearMap:
        space, slowness = context.space(self.inputs["x"]), context.space(self.like).axis("slowness")
        offset = space.header("offset")
        if space.names != (offset.along, "time"):
            raise InputError(f"'{self.inputs['x']}' must be a gather with the axes (trace, time), not {space}")
        time, recorded = space.axis("time"), np.abs(offset.values).astype(float)
        if np.unique(recorded).size < 2:
            raise InputError("the traces all have the same offset; check the offsets with `invframe inspect`")
        spacing, steepest = float(np.median(np.diff(np.unique(recorded)))), float(np.abs(slowness.values).max())
        if steepest * (self.source_velocity or 10.0) >= 1:
            raise InputError(f"no wave leaves the source with a slowness of {steepest:g} s/m; give lower ones, in s/m")
        if self.highest_frequency and 2 * steepest * spacing * self.highest_frequency > 1:
            warn(
                f"with traces {spacing:g} m apart, the highest slowness aliases above {0.5 / steepest / spacing:.0f} Hz"
            )
        nearest = int(recorded.argmin())
        count = round(recorded[nearest] / spacing) if self.fill_velocity else 0
        gap = np.linspace(0, recorded[nearest], count, endpoint=False)
        fill = self._moveout(time, gap, recorded[nearest])
        stack = _Stack(self, time, np.concatenate([recorded, gap]), slowness.values)

        def forward(traces: Array) -> Array:
            return stack.forward(np.vstack([traces, (fill @ traces[nearest]).reshape(count, time.size)]))

        def adjoint(waves: Array) -> Array:
            traces, filled = np.split(stack.adjoint(waves), [recorded.size])
            traces[nearest] += fill.T @ filled.ravel()
            return traces

        return LinearMap.between(space, Space((slowness, time)), forward, adjoint)

    def _moveout(self, time: Axis, offsets: Array, nearest: float) -> sparse.csr_array:
        """Return the matrix that makes traces at `offsets`, end to end, from the one at `nearest`."""
        wanted = np.tile(np.maximum(time.values, 0), offsets.size)
        delays = np.repeat((nearest**2 - offsets**2) / (self.fill_velocity or 1.0) ** 2, time.size)
        read = np.sqrt(wanted**2 + delays)
        spreading = np.divide(read, wanted, out=np.zeros_like(read), where=wanted > 0)
        spreading = np.minimum(spreading, 2.0) ** (1.0 if self.source == "point" else 0.5)  # bounded near t = 0
        place = ((read - time.values[0]) / time.step)[:, None]
        columns = place.astype(int) + np.arange(1 - _SINC_REACH, 1 + _SINC_REACH)
        weights = np.sinc(place - columns) * np.sinc((place - columns) / _SINC_REACH)
        weights *= (spreading / weights.sum(1))[:, None]
        kept = (columns >= 0) & (columns < time.size)
        return sparse.csr_array((weights[kept], (np.nonzero(kept)[0], columns[kept])), (wanted.size, time.size))


class _Stack:
    """The integral over offset, a slowness at a time so that no kernel is stored."""

    def __init__(self, part: TaupTransform, time: Axis, offsets: Array, slowness: Array) -> None:
        from scipy.special import j0

        self.offsets, self.slowness, self.samples = offsets, slowness, time.size
        reach = int(np.abs(slowness).max() * offsets.max() / time.step)
        self.length = fft.next_fast_len(time.size + reach + time.size // 10, real=True)
        frequencies = fft.rfftfreq(self.length, time.step)[: (self.length + 1) // 2]
        self.omega = 2 * np.pi * frequencies[frequencies <= (part.highest_frequency or np.inf)]
        distinct, which, repeats = np.unique(offsets, return_inverse=True, return_counts=True)
        widths = np.convolve(np.diff(distinct), [0.5, 0.5])
        self.wave, weights = np.cos, 2 * widths
        if part.source == "point":
            self.wave, weights = j0, 2 * np.pi * distinct * widths
            weights[0] += np.pi / 6 * distinct[1] ** 2 * (distinct[0] == 0)  # the trapezoid rule's end correction
        if part.taper:
            weights *= fade(distinct, (1 - part.taper) * distinct[-1], part.taper * distinct[-1])[0]
        self.weights, self.filter = (weights / repeats)[which, None], np.ones((1, 1))
        if part.source_velocity:
            self.filter = 2j * self.omega * np.sqrt(part.source_velocity**-2 - slowness[:, None] ** 2)

    def _kernel(self, slowness: float) -> Array:
        return self.wave(slowness * np.outer(self.offsets, self.omega))

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(np.asarray(traces, float), self.length)[:, : self.omega.size]

    def forward(self, traces: Array) -> Array:
        spectra = self._spectra(traces) * self.weights
        waves = np.array([np.sum(self._kernel(each) * spectra, axis=0) for each in self.slowness])
        return fft.irfft(waves * self.filter, self.length)[:, : self.samples]

    def adjoint(self, waves: Array) -> Array:
        spectra = self._spectra(waves) * self.filter.conj()
        traces = sum(self._kernel(each) * spectrum for each, spectrum in zip(self.slowness, spectra, strict=True))
        return fft.irfft(traces * self.weights, self.length)[:, : self.samples]
