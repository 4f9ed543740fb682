"""The shift, phase and stretch that best line a well's synthetic traces up with the data."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe import Array
from invframe_reservoir.calibration.logs import TiedWell

# Shifts are tried in steps of a sample over this.
FINER = 8
PHASES = np.arange(-179.0, 181.0)
# The data's autocorrelation is tapered by a Gaussian of this width, which leaves the wavelet's [s].
_CORRELATED = 0.04
# A stretch is linear between knots about this far apart [s], and changes no interval by more than this share.
_KNOT_SPACING, _MOST_STRAIN = 0.15, 0.06


def zero_phase_wavelet(wells: Sequence[TiedWell], reach: int) -> Array:
    """Return the wavelet of 2 `reach` + 1 samples that has the smoothed amplitude spectrum of the data at the wells."""
    size = fft.next_fast_len(2 * max(wells[0].traces.shape[1], 2 * reach + 1))
    power = sum(np.sum(np.abs(fft.rfft(well.traces * well.compared, size)) ** 2, axis=0) for well in wells)
    lags = fft.fftfreq(size, 1 / size) * wells[0].step
    power = fft.rfft(fft.irfft(power, size) * np.exp(-((lags / _CORRELATED) ** 2) / 2)).real
    wavelet = np.roll(fft.irfft(np.sqrt(np.maximum(power, 0)), size), reach)[: 2 * reach + 1]
    return np.asarray(wavelet * np.hanning(2 * reach + 3)[1:-1] / wavelet[reach])


class Comparison:
    """The analytic zero-phase synthetic s of a well beside its data d, delayed by each of `shifts`.

    For a wavelet of phase p the synthetic is Re(s exp(i p)). `products` holds s(t) d(t + shift), summed over the
    angles, as [time, shift], and `energies` holds d(t + shift)^2 likewise.
    """

    def __init__(self, well: TiedWell, angles: Array, wavelet: Array, most_shift: float) -> None:
        reflectivity, count = well.reflectivity(angles), well.traces.shape[1]
        size = fft.next_fast_len(well.times.size + 2 * wavelet.size)
        pulse = fft.rfft(np.roll(np.pad(wavelet, (0, size - wavelet.size)), -(wavelet.size // 2)))
        samples = np.flatnonzero(well.compared)
        synthetic = fft.ifft(2 * fft.rfft(reflectivity, size) * pulse, size)[:, well.window][:, samples]
        reach = int(most_shift / well.step * FINER + 1e-6)
        size = fft.next_fast_len(count + 2 * reach // FINER + 2)
        fine = FINER * fft.irfft(fft.rfft(well.traces, size), FINER * size)
        indices = FINER * samples[:, None] + np.arange(-reach, reach + 1)
        self.shifts = np.arange(-reach, reach + 1) * well.step / FINER
        self.times = well.times[well.window][samples]
        self.products = np.asarray(
            sum(row[:, None] * trace[indices] for row, trace in zip(synthetic, fine, strict=True))
        )
        self.energies = np.sum(fine**2, axis=0)[indices]
        self.size = float(np.sum(np.abs(synthetic) ** 2) / 2)

    def correlations(self, phases: Array) -> Array:
        """Return the correlation as [phase, shift], for phases in degrees."""
        normalised = self.products.sum(axis=0) / np.maximum(np.sqrt(self.size * self.energies.sum(axis=0)), 1e-300)
        return np.real(np.exp(1j * np.radians(phases))[:, None] * normalised)

    def stretch(self, phase: float) -> tuple[Array, Array]:
        """Return knots in time, and the shifts there of the piecewise linear warp that correlates best.

        Dynamic programming finds the best of all such warps.
        """
        stride = FINER // 4
        middle = self.shifts.size // 2
        kept = np.arange(middle % stride, self.shifts.size, stride)
        shifts, gains = self.shifts[kept], np.real(np.exp(1j * np.radians(phase)) * self.products)
        # The correlation, linearised about no stretch: a warp must not gain by reaching stronger events.
        gains = gains - self.energies * gains[:, middle].sum() / (2 * self.energies[:, middle].sum())
        knots = np.linspace(self.times[0], self.times[-1], max(round(np.ptp(self.times) / _KNOT_SPACING), 1) + 1)
        allowed = np.abs(shifts[:, None] - shifts) <= _MOST_STRAIN * (knots[1] - knots[0])
        place = np.interp(self.times, knots, np.arange(knots.size))
        totals, choices = np.zeros(kept.size), []
        for segment in range(knots.size - 1):
            rows = np.flatnonzero(np.minimum(place.astype(int), knots.size - 2) == segment)
            share = (place[rows] - segment)[:, None, None]
            paths = np.rint((1 - share) * kept[:, None] + share * kept).astype(int)
            scores = np.where(allowed, totals[:, None] + gains[rows[:, None, None], paths].sum(axis=0), -np.inf)
            totals = scores.max(axis=0)
            choices.append(scores.argmax(axis=0))
        path = [int(totals.argmax())]
        for before in reversed(choices):
            path.append(int(before[path[-1]]))
        return knots, shifts[path[::-1]]


def phase_scores(comparisons: Sequence[Comparison]) -> Array:
    """Return for each of PHASES the wells' mean correlation, each at its best shift and weighed by its length."""
    best = [each.correlations(PHASES).max(axis=1) for each in comparisons]
    return np.asarray(np.average(best, axis=0, weights=[each.times.size for each in comparisons]))
