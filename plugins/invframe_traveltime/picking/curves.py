"""Time-distance curves: that of a whole line, and what shots say of each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe import Array

_BINS = 24


@dataclass(frozen=True, eq=False)
class Shot:
    """The times [s] of one source at receivers along a line [m], which rise. NaN stands where there is no time."""

    source: float
    receivers: Array
    times: Array

    @property
    def distances(self) -> Array:
        return np.abs(self.receivers - self.source)


@dataclass(frozen=True, eq=False)
class MeanCurve:
    """The usual time [s] at each distance [m], straight beyond its ends."""

    distances: Array
    times: Array

    @classmethod
    def through(cls, distances: Array, times: Array) -> "MeanCurve":
        """Return the rising curve through the median times of classes of distance."""
        from scipy.optimize import isotonic_regression

        known = np.isfinite(times)
        distances, times = distances[known], times[known]
        classes = distance_classes(distances)
        middles, medians = ([np.median(each[rows]) for rows in classes] for each in (distances, times))
        return cls(np.array(middles), isotonic_regression(medians, weights=[rows.size for rows in classes]).x)

    @classmethod
    def of(cls, shots: Sequence[Shot]) -> "MeanCurve":
        """Return the curve of all the times of a line."""
        return cls.through(np.concatenate([s.distances for s in shots]), np.concatenate([s.times for s in shots]))

    def __call__(self, distances: Array) -> Array:
        known, times = self.distances, self.times
        inside = np.interp(distances, known, times)
        if known.size < 2:
            return inside
        back = max(known.size - 4, 0)
        far = (times[-1] - times[back]) / (known[-1] - known[back])
        near = (times[1] - times[0]) / (known[1] - known[0])
        return inside + far * np.maximum(distances - known[-1], 0) + near * np.minimum(distances - known[0], 0)


def distance_classes(distances: Array) -> list[Array]:
    """Return the members of classes of distance, which widen with it, from the nearest to the farthest."""
    labels = np.floor(_BINS * np.sqrt(distances / (distances.max() or 1.0))).clip(max=_BINS - 1)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def spacing_of(receivers: Sequence[Array]) -> float:
    """Return the usual distance between the neighbouring receivers of a shot [m]."""
    gaps = np.concatenate([np.diff(np.unique(each)) for each in receivers])
    return float(np.median(gaps)) if gaps.size else 1.0


def time_at(shot: Shot, places: Array, curve: MeanCurve, reach: float) -> Array:
    """Return a shot's times at any places, following `curve` between its receivers; NaN beyond `reach` of a time."""
    known = np.isfinite(shot.times)
    if not known.any():
        return np.full(np.shape(places), np.nan)
    receivers, excess = shot.receivers[known], (shot.times - curve(shot.distances))[known]
    after = np.searchsorted(receivers, places)
    gaps = [np.abs(receivers[each.clip(0, receivers.size - 1)] - places) for each in (after - 1, after)]
    times = np.interp(places, receivers, excess) + curve(np.abs(places - shot.source))
    return np.where(np.minimum(*gaps) <= reach, times, np.nan)


def reciprocal_differences(shots: Sequence[Shot], curve: MeanCurve) -> Array:
    """Return [a, b], the time from shot a to the place of b less that from b to the place of a; NaN if not known."""
    sources, spacing = np.array([shot.source for shot in shots]), spacing_of([shot.receivers for shot in shots])
    times = np.stack([time_at(shot, sources, curve, 0.75 * spacing) for shot in shots])
    return np.where(np.abs(sources - sources[:, None]) > 1.5 * spacing, times - times.T, np.nan)


def shot_delays(differences: Array) -> Array:
    """Return the delay d of each shot with differences[a, b] = d[a] - d[b], by median polish; most are near zero."""
    paired = np.isfinite(differences).any(axis=1)
    delays = np.zeros(len(differences))
    for _ in range(4 if paired.any() else 0):
        # The worst shot goes first, so that its partners do not take a share of its delay.
        for shot in np.argsort(-np.abs(median(differences + delays, axis=1, empty=0.0))):
            delays[shot] = median(differences[shot] + delays, empty=0.0)
        delays[paired] -= np.median(delays[paired])
    return delays


def median(values: Array, axis: int = 0, empty: float = np.nan) -> Array:
    """Return the median of the values that are not NaN, or `empty` where there is none."""
    if not values.shape[axis]:
        return np.full(np.delete(values.shape, axis), empty)
    ordered, count = np.sort(values, axis=axis), np.sum(~np.isnan(values), axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, place, axis) for place in (np.maximum(count - 1, 0) // 2, count // 2))
    return np.where(count > 0, (low + high) / 2, empty).squeeze(axis)


def from_neighbours(excess: Array) -> Array:
    """Return [estimate, trace]: each value as the two values before it and the two after it give it."""
    padded = np.pad(excess, 2, constant_values=np.nan)
    second, first, next_, last = (padded[start : start + excess.size] for start in (0, 1, 3, 4))
    return np.stack([first, next_, (first + next_) / 2, (2 * first + last) / 3, (second + 2 * next_) / 3])


def from_other_shots(shots: Sequence[Shot], curve: MeanCurve) -> list[Array]:
    """Return [estimate, trace] for each shot: its times as the nearest shots and its reciprocals give them.

    The curves of two shots run parallel over a common refractor, whatever the delays of shots and receivers.
    """
    sources, spacing = np.array([shot.source for shot in shots]), spacing_of([shot.receivers for shot in shots])
    delays, order = shot_delays(reciprocal_differences(shots, curve)), np.argsort(sources)
    arriving = np.stack([time_at(shot, sources, curve, 0.75 * spacing) for shot in shots]) - delays[:, None]
    estimates = []
    for index, shot in enumerate(shots):
        rows = []
        nearest = [each for each in np.argsort(np.abs(sources - shot.source)) if each != index][:4]
        for other in (shots[each] for each in nearest):
            theirs = time_at(other, shot.receivers, curve, 0.25 * spacing)
            theirs += curve(shot.distances) - curve(np.abs(shot.receivers - other.source))
            theirs[(shot.receivers - shot.source) * (shot.receivers - other.source) <= 0] = np.nan
            rows.append(theirs + median(from_neighbours(shot.times - theirs)))
        reciprocal = Shot(shot.source, sources[order], arriving[order, index] + delays[index])
        rows += 2 * [time_at(reciprocal, shot.receivers, curve, 0.75 * spacing)]
        estimates.append(np.stack(rows))
    return estimates
