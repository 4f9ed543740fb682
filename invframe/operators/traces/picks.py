"""Picks, matched to the traces of a survey."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from invframe.core.concerns import note_dropped
from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.core.registry import register
from invframe.core.settings import Reference
from invframe.io.records.matching import Columns, Matching, align
from invframe.io.records.recording import LENGTHS


class PickFinder:
    """A table of picks, aligned once with all the gathers of a survey.

    Picks are matched by position, along the line or on the map and in boreholes by depth too; without positions, by
    shot and channel. `shift` is the table's x minus the traces' x; if None, it is zero unless another fits far better.
    """

    def __init__(self, picks: Field, survey: list[Space], shift: float | None = None) -> None:
        self._times, traces = picks.space.header("time").values, _columns(survey)
        self._matching, self._tree = _aligned(_columns([picks.space]), traces, shift)
        found = self._matching.nearest(self._tree, self._matching.of_traces(traces)) < self._tree.n
        message = f"{np.sum(~found)} of {found.size} traces have no pick and are left out"
        note_dropped(int(np.sum(~found)), found.size, message, "Pick them, or check the positions of the picks.")

    def times(self, gather: Space) -> Array:
        """Return the pick of each trace of a gather, or NaN where it has none."""
        rows = self._matching.nearest(self._tree, self._matching.of_traces(_columns([gather])))
        return np.append(self._times, np.nan)[rows]


@register("matched_picks")
class MatchedPicks(DataPart):
    """A table of picks with the positions, shots and channels of the traces that they match.

    So they share the traces' line, geometry, topography and datum. Picks that match no trace are left out.
    """

    of: Reference
    """The picks, with the columns source_x and receiver_x or shot and channel, and time."""
    like: Reference
    """The gathers."""
    shift: float | None = None
    """The picks' x minus the traces' x; by default it is detected and reported [m]."""

    def load(self, context: Context) -> Field:
        table, gathers = context.space(self.of), context.gathers(self.like)
        picks, traces = _columns([table]), _columns([gathers.space(index) for index in range(len(gathers))])
        matching, _ = _aligned(picks, traces, self.shift)
        tree = KDTree(matching.of_traces(traces))
        owners = matching.nearest(tree, matching.of_picks(picks))
        rows = np.flatnonzero(owners < tree.n)
        message = f"{owners.size - rows.size} of {owners.size} picks match no trace, and are left out"
        note_dropped(owners.size - rows.size, owners.size, message, "Check `shift` and the positions of both.")
        headers = {name: replace(table.header(name), along="row", values=picks[name][rows]) for name in picks}
        for name in (name for name in (*LENGTHS, "shot", "channel") if name in traces):
            headers[name] = Header("row", traces[name][owners[rows]], "m" if name in LENGTHS else "")
        return Field(headers["time"].values, Space((Axis("row", np.arange(rows.size)),), "s", headers))


def _columns(spaces: list[Space]) -> dict[str, Array]:
    """Return the headers, or the times of a table, that all the spaces have, joined end to end."""
    names = [*spaces[0].headers, *(["time"] if spaces[0].names == ("time",) else [])]
    shared = [name for name in names if all(name in each.headers or name in each.names for each in spaces)]
    return {name: np.concatenate([each.header(name).values for each in spaces]) for name in shared}


def _aligned(picks: Columns, traces: Columns, shift: float | None) -> tuple[Matching, KDTree]:
    """Return how the picks match the traces, and a tree of the picks; refuse them if none does, or two do alike."""
    if "time" not in picks:
        raise InputError(f"the picks need a column time; they have {', '.join(picks)}")
    matching = align(picks, traces, shift)
    tree = KDTree(matching.of_picks(picks))
    if clashes := [pair for pair in tree.query_pairs(matching.tolerance / 10) if np.ptp(picks["time"][list(pair)])]:
        place = ", ".join(f"{name} {picks[name][min(clashes)[0]]:g}" for name in matching.keys)
        raise InputError(f"there are two picks at {place}; remove one, or tell them apart by source_z and receiver_z")
    if np.all(matching.nearest(tree, matching.of_traces(traces)) == tree.n):
        spans = (
            f"{name} spans {_span(picks[name])} in the picks and {_span(traces[header])} in the traces"
            for name, header in matching.keys.items()
        )
        raise InputError(f"no pick matches a trace: {'; '.join(spans)}. Check the units of both, or give `shift`")
    return matching, tree


def _span(values: Array) -> str:
    return f"{values.min():.10g} to {values.max():.10g}"
