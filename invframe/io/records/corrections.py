"""Mending what went wrong in the field, by shot and by channel."""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from invframe.core.errors import InputError
from invframe.core.fields import Array
from invframe.core.settings import Settings
from invframe.io.records.geometry import Headers, signed_offsets
from invframe.io.records.recording import AUXILIARY, LIVE
from invframe.io.records.sorting import listed

Numbers = Annotated[tuple[int, ...], BeforeValidator(lambda value: [value] if isinstance(value, int) else value)]
Channels = Numbers | dict[int, Numbers]


class Cable(Settings):
    """A run of channels."""

    channels: tuple[int, int]
    """The first and the last."""
    shots: Numbers = ()
    """The shots that it recorded; by default all."""


class Corrections(Settings):
    """Corrections to the records of a line. Shots and channels go by the numbers that `invframe inspect` shows."""

    skip_shots: Numbers = ()
    """Shots to leave out."""
    skip_channels: Channels = ()
    """Channels to leave out of every shot, as [5, 6], or of some, as {5: [1, 2, 3]}."""
    source_x: dict[int, float] = {}
    """The true x along the line of misplaced shots, as {18: 77.5} [m]."""
    time_shift: dict[int, float] = {}
    """What to add to the times of a shot, as {7: 0.004} for a trigger that came 4 ms late [s]."""
    reversed_polarity: Channels = ()
    """Channels whose sign to change in every shot, as [5, 6], or in some, as {5: [1, 2, 3]}."""
    reversed_order: Numbers = ()
    """Shots whose channels run the other way along the spread than their headers say."""
    reversed_cables: tuple[Cable, ...] = ()
    """Runs of channels that were laid the other way round, as [{channels: [13, 24]}]."""

    def apply(self, headers: Headers, shots: Array) -> Array:
        """Mend the headers of traces that belong to `shots`, and return which of them are kept."""
        receivers = headers["state"] != AUXILIARY
        for shot in _known(self.reversed_order, shots, "shot", "reversed_order"):
            _reverse(headers, (shots == shot) & receivers)
        for cable in self.reversed_cables:
            ends = _known(cable.channels, headers["channel"], "channel", "reversed_cables")
            within = receivers & (headers["channel"] >= min(ends)) & (headers["channel"] <= max(ends))
            for shot in _known(cable.shots, shots, "shot", "reversed_cables") or np.unique(shots):
                _reverse(headers, (shots == shot) & within)
        for shot in _known(self.source_x, shots, "shot", "source_x"):
            _move_source(headers, shots == shot, self.source_x[shot])
        if self.reversed_order or self.reversed_cables or self.source_x:
            headers["offset"] = signed_offsets(headers)
        if self.time_shift:
            headers["time_shift"] = np.zeros(shots.size)
        for shot in _known(self.time_shift, shots, "shot", "time_shift"):
            length = np.max((headers["step"] * headers["count"])[shots == shot])
            if abs(self.time_shift[shot]) >= length > 0:
                raise InputError(f"`mend.time_shift` moves shot {shot} beyond its {length:g} s; give it in seconds")
            headers["time_shift"][shots == shot] = self.time_shift[shot]
        if self.reversed_polarity:
            headers["polarity"] = np.where(_traces(self.reversed_polarity, headers, shots, "reversed_polarity"), -1, 1)
        skipped = np.isin(shots, _known(self.skip_shots, shots, "shot", "skip_shots"))
        return ~(skipped | _traces(self.skip_channels, headers, shots, "skip_channels"))


def _known(numbers: Iterable[int], present: Array, what: str, key: str) -> list[int]:
    wanted = list(dict.fromkeys(numbers))
    if (missing := np.setdiff1d(np.array(wanted, int), present)).size:
        there = f"they run from {present.min()} to {present.max()}"
        raise InputError(f"`mend.{key}` names {what} {listed(missing)}, which the records lack: {there}")
    return wanted


def _traces(channels: Channels, headers: Headers, shots: Array, key: str) -> Array:
    """Return which traces a list of channels, or a mapping from channels to shots, names."""
    chosen = np.zeros(shots.size, bool)
    for channel in _known(channels, headers["channel"], "channel", key):
        among = np.isin(shots, _known(channels[channel], shots, "shot", key)) if isinstance(channels, dict) else True
        chosen |= (headers["channel"] == channel) & among
    return chosen


def _reverse(headers: Headers, chosen: Array) -> None:
    """Give the first of some channels the place of the last, and so on."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(headers["channel"][rows], kind="stable")]
    for name in headers.keys() & {f"receiver_{each}" for each in ("x", "y", "z", "easting", "northing")}:
        headers[name][rows] = headers[name][rows[::-1]]


def _move_source(headers: Headers, rows: Array, x: float) -> None:
    """Move a source to `x`, up or down the ground that the receivers mark."""
    live = headers["state"] == LIVE
    if live.any():
        places, firsts = np.unique(headers["receiver_x"][live], return_index=True)
        ground = headers["receiver_z"][live][firsts]
        headers["source_z"][rows] += np.interp(x, places, ground) - np.interp(headers["source_x"][rows], places, ground)
    headers["source_x"][rows] = x
