"""Reading SEG-Y and Seismic Unix files."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis
from invframe.io.files import opened, read_bytes
from invframe.io.formats.segy.headers import EXTENSION, FOOT, WORDS, header_type, positions, start_times, with_scalars
from invframe.io.formats.segy.layout import TEXT, TRACE_HEADER, decode_text, segy_layout, su_layout
from invframe.io.formats.segy.samples import FORMATS, IBM, decode, share_unnormalised
from invframe.io.records.components import COMPONENTS
from invframe.io.records.recording import AUXILIARY, CHUNK, DEAD, LINES, LIVE, NUMBERS, Recording, states

# Trace identification codes: dead and dummy; then time break, uphole, sweep, timing, water break, gun signatures,
# the signals of a vibrator, and pairs of time, depth and velocity.
_DEAD_CODES, _AUXILIARY_CODES, _DEPTH_CODE = (2, 3), (*range(4, 11), *range(18, 25)), 25
_GREATEST_WEIGHTING = 64
_EXTENSION_NAME = (473, "S8")
# SU keeps other things from byte 181 on.
_LAST_SU_BYTE = 180

SIGNATURE = "invframe SEG-Y layout 1"
"""Marks a textual header whose AXIS and VALUES lines say what the binary headers cannot."""
ANGLES = "The offset bytes hold angles in degrees."
"""The line by which such a header marks angle gathers."""


class SegyFile(Recording):
    """A SEG-Y or SU file, scanned once.

    `words` moves header values to other bytes, `code` replaces the sample format, `metres` is the length of the
    file's unit, and `step` the sample interval [s].
    """

    def __init__(
        self,
        path: Path,
        *,
        su: bool = False,
        words: Mapping[str, tuple[int, str]] | None = None,
        code: int | None = None,
        metres: float | None = None,
        step: float | None = None,
    ) -> None:
        self.path = path
        with opened(path) as file:
            self.layout = layout = su_layout(file, path) if su else segy_layout(file, path, code)
            extension = EXTENSION | {"name": _EXTENSION_NAME} if layout.header > TRACE_HEADER else {}
            extension = {f"extended_{name}": word for name, word in extension.items() if name not in (words or {})}
            found, state = self._scan(file, WORDS | dict(words or {}) | extension, code is None)
        for name, (byte, _) in WORDS.items():
            if su and byte > _LAST_SU_BYTE and name not in (words or {}):
                found[name][:] = 0
        counts = np.setdiff1d(found["count"], [0])
        if counts.size > 1 and not np.ptp(layout.counts):
            warn(f"the traces of {path} claim {counts[0]} to {counts[-1]} samples; all are read as {layout.counts[0]}")
        codes = found["identification"]
        if su:  # its codes from 9 to 10 and from 18 on are its own
            codes = np.where((codes < 9) | ((codes > 10) & (codes < 18)), codes, 0)
        state[np.isin(codes, _DEAD_CODES)] = DEAD
        auxiliary = np.isin(codes, _AUXILIARY_CODES)
        state[auxiliary & ~auxiliary.all()] = AUXILIARY
        live = (state == LIVE) | ~np.any(state == LIVE)
        found = _extended(with_scalars(found, live, path))
        self.in_depth, self.weights = bool(np.all(codes[live] == _DEPTH_CODE)), self._weights(found["weighting"], live)
        self.axes, self.quantity, self.unit = _statements(layout.text)
        self.headers = positions(found, live, metres or (FOOT if layout.feet else 1.0), metres is not None, path)
        self.headers |= {name: found[name].astype(int) for name in (*NUMBERS, *LINES)}
        self.headers["component"] = np.where(np.isin(codes, list(COMPONENTS.values())), codes, 0)
        if "angle" in found or ANGLES in layout.text:
            self.headers["angle"] = found.get("angle", found["offset"]).astype(float)
            self.headers["offset"] *= (words or {}).get("angle", WORDS["offset"])[0] != WORDS["offset"][0]
        steps = self._steps(found["interval"]) if step is None else np.full(state.size, step)
        self.headers |= {"start": start_times(found), "step": steps, "count": layout.counts, "state": state}
        order = "big" if layout.order == ">" else "little"
        self.description = f"{'SU' if su else 'SEG-Y'}, {order}-endian, {FORMATS[layout.code][0]}"
        self.description += ", in feet" if layout.feet else ""

    def samples(self, rows: Array) -> Array:
        with opened(self.path) as file:
            pieces = [raw[:, self.layout.header :] for raw in self._pieces(file, rows)]
        values = decode(np.concatenate(pieces), self.layout.code, self.layout.order)
        return values if self.weights is None else values * self.weights[rows, None]

    def _weights(self, exponents: Array, live: Array) -> Array | None:
        """Return the value 2^-N of the last bit of each trace of integers, unless it is 1 throughout."""
        if "int" not in FORMATS[self.layout.code][0] or not exponents[live].any():
            return None
        if exponents[live].min() < 0 or exponents[live].max() > _GREATEST_WEIGHTING:
            warn(f"bytes 169-170 of {self.path} hold no sound weighting factors, and are passed over")
            return None
        return 0.5 ** np.clip(exponents, 0, _GREATEST_WEIGHTING)

    def _pieces(self, file: BinaryIO, rows: Array) -> Iterator[Array]:
        """Yield the bytes of the traces `rows` as (trace, byte), reading neighbours of equal length together."""
        counts, width = self.layout.counts, FORMATS[self.layout.code][1]
        for run in np.split(rows, np.flatnonzero((np.diff(rows) != 1) | (np.diff(counts[rows]) != 0)) + 1):
            stride = self.layout.header + int(counts[run[0]]) * width
            together = max(1, CHUNK // stride)
            file.seek(self.layout.places[run[0]])
            for first in range(0, run.size, together):
                size = stride * min(together, run.size - first)
                if len(content := file.read(size)) < size:
                    raise InputError(f"{self.path} has shrunk since it was opened; run again")
                yield np.frombuffer(content, np.uint8).reshape(-1, stride)

    def _scan(
        self, file: BinaryIO, words: Mapping[str, tuple[int, str]], doubt: bool
    ) -> tuple[dict[str, Array], Array]:
        """Return the header values and the state of every trace. With `doubt`, question the sample format."""
        layout, first, odd = self.layout, 0, 0.0
        found = {name: np.empty(layout.counts.size, kind) for name, (_, kind) in words.items()}
        state = np.empty(layout.counts.size, np.int8)
        for raw in self._pieces(file, np.arange(state.size)):
            records = raw.view(header_type(words, layout.order, raw.shape[1]))[:, 0]
            for name, values in found.items():
                values[first : first + len(raw)] = records[name]
            state[first : first + len(raw)] = states(decode(raw[:, layout.header :], layout.code, layout.order))
            if doubt and layout.code == IBM and not first:
                odd = share_unnormalised(raw[:, layout.header :], layout.order)
            first += len(raw)
        if odd > 0.02:
            warn(
                f"{odd:.0%} of the IBM floats in {self.path} are not normalised. They are read as IBM floats; "
                "`sample_format: 1` confirms that, and `sample_format: 5` reads them as IEEE floats"
            )
        return found, state

    def _steps(self, intervals: Array) -> Array:
        """Return each trace's sample interval [s] from the trace and binary headers, or zero if neither gives it."""
        binary, given = self.layout.interval, intervals[intervals > 0]
        agree = np.abs(intervals - binary) < 1
        if binary and self.layout.fixed:
            if not np.all(agree | (intervals == 0)):
                warn(f"{self.path} has the fixed-length flag, so its binary header's interval of {binary:g} us holds")
            agree[:] = True
        elif binary and given.size and not agree.any():
            raise InputError(
                f"the binary header of {self.path} gives a sample interval of {binary:g} us, and the trace headers "
                f"{given[0]} us; say which is right, as in `step: {given[0] / 1e6:g}`"
            )
        usual = binary or (float(given[0]) if given.size else 0.0)
        if self.axes and self.axes[-1].size > 1 and abs(1e6 * self.axes[-1].step - usual) < 1:
            usual = 1e6 * self.axes[-1].step
        return np.where(agree | (intervals == 0), usual, intervals) / 1e6


