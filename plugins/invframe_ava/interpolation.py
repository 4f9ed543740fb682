"""Placing spikes between the samples of a trace, and reading a trace there, with an 8-point windowed sinc."""

import numpy as np

from invframe import Array, Axis, compiled

_TAPS, _FRACTIONS, _KAISER = 8, 2048, 5.5


def _sinc_table() -> Array:
    distance = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
    return np.sinc(distance) * np.i0(_KAISER * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(_KAISER)


_TABLE = _sinc_table()


class Interpolation:
    """Joins values at `times` (trace, point) with traces on the axis `time`. Traces are zero beyond their ends."""

    def __init__(self, times: Array, time: Axis) -> None:
        places = np.clip((times - time.values[0]) / time.step, -_TAPS // 2, time.size + _TAPS // 2 - 1)
        self.size = time.size
        self._ticks = np.rint((places + _TAPS // 2 + 1) * _FRACTIONS).astype(np.uint32)

    def scatter(self, spikes: Array) -> Array:
        """Return the traces that hold a band-limited spike of each of these heights."""
        padded = np.zeros((len(spikes), self.size + 2 * _TAPS))
        _scatter(np.ascontiguousarray(spikes, float), self._ticks, _TABLE, padded)
        return padded[:, _TAPS:-_TAPS]

    def read(self, traces: Array) -> Array:
        """Return the traces' values at the times: the adjoint of `scatter`."""
        padded = np.zeros((len(traces), self.size + 2 * _TAPS))
        padded[:, _TAPS:-_TAPS] = traces
        return _read(padded, self._ticks, _TABLE)


@compiled(fastmath=True)
def _scatter(spikes: Array, ticks: Array, table: Array, padded: Array) -> None:
    # Neighbouring spikes overlap; taking every eighth in turn spares each store from waiting on the last.
    for trace in range(ticks.shape[0]):
        for phase in range(_TAPS):
            for point in range(phase, ticks.shape[1], _TAPS):
                tick, height = np.uint64(ticks[trace, point]), spikes[trace, point]
                first, fraction = tick // np.uint64(_FRACTIONS), tick % np.uint64(_FRACTIONS)
                for tap in range(_TAPS):
                    padded[trace, first + np.uint64(tap)] += height * table[fraction, tap]


@compiled(fastmath=True)
def _read(padded: Array, ticks: Array, table: Array) -> Array:
    values = np.empty(ticks.shape)
    for trace in range(ticks.shape[0]):
        for point in range(ticks.shape[1]):
            tick, total = np.uint64(ticks[trace, point]), 0.0
            first, fraction = tick // np.uint64(_FRACTIONS), tick % np.uint64(_FRACTIONS)
            for tap in range(_TAPS):
                total += padded[trace, first + np.uint64(tap)] * table[fraction, tap]
            values[trace, point] = total
    return values
