"""Matching picks to traces, by the positions of source and receiver or by shot and channel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array

Columns = Mapping[str, Array]

_NUMBERS = {"source": "shot", "receiver": "channel"}
_ON_MAP = {"x": "easting", "y": "northing"}
# A pick belongs to a trace within this fraction of the usual distance between neighbouring traces.
_TOLERANCE = 0.2
_CANDIDATE_SOURCES = 200


@dataclass(frozen=True)
class Matching:
    """How picks meet traces: `keys` pairs each column of the picks that counts with a header of the traces.

    `shift` is the picks' x minus the traces' x, and `tolerance` how far a pick may lie from its trace.
    """

    keys: Mapping[str, str]
    tolerance: float
    shift: float = 0.0

    def of_picks(self, picks: Columns) -> Array:
        """Return a point for each pick, as (pick, key)."""
        return np.stack([self._scaled(key, picks[key] - self.shift * key.endswith("_x")) for key in self.keys], axis=1)

    def of_traces(self, traces: Columns) -> Array:
        """Return a point for each trace, as (trace, key)."""
        return np.stack([self._scaled(key, traces[header]) for key, header in self.keys.items()], axis=1)

    def nearest(self, tree: KDTree, points: Array) -> Array:
        """Return the row of the tree that each point matches, or the tree's size where none does."""
        return tree.query(points, p=np.inf, distance_upper_bound=self.tolerance)[1]

    def count(self, picks: Columns, traces: KDTree) -> int:
        """Return how many picks match one of the traces."""
        return int(np.sum(self.nearest(traces, self.of_picks(picks)) < traces.n))

    def _scaled(self, key: str, values: Array) -> Array:
        """Return coordinates in which numbers that differ never match, nor does a position that is missing."""
        return np.nan_to_num(values, nan=1e15) * (10.0 * self.tolerance if key in _NUMBERS.values() else 1.0)


def align(picks: Columns, traces: Columns, shift: float | None = None, key: str = "shift") -> Matching:
    """Return the matching that pairs most picks with traces, along their line or on the map.

    Without a `shift` it is zero unless another fits far better; `key` is where the user can state it.
    """
    frames = [_keys(picks, traces, {})]
    if "source_easting" in traces and any(name.endswith("_y") for name in picks):
        frames.append(_keys(picks, traces, _ON_MAP))
    choices = [Matching(keys, _tolerance(keys, traces), shift or 0.0) for keys in frames]
    trees = [KDTree(np.unique(each.of_traces(traces), axis=0)) for each in choices]
    best = int(np.argmax([each.count(picks, tree) for each, tree in zip(choices, trees, strict=True)]))
    if shift is None and not best and any(name.endswith("_x") for name in frames[0]):
        return _shifted(choices[0], picks, traces, trees[0], key)
    return choices[best]


def _keys(picks: Columns, traces: Columns, renamed: Mapping[str, str]) -> dict[str, str]:
    """Return the columns that tell the stations of each end apart: its x, or else its number, and y and z if needed."""
    keys = {}
    for end, number in _NUMBERS.items():
        if f"{end}_x" in picks:
            keys[f"{end}_x"] = f"{end}_{renamed.get('x', 'x')}"
        elif number in picks and number in traces:
            keys[number] = number
        else:
            raise InputError(f"the picks need a column {end}_x or {number}; they have {', '.join(picks)}")
    placed = [end for end in _NUMBERS if f"{end}_x" in keys]
    across = [f"{end}_y" for end in placed if f"{end}_y" in picks and f"{end}_y" in traces]
    if across and (renamed or np.ptp(np.nan_to_num([picks[name] for name in across]))):
        keys |= {name: name[:-1] + renamed.get("y", "y") for name in across}
    for end in placed:
        plan = [traces[header] for name, header in keys.items() if name.startswith(end)]
        if (depth := f"{end}_z") in picks and depth in traces and _in_boreholes(plan, traces[depth]):
            keys[depth] = depth
    return keys


def _in_boreholes(plan: list[Array], depths: Array) -> bool:
    """Tell whether stations lie farther apart in depth than on the map."""
    stations = np.unique(np.stack([*plan, depths], axis=1).round(3), axis=0)
    if len(stations) < 2:
        return False
    gaps = np.abs(stations - stations[KDTree(stations).query(stations, 2)[1][:, 1]])
    return bool(np.mean(gaps[:, -1] > 2 * gaps[:, :-1].max(axis=1)) > 0.2)


def _tolerance(keys: Mapping[str, str], traces: Columns) -> float:
    placed = [traces[header] for key, header in keys.items() if key not in _NUMBERS.values()]
    distinct = np.unique(np.stack(placed, axis=1), axis=0) if placed else np.zeros((1, 1))
    spacing = np.median(KDTree(distinct).query(distinct, 2, p=np.inf)[0][:, 1]) if len(distinct) > 1 else 1.0
    return _TOLERANCE * float(spacing)


def _shifted(plain: Matching, picks: Columns, traces: Columns, tree: KDTree, key: str) -> Matching:
    along = next(name for name in plain.keys if name.endswith("_x"))
    if (unshifted := plain.count(picks, tree)) == len(picks[along]):
        return plain
    ours, theirs = np.unique(picks[along]), np.unique(traces[along])
    ends = np.concatenate([ours[0] - theirs[:_CANDIDATE_SOURCES], ours[:_CANDIDATE_SOURCES] - theirs[0]])
    trials = {float(shift): Matching(plain.keys, plain.tolerance, float(shift)) for shift in np.unique(ends.round(3))}
    counts = {shift: each.count(picks, tree) for shift, each in trials.items()}
    best = max(counts, key=counts.__getitem__)
    if 2 * unshifted >= counts[best]:
        if counts[best] == len(picks[along]):
            warn(f"some picks match no trace, but all would with `{key}: {best:g}`; give it if it is right")
        return plain
    rivals = [shift for shift, count in counts.items() if count == counts[best] and abs(shift - best) > plain.tolerance]
    if rivals:
        raise InputError(f"the picks' x fit the traces' {best:+g} m and {rivals[0]:+g} m alike; give `{key}`")
    moved = "were shifted back" if key == "shift" else "the topography of their file was shifted back"
    warn(f"the picks' x are the traces' x {best:+g} m, and {moved}; `{key}: {best:g}` confirms this")
    return trials[best]