def _extended(found: dict[str, Array]) -> dict[str, Array]:
    """Return the header values, with those of the standard extension in their place wherever it has any."""
    if "extended_name" in found:
        standard = np.isin(found["extended_name"], [b"", b"SEG00001", "SEG00001".encode("cp037")])
        for name in (name for name in EXTENSION if f"extended_{name}" in found):
            values = found[f"extended_{name}"]
            with np.errstate(invalid="ignore"):
                found[name] = np.where(standard & (values != 0) & (np.abs(values) < 1e15), values, found[name])
    return found


def stated_axes(path: Path) -> list[Axis]:
    """Return the axes that a file of our own states, without scanning it."""
    return _statements(decode_text(read_bytes(path, TEXT)))[0]


def _statements(text: str) -> tuple[list[Axis], str, str]:
    """Return the axes, and the name and unit of the values, that our own textual header states."""
    if SIGNATURE not in text:
        return [], "", "1"
    lines = "\n".join(text[first + 4 : first + 80].strip() for first in range(0, len(text), 80))
    number = r"-?\d+(?:\.\d+)?(?:e[-+]\d\d)?"
    pattern = rf"^AXIS (\w+) FROM ({number}) BY (?!0 |-)({number}) SIZE ([1-9]\d{{0,6}}) ?(.*)$"
    axes = [
        Axis.regular(name, float(first), float(step), int(size), unit)
        for name, first, step, size, unit in re.findall(pattern, lines, re.MULTILINE | re.ASCII)
    ]
    values = re.search(r"^VALUES (\w+) IN (.+)$", lines, re.MULTILINE)
    return (axes, values[1], values[2]) if values else (axes, "", "1")
