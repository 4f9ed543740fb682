"""Series along time: resampling without aliasing, smoothing across gaps, and banded matrices."""

import numpy as np

from invframe import Array

# The interpolating sinc is cut off this many samples from its centre.
LOBES = 6
# Logs are first averaged over cells this many times finer than the samples.
_FINER = 8
# They then keep frequencies up to about this share of Nyquist's.
_KEPT = 0.8
# A banded matrix is applied in blocks of this many rows.
_BLOCK = 64


def lanczos(distance: Array) -> Array:
    """Return the weight of a sample that lies `distance` samples away, for band-limited interpolation."""
    return np.where(np.abs(distance) < LOBES, np.sinc(distance) * np.sinc(distance / LOBES), 0.0)


def interpolation(known: Array, wanted: Array, step: float) -> Array:
    """Return the matrix [wanted, known] that interpolates an even series, without what `step` cannot hold."""
    own = known[1] - known[0]
    coarser = max(own, step)
    return lanczos((wanted[:, None] - known) / coarser) * own / coarser


def downsampled(times: Array, values: Array, wanted: Array) -> Array:
    """Return a log, known at uneven `times`, at the even `wanted` times without aliasing. Its end values hold."""
    fine, reach = (wanted[1] - wanted[0]) / _FINER, int(LOBES * _FINER / _KEPT)
    edges = wanted[0] + fine * (np.arange(-reach, _FINER * (wanted.size - 1) + reach + 2) - 0.5)
    knots = np.union1d(times, edges[[0, -1]])
    held = np.interp(knots, times, values)
    integral = np.append(0.0, np.cumsum(np.diff(knots) * (held[1:] + held[:-1]) / 2))
    kernel = lanczos(_KEPT * np.arange(-reach, reach + 1) / _FINER)
    return np.convolve(np.diff(np.interp(edges, knots, integral)) / fine, kernel / kernel.sum(), "valid")[::_FINER]


def gaussian_width(frequency: float, step: float) -> float:
    """Return the standard deviation, in samples, of the Gaussian that passes half the amplitude at `frequency`."""
    return float(np.sqrt(np.log(2) / 2) / (np.pi * frequency * step))


def smoothed(values: Array, known: Array, width: float) -> tuple[Array, Array]:
    """Return the Gaussian mean of the `known` samples of [row, time], and the share of its weight that they have.

    `width` is the Gaussian's standard deviation in samples. Far from any known sample the means are interpolated.
    """
    from scipy.ndimage import gaussian_filter1d

    share = gaussian_filter1d(known.astype(float), width, mode="constant")
    sums, samples = gaussian_filter1d(values * known, width, mode="constant"), np.arange(known.size)
    return np.stack([np.interp(samples, samples[known], row[known] / share[known]) for row in sums]), share


class Banded:
    """A banded matrix for each row of [place, row, time], as dense blocks: faster than a Fourier transform."""

    def __init__(self, matrices: list[Array]) -> None:
        self.size, self.blocks = len(matrices[0]), []
        for row, matrix in enumerate(matrices):
            for first in range(0, self.size, _BLOCK):
                outputs = slice(first, first + _BLOCK)
                touched = np.flatnonzero(matrix[outputs].any(axis=0))
                inputs = slice(touched[0], touched[-1] + 1) if touched.size else slice(0)
                self.blocks.append((row, outputs, inputs, np.ascontiguousarray(matrix[outputs, inputs].T)))

    def __call__(self, values: Array) -> Array:
        result = np.empty((*values.shape[:2], self.size))
        for row, outputs, inputs, block in self.blocks:
            np.matmul(values[:, row, inputs], block, out=result[:, row, outputs])
        return result
