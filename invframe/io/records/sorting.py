"""Sorting the traces of a recording into gathers."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from invframe.core.concerns import note_dropped
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.gathers import Gathers
from invframe.core.region import inside
from invframe.io.records.recording import AUXILIARY, FAULTS, LINES, LIVE, Recording

Kind = Literal["shot", "cdp", "receiver", "trace", "inline", "crossline"]
Interval = tuple[float | None, float | None]

_WIDEST_ANGLE = 65  # degrees


def listed(numbers: Array | Sequence[int], most: int = 8) -> str:
    """Return the first few numbers as text."""
    return ", ".join(map(str, numbers[:most])) + (", ..." if len(numbers) > most else "")


def gather_numbers(recording: Recording, kind: Kind) -> Array:
    """Return the number of each trace's gather: from its header, or where that is blank by position, from 1."""
    headers, live = recording.headers, recording.headers["state"] == LIVE
    if kind == "trace":
        distinct = np.unique(headers["cdp"]).size == live.size and headers["cdp"].any()
        return headers["cdp"] if distinct else np.arange(1, live.size + 1)
    if kind in LINES:
        if kind not in headers:
            raise InputError(f"{recording.path} does not number its {kind}s; say where it does with `bytes.{kind}`")
        return headers[kind]
    if kind == "cdp" and set(LINES) <= set(headers):
        bins = 1 + np.unique(headers["inline"] * 2**32 + headers["crossline"], return_inverse=True)[1]
        # Many cubes have no CDP numbers, or repeat a line number in their place.
        lacking = any(np.all(headers["cdp"] == each) for each in (0, headers["inline"], headers["crossline"]))
        if lacking and np.unique(headers["cdp"][live]).size < np.unique(bins[live]).size < live.sum():
            return bins
    if kind != "receiver" and np.ptp(headers[kind][live | ~live.any()]):
        return headers[kind]
    if kind == "cdp":
        if headers["cdp"].any():
            return headers["cdp"]
        coordinates = [(headers[f"source_{axis}"] + headers[f"receiver_{axis}"]) / 2 for axis in "yx"]
    else:
        coordinates = [headers[f"{'source' if kind == 'shot' else kind}_{axis}"] for axis in "yxz"]
    points = np.round(np.stack(coordinates, axis=1), 2) + 0.0
    if live.any():
        # The headers of dead traces are often blank, and must not make gathers of their own.
        points = points[np.flatnonzero(live)[np.maximum(np.cumsum(live) - 1, 0)]]
    numbers = np.unique(points, axis=0, return_inverse=True)[1] + 1
    if kind != "receiver" and numbers.max() > 1:
        warn(
            f"the headers of {recording.path} do not number the {kind}s, so {numbers.max()} are told apart by position"
        )
    elif kind == "shot" and headers["shot"].any():
        return headers["shot"]
    return numbers


def looks_like_angles(headers: dict[str, Array], live: Array) -> bool:
    """Tell whether the offsets of binned traces are degrees: they are small, and no coordinates bear them out."""
    if "offset_word" not in headers or not live.any():
        return False
    words = headers["offset_word"][live]
    apart = any(np.any(headers[f"source_{axis}"][live] != headers[f"receiver_{axis}"][live]) for axis in "xy")
    return bool(np.ptp(words) and np.abs(words).max() <= _WIDEST_ANGLE and not apart)


def likely_kind(recording: Recording) -> Kind:
    """Return the kind of gather that the headers suggest."""
    headers = recording.headers
    live = headers["state"] == LIVE

    def distinct(*names: str) -> int:
        return np.unique(np.stack([headers[name][live] for name in names]), axis=1).shape[1]

    if "angle" in headers:
        return "cdp"
    shots = distinct("shot", "source_x", "source_y")
    if shots < live.sum() and (headers["shot"].any() or headers["offset"].any()):
        return "shot" if shots == distinct("shot") or distinct("cdp") == 1 else "cdp"
    return "cdp" if headers["offset"].any() and distinct("cdp") < live.sum() else "trace"


