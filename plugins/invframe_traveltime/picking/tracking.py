"""Following the first break from trace to trace, by dynamic programming on the scores of the flanks."""

from collections.abc import Sequence

import numpy as np

from invframe import Array
from invframe_traveltime.picking.curves import MeanCurve, distance_classes
from invframe_traveltime.picking.onsets import Flanks


def _widened(score: Array, samples: int) -> Array:
    """Return the positive scores, each spread over a triangle that reaches so many samples either way."""
    wide = score.clip(0)
    for lag in range(1, samples):
        wide[:, lag:] = np.maximum(wide[:, lag:], (1 - lag / samples) * score[:, :-lag])
        wide[:, :-lag] = np.maximum(wide[:, :-lag], (1 - lag / samples) * score[:, lag:])
    return wide


def stacked_curve(gathers: Sequence[Flanks], scores: Sequence[Array], distances: Sequence[Array]) -> MeanCurve:
    """Return the curve with the most score, over all shots, along which time rises and the mean speed does too."""
    period, every = gathers[0].period, np.concatenate(distances)
    times = np.arange(0, max(each.times[-1] for each in gathers), period / 8)
    classes = distance_classes(every)
    label = np.zeros(every.size, int)
    for number, rows in enumerate(classes):
        label[rows] = number
    stack = np.zeros((len(classes), times.size))
    labels = np.split(label, np.cumsum([each.size for each in distances])[:-1])
    for flanks, score, own in zip(gathers, scores, labels, strict=True):
        samples = np.searchsorted(flanks.times, times).clip(max=flanks.times.size - 1)
        np.add.at(stack, own, _widened(score, flanks.samples(0.5))[:, samples])
    middles = np.array([np.median(every[rows]) for rows in classes])
    sizes = np.array([[rows.size] for rows in classes])
    stack /= sizes
    # What many traces show beforehand, however faintly, speaks against a later arrival.
    earlier = np.maximum.accumulate(stack - np.median(stack, axis=1, keepdims=True), axis=1).clip(0)
    stack = np.sqrt(sizes) * (stack - np.pad(earlier, ((0, 0), (8, 0)))[:, : times.size])
    total, steps = stack[0], []
    for gain, near, far in zip(stack[1:], middles[:-1], middles[1:], strict=True):
        first = np.searchsorted(times, (times - period / 4) * near / far)
        steps.append([low + total[low : high + 2].argmax() for high, low in enumerate(first)])
        total = total[steps[-1]] + gain
    path = [int(total.argmax())]
    for step in reversed(steps):
        path.append(step[path[-1]])
    return MeanCurve(middles, np.maximum.accumulate(times[path[::-1]]))


def follow(flanks: Flanks, score: Array, usual: Array) -> Array:
    """Return the sample on each trace of the path with the most score that keeps near the shape of `usual` [s]."""
    period, count = flanks.period, flanks.times.size
    gains = _widened(score, flanks.samples(0.15))
    gains -= 0.2 * np.abs(flanks.times - usual[:, None]) / (period + 0.2 * np.abs(usual[:, None]))
    moves = np.diff(usual)
    costs = 0.5 * flanks.step / (0.25 * period + 0.4 * np.abs(moves))
    shifts, places = np.diff(np.round(usual / flanks.step)).astype(int), np.arange(count)
    totals = [gains[0]]
    for gain, cost, shift in zip(gains[1:], costs, shifts, strict=True):
        ramp = cost * places
        later = np.maximum.accumulate(totals[-1] + ramp) - ramp
        earlier = np.maximum.accumulate((totals[-1] - ramp)[::-1])[::-1] + ramp
        totals.append(np.maximum(later, earlier)[(places - shift).clip(0, count - 1)] + gain)
    path = [int(totals[-1].argmax())]
    for total, cost, shift in zip(totals[-2::-1], costs[::-1], shifts[::-1], strict=True):
        path.append(int(np.argmax(total - cost * np.abs(path[-1] - shift - places))))
    return np.array(path[::-1])


def best_near(flanks: Flanks, score: Array, times: Array, leeway: Array) -> tuple[Array, Array]:
    """Return the sample and the score of each trace's best flank, at a cost of 1 for lying `leeway` from `times`."""
    away = np.abs(flanks.times - times[:, None]) / leeway[:, None]
    merit = np.where((score > 0) & (away < 2), score - away**2, -np.inf)
    places, traces = merit.argmax(axis=1), np.arange(len(score))
    return places, np.where(np.isfinite(merit[traces, places]), score[traces, places], 0.0)
