"""The depth-to-frequency kernel E = exp(-2 i w tau - g(w) alpha), and the sums over it."""

import functools

import numpy as np

from invframe import Array, compiled


def decay(omega: Array, reference: float) -> Array:
    """Return g = w (1 - (2 i / pi) ln(w / w0)) for w >= 0: constant-Q loss and the dispersion that goes with it."""
    return omega * (1 - 2j / np.pi * np.log(np.where(omega > 0, omega, reference) / reference))


class Kernel:
    """E for every slowness, depth and frequency. Only the first `live` depths of each slowness count."""

    def __init__(self, tau: Array, alpha: Array, live: Array, omega: Array, reference: float, dtype: str) -> None:
        self.live = live
        self.table = _table(tau.tobytes(), alpha.tobytes(), tuple(live.tolist()), omega.tobytes(), reference, dtype)

    def synthesise(self, amplitudes: Array) -> Array:
        """Return the sum over depth of E times real amplitudes, with the axes (slowness, frequency)."""
        size = np.abs(amplitudes).max() or 1.0  # keeps any unit within single precision's range
        sums = _sum_depths(self.table, self.live, np.ascontiguousarray(amplitudes / size, self.table.dtype))
        return (sums.astype(float) * size).view(complex)

    def analyse(self, spectra: Array) -> Array:
        """Return the adjoint of `synthesise`."""
        parts = np.ascontiguousarray(spectra, complex).view(float)
        size = np.abs(parts).max() or 1.0
        return _sum_frequencies(self.table, self.live, (parts / size).astype(self.table.dtype)) * size


@functools.lru_cache(maxsize=2)
def _table(tau: bytes, alpha: bytes, live: tuple[int, ...], omega: bytes, reference: float, dtype: str) -> Array:
    """Return E with real and imaginary parts interleaved. It is remembered, as most solves hold the velocity."""
    frequencies = np.frombuffer(omega)
    rates = decay(frequencies, reference)
    paths = np.stack([np.frombuffer(tau), np.frombuffer(alpha)], axis=1).reshape(len(live), -1, 2).astype(dtype)
    turning, losing = np.array([-2 * frequencies, -rates.imag], dtype), -rates.real.astype(dtype)
    table = np.zeros((*paths.shape[:2], 2 * frequencies.size), dtype)
    for rows, path, count in zip(table, paths, live, strict=True):
        phase, size = path[:count] @ turning, np.exp(path[:count, 1:] * losing)
        np.multiply(size, np.cos(phase), out=rows[:count, 0::2])
        np.multiply(size, np.sin(phase), out=rows[:count, 1::2])
    return table


@compiled(fastmath=True)
def _sum_depths(table: Array, live: Array, amplitudes: Array) -> Array:
    sums = np.zeros((table.shape[0], table.shape[2]), table.dtype)
    for trace in range(table.shape[0]):
        total = sums[trace]
        for depth in range(live[trace]):
            row, amplitude = table[trace, depth], amplitudes[trace, depth]
            for index in range(row.size):
                total[index] += amplitude * row[index]
    return sums


@compiled(fastmath=True)
def _sum_frequencies(table: Array, live: Array, parts: Array) -> Array:
    sums = np.zeros(table.shape[:2])
    for trace in range(table.shape[0] - 1, -1, -1):  # what was summed over depth last is still in the cache
        weights = parts[trace]
        for depth in range(live[trace]):
            row, total = table[trace, depth], table.dtype.type(0)
            for index in range(row.size):
                total += row[index] * weights[index]
            sums[trace, depth] = total
    return sums