def report_faults(recording: Recording, rows: Array, fate: str) -> None:
    """Warn of the traces among `rows` that are not live; `fate` says what becomes of them."""
    state = recording.headers["state"][rows]
    faults = [
        f"{np.sum(state == code)} {fault} (number {listed(rows[state == code] + 1)})"
        for code, fault in FAULTS.items()
        if code in state
    ]
    if faults:
        message = f"{np.sum(state != LIVE)} of {rows.size} traces in {recording.path} {fate}: {'; '.join(faults)}"
        lost = int(np.sum((state != LIVE) & (state != AUXILIARY)))
        cure = "Check the file, or name the channels in `mend.skip_channels`."
        note_dropped(lost, rows.size, message, cure) if lost else warn(message)


def cropped(time: Axis, interval: Interval) -> Axis:
    """Return the times within an interval."""
    kept = inside({"time": interval}, Space((time,)))
    if not kept.any():
        raise InputError(f"the traces hold no sample within `time`: they have {time}")
    return Axis(time.name, time.values[kept], time.unit)


class RecordedGathers(Gathers):
    """The live traces among `rows` of a recording, by the gather `numbers` of all its traces.

    Within a gather they run by position, or for a CDP by the size of the offset, whatever their order in the file.
    """

    def __init__(self, recording: Recording, kind: Kind, numbers: Array, rows: Array, interval: Interval) -> None:
        self.recording, self.interval, headers = recording, interval, recording.headers
        report_faults(recording, rows, "are left out")
        live = rows[headers["state"][rows] == LIVE]
        if not live.size:
            raise InputError(f"{recording.path} has no live trace to read; is it the right file?")
        # A dead trace keeps its place in a section, and all the traces of a section share their times.
        self.time = cropped(recording.time_axis(live), interval) if kind == "trace" else None
        kept = rows if kind == "trace" else live
        if (lost := np.setdiff1d(numbers[rows], numbers[kept])).size:
            warn(f"{recording.path} has no live trace in {kind} {listed(lost)}, left out")
        if kind in ("cdp", *LINES):
            spread = headers.get("angle", headers["offset"])[kept]
            keys = [
                spread,
                np.abs(spread),
                *(headers[name][kept] for name in LINES if kind in LINES and name in headers),
            ]
        else:
            keys = [headers[f"{'source' if kind == 'receiver' else 'receiver'}_{axis}"][kept] for axis in "zxy"]
        self.rows = kept[np.lexsort([headers["channel"][kept], *keys, numbers[kept]])]
        labels, firsts = np.unique(numbers[self.rows], return_index=True)
        self.axis, self.bounds = (
            Axis(kind if kind in ("trace", *LINES) else "gather", labels),
            np.append(firsts, kept.size),
        )
        if kind == "shot":
            self._check_sources(firsts)

    def _check_sources(self, firsts: Array) -> None:
        sources = (self.recording.headers[name][self.rows] for name in ("source_x", "source_y"))
        spreads = [np.maximum.reduceat(each, firsts) - np.minimum.reduceat(each, firsts) for each in sources]
        if (moving := self.axis.values[np.hypot(*spreads) > 1]).size:
            warn(
                f"the source moves within shot {listed(moving)} of {self.recording.path}; "
                "choose another `gather`, or say where the shot number is with `bytes`"
            )

    def _members(self, index: int) -> Array:
        position = range(len(self))[index]
        return self.rows[self.bounds[position] : self.bounds[position + 1]]

    def space(self, index: int) -> Space:
        rows = self._members(index)
        return self.recording.space(rows, self.time or cropped(self.recording.time_axis(rows), self.interval))

    def read(self, index: int) -> Field:
        rows, space = self._members(index), self.space(index)
        if (state := self.recording.headers["state"][rows[0]]) != LIVE:
            raise InputError(f"trace {self.axis.values[index]} of {self.recording.path} is left out: {FAULTS[state]}")
        return Field(self.recording.aligned(rows, space.axes[1]), space)
