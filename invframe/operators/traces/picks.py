"""Matching picks to traces by the positions of source and receiver."""

import numpy as np
from scipy.spatial import KDTree

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Field, Space

# A pick belongs to a trace within this fraction of the usual distance between neighbouring traces.
_TOLERANCE = 0.2
_CANDIDATE_SOURCES = 200


class PickFinder:
    """A table of picks, aligned once with all the gathers of a survey.

    `shift` is the table's x minus the traces' x; if None, it is zero unless another fits far better.
    """

    def __init__(self, picks: Field, survey: list[Space], shift: float | None = None) -> None:
        self._names = ["source_x", "receiver_x"]
        across = [
            picks.space.headers[name].values for name in ("source_y", "receiver_y") if name in picks.space.headers
        ]
        if len(across) == 2 and np.ptp(across):
            self._names += ["source_y", "receiver_y"]
        self._times = picks.space.header("time").values
        positions, traces = self._positions(picks.space), np.concatenate([self._positions(each) for each in survey])
        distinct = np.unique(traces, axis=0)
        spacing = np.median(KDTree(distinct).query(distinct, 2, p=np.inf)[0][:, 1]) if len(distinct) > 1 else 1.0
        self._tolerance = _TOLERANCE * float(spacing)
        if shift is None:
            shift = self._detect_shift(positions, KDTree(distinct))
        self._tree = KDTree(positions - self._along(shift))
        if clashes := [
            pair for pair in self._tree.query_pairs(self._tolerance / 10) if np.ptp(self._times[list(pair)])
        ]:
            source, receiver = positions[clashes[0][0], :2]
            raise InputError(f"the source at {source:g} m has two picks at {receiver:g} m; remove one")
        missing = np.isnan(self._lookup(traces)).sum()
        if missing == len(traces):
            raise InputError(
                f"no pick matches a trace: the picks' sources span {_span(positions[:, 0])} and their receivers "
                f"{_span(positions[:, 1])}; the traces' span {_span(traces[:, 0])} and {_span(traces[:, 1])}. "
                "Check the units of both, or give `shift`"
            )
        if missing:
            warn(f"{missing} of {len(traces)} traces have no pick and are left out")

    def _positions(self, space: Space) -> Array:
        return np.stack([space.header(name).values for name in self._names], axis=1).astype(float)

    def _along(self, shift: float) -> Array:
        return np.array([shift if name.endswith("_x") else 0.0 for name in self._names])

    def _detect_shift(self, positions: Array, traces: KDTree) -> float:
        def matches(shift: float) -> int:
            distances, _ = traces.query(positions - self._along(shift), p=np.inf, distance_upper_bound=self._tolerance)
            return int(np.isfinite(distances).sum())

        if (unshifted := matches(0.0)) == len(positions):
            return 0.0
        ours, theirs = np.unique(positions[:, 0]), np.unique(traces.data[:, 0])
        ends = np.concatenate([ours[0] - theirs[:_CANDIDATE_SOURCES], ours[:_CANDIDATE_SOURCES] - theirs[0]])
        counts = {float(shift): matches(shift) for shift in np.unique(ends.round(3))}
        best = max(counts, key=counts.__getitem__)
        if 2 * unshifted >= counts[best]:
            if counts[best] == len(positions):
                warn(f"some picks match no trace, but all would with `shift: {best:g}`; give it if it is right")
            return 0.0
        rivals = [
            shift for shift, count in counts.items() if count == counts[best] and abs(shift - best) > self._tolerance
        ]
        if rivals:
            raise InputError(f"the picks' x fit the traces' {best:+g} m and {rivals[0]:+g} m alike; give `shift`")
        warn(f"the picks' x are the traces' x {best:+g} m, and were shifted back; `shift: {best:g}` confirms this")
        return best

    def _lookup(self, positions: Array) -> Array:
        _, rows = self._tree.query(positions, p=np.inf, distance_upper_bound=self._tolerance)
        return np.append(self._times, np.nan)[rows]

    def times(self, gather: Space) -> Array:
        """Return the pick of each trace of a gather, or NaN where it has none."""
        return self._lookup(self._positions(gather))


def _span(values: Array) -> str:
    return f"{values.min():g} to {values.max():g} m"
