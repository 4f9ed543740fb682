"""First-break picks as gathers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invframe import (
    Array,
    Axis,
    Concern,
    Context,
    DataPart,
    Field,
    GatherList,
    Gathers,
    Header,
    InputError,
    Reference,
    Space,
    raise_concern,
    register,
    warn,
)
from invframe_traveltime.stations import ENDS, positions

# No seismic wave is slower or faster [m/s].
_SLOWEST, _FASTEST = 20.0, 15000.0
# Losing this share of the picks is a concern.
_MANY = 0.1


@dataclass(frozen=True)
class Picks:
    """Times [s], the positions of their ends as (pick, 3) [m], and the position of each one's gather."""

    times: Array
    sources: Array
    receivers: Array
    gathers: Array

    @classmethod
    def inverted(cls, context: Context, name: str) -> Picks:
        """Return the picks in the gathers of a node that are not left out, or all those of a table."""
        try:
            gathers = context.gathers(name)
        except InputError:
            table = context.space(name)
            fields = [Field(table.header("time").values, table)]
        else:
            fields = [gathers.read(index) for index in inverted_gathers(context, gathers)]
        times = np.concatenate([field.values for field in fields])
        sources, receivers = (positions((field.space for field in fields), end) for end in ENDS)
        which = np.repeat(np.arange(len(fields)), [field.space.size for field in fields])
        kept = (times > 0) & np.any(sources != receivers, axis=1)
        if not kept.any():
            raise InputError(f"'{name}' has no pick outside the gathers that are left out; leave fewer out")
        return cls(times[kept], sources[kept], receivers[kept], which[kept])

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.receivers - self.sources, axis=1)


def inverted_gathers(context: Context, gathers: Gathers) -> list[int]:
    """Return the positions of the gathers that are not left out."""
    return np.flatnonzero(~np.isin(gathers.axis.values, list(context.left_out()))).tolist() or list(range(len(gathers)))


@register("pick_gathers")
class PickGathers(DataPart):
    """The picks of a table, as a gather of times for each shot; a column `err` becomes a header.

    Shots keep the numbers of a column `shot`, or are numbered from 1 by their x, y and z. Picks at the source are
    passed over, and those that no wave could make, such as a time of 0, are reported and left out.
    """

    picks: Reference
    """A table with the columns source_x, receiver_x and time, and perhaps y and z of both ends."""
    like: Reference | None = None
    """Shot records whose gathers to have, by the column `shot`. One without picks holds a time of 0 at its source."""

    def load(self, context: Context) -> Gathers:
        table = context.space(self.picks)
        times, (sources, receivers) = table.header("time").values, (positions([table], end) for end in ENDS)
        if not np.isfinite([sources, receivers]).all():
            raise InputError(f"some rows of '{self.picks}' lack a coordinate; fill them in or remove them")
        usable = _usable(times, np.linalg.norm(receivers - sources, axis=1))
        if self.like or "shot" in table.headers:
            shots = table.header("shot").values
            if np.any(shots % 1 != 0):
                raise InputError(f"the column shot of '{self.picks}' must hold whole numbers; mend or remove it")
        else:
            shots = np.unique(sources, axis=0, return_inverse=True)[1] + 1
        records = context.gathers(self.like) if self.like else None
        axis = records.axis if records else Axis("shot", np.unique(shots[usable]).astype(int))
        errors = table.headers["err"].values if "err" in table.headers else np.full(times.size, np.nan)
        fields = []
        for index, number in enumerate(axis.values):
            rows = np.flatnonzero(usable & (shots == number))
            if records and not rows.size:
                source = positions([records.space(index)], "source")[:1]
                fields.append(_gather(np.zeros(1), source, source, np.full(1, np.nan)))
            else:
                rows = rows[np.lexsort(receivers[rows].T[::-1])]
                fields.append(_gather(times[rows], sources[rows], receivers[rows], errors[rows]))
        return GatherList(fields, axis)


def _usable(times: Array, distances: Array) -> Array:
    apart = distances > 1e-6 * distances.max()
    usable = apart & (times * _FASTEST > distances) & (times * _SLOWEST < np.maximum(distances, np.median(distances)))
    speeds = f"a speed outside {_SLOWEST:g} to {_FASTEST:g} m/s"
    if not usable.any():
        raise InputError(f"every pick is at its source, or has a time of 0 or {speeds}; check the units")
    message = f"{np.sum(apart & ~usable)} of {times.size} picks have a time of 0 or {speeds}, and are left out."
    if np.mean(apart & ~usable) >= _MANY:
        raise_concern(Concern("data_dropped", message, "Check the picks, their positions and their units."))
    elif np.any(apart & ~usable):
        warn(message)
    return usable


def _gather(times: Array, sources: Array, receivers: Array, errors: Array) -> Field:
    along, across = (receivers - sources).T[:2]
    columns = {"offset": np.copysign(np.hypot(along, across), along)}
    for end, places in zip(ENDS, (sources, receivers), strict=True):
        columns |= {f"{end}_{name}": places[:, column] for column, name in enumerate("xyz")}
    headers = {name: Header("trace", values, "m") for name, values in columns.items()}
    headers |= {"err": Header("trace", errors, "s")} if np.isfinite(errors).any() else {}
    return Field(times, Space((Axis("trace", np.arange(times.size)),), "s", headers))
