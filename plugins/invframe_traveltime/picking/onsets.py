"""What single traces say of their first breaks. Every length of time is a share of the arrivals' period."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from invframe import Array, Axis, Field, Space
from invframe_traveltime.picking.cleaning import without_hum, without_padding, without_spikes

Phase = Literal["onset", "peak", "zero_crossing"]

_SAMPLES_A_PERIOD = 24
# A flank this many times steeper than all before it is as clear as any can be.
_CLEAREST = 10.0
# A flank with less than this share of the slopes that follow at once is a precursor, not an arrival.
_PRECURSOR = 0.01
SOUND = (325.0, 355.0)  # m/s, in cold and in hot air
_ROCK = 4000.0  # m/s
# What came before a flank fades by 1/e in so many periods.
_MEMORY = 3
# An arrival shows once it reaches this share of its largest early swing, within these shares of its first lobe.
_VISIBLE, _LEAST, _MOST = 0.125, 0.08, 0.4


class Flanks:
    """The traces [trace, time] of a gather, cleaned, and sampled as coarsely as their `period` [s] allows."""

    def __init__(self, values: Array, time: Axis, period: float) -> None:
        from scipy import ndimage

        stride = max(1, int(period / _SAMPLES_A_PERIOD / time.step))
        self.period, self.step, self.times = period, stride * time.step, time.values[::stride]
        values = without_spikes(without_hum(without_padding(values), time.step), period / 6 / time.step)
        self.values = ndimage.uniform_filter1d(values, stride | 1, mode="nearest")[:, ::stride].astype(np.float32)

    @property
    def faintness(self) -> Array:
        """Minus the logarithm of the range of each trace, which rises with the distance from the source."""
        ranges = np.ptp(self.values, axis=1).astype(float)
        return -np.log(np.maximum(ranges, 1e-9 * ranges.max() + 1e-300))

    def strong_motion(self) -> Array:
        """Return when each trace first swings by a fair share of its largest swing [s]."""
        sizes = np.abs(self.smoothed(self.period / 10, order=1))
        firsts = [
            np.argmax(sizes > share * sizes.max(axis=1, keepdims=True), axis=1) for share in (0.1, 0.15, 0.2, 0.3)
        ]
        return self.times[firsts].mean(axis=0)

    def scores(self, distances: Array, *, air: bool) -> Array:
        """Return how likely each sample is to be the first flank of the first arrival, with the sign of its slope.

        With y the slope of a trace smoothed over a tenth of a period, a flank is an extreme of y. Its score is
        ln(|y| / n), where n is the largest slope that came before, fading with time; between flanks it is zero.
        The trigger counts for little, and with `air` so do weak or short lobes when sound arrives from `distances` [m].
        """
        distances = distances[:, None]
        times, period = self.times, self.period
        slope = self.smoothed(period / 10, order=1)
        sizes = np.abs(slope)
        early, late = air & (times - distances / SOUND[1] > -period / 4), times - distances / SOUND[0]
        ringing = early & (late < period) & (_shorter_runs(slope) * self.step < 0.24 * period)
        sound = early & (late < period / 6) & (sizes < 0.2 * self._largest(sizes, 0, 2))
        instant = np.abs(times) < period / 5
        trigger = instant & (distances > np.sort(distances, axis=0)[:3].max())
        crosstalk = trigger | (np.abs(times) < np.minimum(0.6 * period, distances / _ROCK))
        noise = np.maximum(
            self._earlier(np.where(ringing | sound | crosstalk, 0.2, 1) * sizes, slope), self._floor(sizes)
        )
        noise = np.maximum(noise, _PRECURSOR * self._largest(sizes, 0, 1.25))
        # A lobe has two flanks, and an arrival goes on after them.
        falling = np.where(slope > 0, self._largest(-slope, 0, 0.7), self._largest(slope, 0, 0.7)).clip(0)
        ratio = np.minimum(np.sqrt(sizes * np.minimum(falling, 3 * sizes)), 3 * self._largest(sizes, 0.75, 2)) / noise
        tops = (
            (sizes >= np.roll(sizes, 1, 1))
            & (sizes > np.roll(sizes, -1, 1))
            & ~trigger
            & (times > distances / (2 * _ROCK) - period)
        )
        tops[:, [0, -1]] = tops[distances[:, 0] <= 1e-6 * distances.max()] = False
        score = tops * (np.log(np.clip(ratio, 1, _CLEAREST)) + 0.1 * np.log1p(ratio))
        score *= np.select([ringing, sound | instant], [0.2, 0.5], 1.0)
        before = self._largest(score[:, ::-1], 0.2, 1.5)[:, ::-1]
        return (np.sign(slope) * score / (1 + (before / 1.5) ** 2)).astype(np.float32)

    def samples(self, periods: float) -> int:
        """Return the number of samples, at least one, in so many periods."""
        return max(1, round(periods * self.period / self.step))

    def smoothed(self, width: float, order: int = 0) -> Array:
        """Return the traces, or their slopes a sample, under a Gaussian whose deviation is `width` seconds."""
        from scipy import ndimage

        return ndimage.gaussian_filter1d(self.values, max(width / self.step, 0.6), order=order, mode="reflect")

    def _largest(self, sizes: Array, first: float, last: float) -> Array:
        """Return the largest value from `first` to `last` periods after each time."""
        from scipy import ndimage

        skipped, length = self.samples(first) if first else 0, self.samples(last - first)
        ahead = ndimage.maximum_filter1d(sizes, length, origin=-(length // 2), mode="nearest")
        return ahead[:, np.minimum(np.arange(self.times.size) + skipped, self.times.size - 1)]

    def _earlier(self, sizes: Array, slope: Array) -> Array:
        """Return the largest value before each flank began, which fades with time."""
        fading = np.arange(self.times.size) * self.step / (_MEMORY * self.period)
        with np.errstate(divide="ignore"):
            held = np.exp(np.maximum.accumulate(np.log(sizes) + fading, axis=1) - fading)
        places = np.arange(self.times.size)
        turns = np.maximum.accumulate(np.where(slope * np.roll(slope, 1, 1) <= 0, places - 1, 0), axis=1)
        return np.take_along_axis(held, np.maximum(turns, places - self.samples(0.4)).clip(0), axis=1)

    def _floor(self, sizes: Array) -> Array:
        """Return the noise of each trace where it is quietest; more at first, when little came before to judge by."""
        from scipy import ndimage

        quietest = ndimage.maximum_filter1d(sizes, self.samples(1.5), mode="reflect").min(axis=1, keepdims=True)
        quietest = np.minimum(quietest, 3 * np.percentile(quietest, 25))  # near traces ring to their end
        least = 3e-4 * sizes.max(axis=1, keepdims=True) + np.finfo(np.float32).tiny
        return np.maximum(quietest * (1 + 2 * np.exp((self.times[0] - self.times) / (1.5 * self.period))), least)

    def after(self, places: Array, periods: Array) -> Array:
        """Return the slopes so many periods after each flank, as [trace, time], scaled to its lobe and rising."""
        window = (places[:, None] + np.round(periods * self.period / self.step).astype(int)).clip(
            max=self.times.size - 1
        )
        slopes = np.take_along_axis(self.smoothed(self.period / 20, order=1), window, axis=1)
        return np.sign(slopes[:, :1]) * slopes / (np.abs(slopes[:, periods < 0.6]).max(axis=1)[:, None] + 1e-30)

    def timed(self, places: Array, phase: Phase) -> Array:
        """Return the time of a phase of the lobe whose first flank is at each of `places` [s].

        The onset is where the lobe becomes visible beside the swings that follow it.
        """
        values, slopes = (self.smoothed(self.period / 10, order) for order in (0, 1))
        found = np.zeros(places.size)
        for trace, place in enumerate(places):
            sign = np.sign(slopes[trace, place]) or 1.0
            found[trace] = _phase(sign * values[trace], sign * slopes[trace], place, self.period / self.step, phase)
        return self.times[0] + self.step * found


def _phase(value: Array, slope: Array, flank: int, period: float, phase: Phase) -> float:
    """Return the place of a phase of the lobe that rises through `flank`. Places and `period` are in samples."""
    value = value - value[max(flank - round(0.3 * period), 0) : flank + 1].min()
    peak = _crossing(slope, flank)
    if phase == "onset":
        top, swing = int(peak), np.abs(value[flank : flank + round(0.75 * period) + 1]).max()
        visible = top - _crossing(
            value[top::-1] - np.clip(_VISIBLE * swing, _LEAST * value[top], _MOST * value[top]), 0
        )
        # Noise before a lobe draws it out, but hardly turns the tangent to its flank.
        return max(visible, flank - 1.1 * value[flank] / max(slope[flank], 1e-30))
    if phase == "peak":
        return peak
    return min(_crossing(value, int(peak)), _crossing(-slope, min(int(peak) + 1, slope.size - 1)))


def _crossing(values: Array, first: int) -> float:
    """Return where the values first fall to zero from the sample `first` on."""
    below = np.flatnonzero(values[first:] <= 0)
    if not below.size or not below[0]:
        return first if below.size else values.size - 1
    after = first + int(below[0])
    return after - float(values[after] / (values[after] - values[after - 1]))


def _shorter_runs(slope: Array) -> Array:
    """Return, at each sample, the length of its run of slopes of one sign or of the next run, whichever is less."""
    turns = slope * np.roll(slope, 1, 1) <= 0
    turns[:, 0] = True
    runs = np.cumsum(turns) - 1
    lengths = np.bincount(runs)
    return np.minimum(lengths, np.roll(lengths, -1))[runs].reshape(slope.shape)


def distances_of(space: Space) -> Array:
    """Return the distance from source to receiver of each trace [m]."""
    axes = [axis for axis in "xyz" if {f"source_{axis}", f"receiver_{axis}"} <= space.headers.keys()]
    gaps = [space.header(f"receiver_{axis}").values - space.header(f"source_{axis}").values for axis in axes]
    return np.linalg.norm(gaps, axis=0)


def spectral_period(gathers: Sequence[Field]) -> float:
    """Return a first guess at the period of the first arrivals, from the spectra of the stronger traces [s]."""
    periods = []
    for gather in gathers:
        values, step = gather.values, gather.space.axis("time").step
        power = np.abs(np.fft.rfft(values - values.mean(axis=1, keepdims=True))) ** 2
        strong = power[power.sum(axis=1) >= np.median(power.sum(axis=1))].cumsum(axis=1)
        periods.append(values.shape[1] * step / np.maximum(np.argmax(strong >= 0.7 * strong[:, -1:], axis=1), 2))
    return float(np.median(np.concatenate(periods)))
