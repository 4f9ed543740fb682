"""Traces as their files hold them, before they are placed and sorted into gathers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Header, Space

POSITIONS = ("source_x", "source_y", "source_z", "receiver_x", "receiver_y", "receiver_z")
LENGTHS = (*POSITIONS, "offset")
NUMBERS = ("shot", "cdp", "channel")
LINES = ("inline", "crossline")
ON_MAP = ("source_easting", "source_northing", "receiver_easting", "receiver_northing")
"""The coordinates that the file gave, where x and y are now others."""
OPTIONAL = {**dict.fromkeys((*LINES, "component"), ""), "angle": "degree", "cdp_x": "m", "cdp_y": "m"}
"""The units of the headers that a gather has only if its file does."""

LIVE, DEAD, NOT_FINITE, AUXILIARY = range(4)
FAULTS = {DEAD: "dead", NOT_FINITE: "with samples that are not finite", AUXILIARY: "auxiliary"}

# Files are read in pieces of about this many samples.
CHUNK = 2**20
_LONGEST_TRACE = 2**24
_LARGEST_SAMPLE = float(np.finfo(np.float32).max)


class Recording(ABC):
    """The traces of a file or folder: headers in memory, samples on disk.

    `headers` has a value a trace for each of `LENGTHS` [m] and `NUMBERS`, and for `burial` (the source's depth
    below the ground [m]), `start` and `step` (the time of the first sample and between samples [s]; a step of zero
    is not known), `count` (of samples) and `state` (`LIVE` or one of `FAULTS`). It may have `OPTIONAL` and
    `ON_MAP`, and from corrections `time_shift` [s], `polarity` and `kept`.
    """

    path: Path
    headers: dict[str, Array]
    description: str
    unit: str = "1"
    scale: float = 1.0
    map_unit: str = "m"

    @abstractmethod
    def samples(self, rows: Array) -> Array:
        """Return the traces `rows`, which rise and have the same count of samples, as (trace, sample)."""

    def __len__(self) -> int:
        return len(self.headers["count"])

    def time_axis(self, rows: Array) -> Axis:
        """Return the times that cover the traces `rows`; sample numbers without a unit if the step is not known."""
        start, step, count = (self.headers[name][rows] for name in ("start", "step", "count"))
        if np.ptp(step) > 1e-6 * step.max():
            raise InputError(
                f"{self.path} mixes sample intervals of {step.min():g} and {step.max():g} s; "
                "read the two kinds apart, or give `step` if the headers are wrong"
            )
        if not step[0]:
            return Axis("time", np.arange(count.max()))
        size = np.max((start - start.min()) / step[0] + count)
        if size > min(_LONGEST_TRACE, 100 * count.max()):
            raise InputError(
                f"the traces of {self.path} start from {start.min():g} to {start.max():g} s, too far apart "
                "for one time axis; give `delay` if the headers are wrong"
            )
        return Axis.regular("time", float(start.min()), float(step[0]), int(np.ceil(size - 1e-3)), "s")

    def aligned(self, rows: Array, time: Axis) -> Array:
        """Return the traces `rows` at the times `time`, with zeros where nothing was recorded."""
        start, step, count = (self.headers[name][rows] for name in ("start", "step", "count"))
        if "time_shift" in self.headers:
            start = start + self.headers["time_shift"][rows]
        shifts = np.round((start - time.values[0]) / (step[0] or np.inf), 3)
        values = np.zeros((rows.size, time.size))
        for shift, size in set(zip(shifts.tolist(), count.tolist(), strict=True)):
            places = np.flatnonzero((shifts == shift) & (count == size))
            places = places[np.argsort(rows[places])]
            block, whole = self.samples(rows[places]), round(shift)
            block[self.headers["state"][rows[places]] == NOT_FINITE] = 0
            if shift != whole:
                from scipy import ndimage

                block = np.stack([ndimage.shift(each, shift - whole, order=5, mode="nearest") for each in block])
            first, last = max(whole, 0), min(whole + size, time.size)
            if first < last:
                values[places, first:last] = block[:, first - whole : last - whole]
        if "polarity" in self.headers:
            values *= self.headers["polarity"][rows, None]
        return values if self.scale == 1 else values * self.scale

    def space(self, rows: Array, time: Axis) -> Space:
        """Return the axes and headers of the traces `rows`."""
        headers = {name: Header("trace", self.headers[name][rows], "m") for name in LENGTHS}
        headers |= {name: Header("trace", self.headers[name][rows]) for name in NUMBERS}
        for name, unit in (OPTIONAL | dict.fromkeys(ON_MAP, self.map_unit)).items():
            headers |= {name: Header("trace", self.headers[name][rows], unit)} if name in self.headers else {}
        return Space((Axis("trace", np.arange(rows.size)), time), self.unit, headers)

    def blocks(self, rows: Array, time: Axis) -> Iterator[Field]:
        """Yield the traces `rows` some at a time, faulty ones included, with the header `live` to tell them by."""
        size = max(1, CHUNK // time.size)
        live = (self.headers["state"] == LIVE).astype(np.int8)
        for first in range(0, rows.size, size):
            chosen = rows[first : first + size]
            space = self.space(chosen, time)
            headers = {**space.headers, "live": Header("trace", live[chosen])}
            yield Field(self.aligned(chosen, time), Space(space.axes, space.unit, headers))


def complete(headers: Mapping[str, Array]) -> dict[str, Array]:
    """Return the headers with zeros for those that a format lacks."""
    size = len(headers["count"])
    lacking = {name: np.zeros(size) for name in (*LENGTHS, "burial", "start", "step")}
    return lacking | {name: np.zeros(size, int) for name in NUMBERS} | dict(headers)


def states(samples: Array) -> Array:
    """Return the state of each trace of (trace, sample), judged by its samples."""
    peaks = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    return np.select([peaks == 0, peaks <= _LARGEST_SAMPLE], [DEAD, LIVE], NOT_FINITE).astype(np.int8)


class Joined(Recording):
    """The traces of several files, one after another."""

    def __init__(self, path: Path, parts: Sequence[Recording]) -> None:
        self.path, self.parts, self.unit = path, list(parts), parts[0].unit
        self.description = f"{len(parts)} files of {parts[0].description}"
        shared = [name for name in parts[0].headers if all(name in part.headers for part in parts)]
        self.headers = {name: np.concatenate([part.headers[name] for part in parts]) for name in shared}
        self.firsts = np.cumsum([0, *map(len, parts)])

    def samples(self, rows: Array) -> Array:
        owners = np.searchsorted(self.firsts, rows, "right") - 1
        return np.vstack(
            [self.parts[each].samples(rows[owners == each] - self.firsts[each]) for each in np.unique(owners)]
        )
