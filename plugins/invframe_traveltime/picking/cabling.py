"""Runs of channels that were laid the wrong way round, as when one cable of a spread is reversed."""

from collections.abc import Sequence

import numpy as np

from invframe import Array
from invframe_traveltime.picking.curves import MeanCurve, Shot

# The evidence, as a natural logarithm of odds, that a reversed run needs.
_ODDS = 25.0


def reversed_run(times: Sequence[Shot], faintness: Sequence[Shot], period: float) -> range:
    """Return the run of traces, short of the whole spread, that fits clearly better if reversed; it may be empty.

    The shots share one spread. `times` are those of strong motion, and `faintness` is minus the log of its size.
    """
    count = times[0].receivers.size
    costs = _costs(times, period / 15) + _costs(faintness, 0.15)
    gains = np.einsum("sii->si", costs)[:, :, None] - costs
    best: tuple[float, int, int] = (0.0, 0, 0)
    for middle in range(1, 2 * count - 2):  # first + last
        firsts = np.arange((middle - 1) // 2, max(middle - count, -1), -1)
        runs = np.cumsum(gains[:, firsts, middle - firsts] + gains[:, middle - firsts, firsts], axis=1)
        # A cable is reversed for all its shots, so the one that gains most, which may be misplaced, has no say.
        totals = runs.sum(axis=0) - runs.max(axis=0)
        best = max(best, (float(totals.max()), int(firsts[totals.argmax()]), middle - int(firsts[totals.argmax()])))
    gain, first, last = best
    return range(first, last + 1) if gain > _ODDS and last - first < 0.8 * count else range(0)


def _costs(shots: Sequence[Shot], finest: float) -> Array:
    """Return [shot, trace, place]: minus the log likelihood that a trace was recorded at each place of the spread."""
    curve = MeanCurve.of(shots)
    values, usual = np.stack([shot.times for shot in shots]), np.stack([curve(shot.distances) for shot in shots])
    values = values - np.median(values - usual, axis=1, keepdims=True)
    scatter = max(float(np.median(np.abs(values - usual))), finest)
    return np.log1p(((values[:, :, None] - usual[:, None]) / scatter) ** 2 / 2)
