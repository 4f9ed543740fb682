"""Reading SEG-2, the format of engineering seismographs: a shot a file."""

import struct
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.files import read_bytes
from invframe.io.formats.text.numerals import to_number
from invframe.io.records.components import component_code
from invframe.io.records.recording import AUXILIARY, DEAD, Recording, complete, states

_FIXED = 32  # the bytes before the strings of a trace, and before the pointers of the file
_TRACE_ID = 0x4422
_PACKED = 3
# The name and the bytes of a sample for each code.
_FORMATS = {1: ("int16", 2), 2: ("int32", 4), _PACKED: ("20-bit float", 2.5), 4: ("float32", 4), 5: ("float64", 8)}
_METRES = {
    "METERS": 1.0,
    "METRES": 1.0,
    "METER": 1.0,
    "NONE": 1.0,
    "FEET": 0.3048,
    "INCHES": 0.0254,
    "CENTIMETERS": 0.01,
}
_STATES = {"DEAD": DEAD, "TEST_DATA": AUXILIARY, "UPHOLE": AUXILIARY}


class Seg2File(Recording):
    """One SEG-2 file, its samples multiplied by their descaling factors.

    `metres` is the length of its unit, and `timed` says that the user gives the delay.
    """

    def __init__(self, path: Path, metres: float | None = None, timed: bool = False) -> None:
        self.path = path
        content = read_bytes(path)
        if content[:2] not in (b"\x55\x3a", b"\x3a\x55"):
            raise InputError(f"{path} does not start as a SEG-2 file does; is it the right one?")
        self.order = "<" if content[0] == 0x55 else ">"
        room, count, terminator = self._unpack("4xHHxc", content, 0)
        if not 0 < 4 * count <= room:
            raise self._damaged(f"it counts {count} traces and has room for {room // 4}")
        pointers = self._unpack(f"{count}I", content, _FIXED)
        common = self._strings(content[_FIXED + room : min(pointers)], terminator)
        if metres is None and common.get("UNITS", "NONE").upper() not in _METRES:
            raise InputError(f"{path} gives its lengths in '{common['UNITS']}', which is not known; give `length_unit`")
        metres = metres or _METRES[common.get("UNITS", "NONE").upper()]
        self.blocks_at: list[tuple[int, int, int, float]] = []
        rows: list[dict[str, float]] = []
        end = 0
        for number, pointer in sorted(enumerate(pointers, 1), key=lambda each: each[1]):
            mark, size, length, samples, code = self._unpack("HHIIB", content, pointer)
            if mark != _TRACE_ID or code not in _FORMATS or size < _FIXED or pointer < end:
                raise self._damaged(f"trace {number} has no sound descriptor")
            end = pointer + size + _length(samples, code)
            if not samples or end > len(content) or 0 < length < samples * _FORMATS[code][1]:
                raise self._damaged(f"trace {number} claims {samples} samples, which it does not hold")
            strings = common | self._strings(content[pointer + _FIXED : pointer + size], terminator)
            factor = self._numbers(strings, "DESCALING_FACTOR", 1)[0] or 1.0
            self.blocks_at.append((pointer + size, samples, code, factor))
            state = states(self._decode(content, len(rows))[None])[0]
            state = _STATES.get(strings.get("TRACE_TYPE", "").upper(), state)
            rows.append(self._row(strings, number, metres) | {"count": samples, "state": state})
        self.headers = complete({name: np.array([row[name] for row in rows]) for name in rows[0]})
        self.description = f"SEG-2, {_FORMATS[code][0]}"
        if (
            "SUMMIT" in common.get("INSTRUMENT", "").upper()
            and (delay := self.headers["start"].max()) > 0
            and not timed
        ):
            self.headers["start"] = 0.0 - np.abs(self.headers["start"])
            warn(
                f"a Summit writes the time before its trigger as a positive delay, so its records in {path.parent} "
                f"start at {-delay:g} s; `delay: {-delay:g}` confirms this"
            )

    def samples(self, rows: Array) -> Array:
        content = read_bytes(self.path)
        return np.stack([self._decode(content, row) for row in rows])

    def _damaged(self, reason: str) -> InputError:
        return InputError(f"{self.path} is a SEG-2 file that is cut short or damaged: {reason}; copy it again")

    def _unpack(self, layout: str, content: bytes, place: int) -> tuple:
        if place + struct.calcsize(self.order + layout) > len(content):
            raise self._damaged(f"it ends at byte {len(content)}, before its headers do")
        return struct.unpack_from(self.order + layout, content, place)

    def _strings(self, block: bytes, terminator: bytes) -> dict[str, str]:
        """Return the keywords and values of a chain of strings, each led by its length."""
        strings, place = {}, 0
        while place + 2 < len(block) and (length := self._unpack("H", block, place)[0]):
            words = block[place + 2 : place + length].split(terminator)[0].strip(b"\0").decode("latin-1").split(None, 1)
            if len(words) == 2:
                strings[words[0].upper()] = words[1].strip()
            place += length
        return strings

    def _numbers(self, strings: dict[str, str], keyword: str, count: int) -> list[float]:
        """Return the first `count` numbers after a keyword, with zeros for those missing."""
        values = [to_number(word.replace(",", "."), ".") for word in strings.get(keyword, "").split()[:count]]
        if any(value is None or not abs(value) < 1e12 for value in values):
            raise self._damaged(f"its {keyword} is '{strings[keyword][:30]}'")
        return [value or 0.0 for value in values] + [0.0] * (count - len(values))

    def _row(self, strings: dict[str, str], number: int, metres: float) -> dict[str, float]:
        """Return the headers of the trace that is `number` in the file."""
        row = {
            "start": self._numbers(strings, "DELAY", 1)[0],
            "step": max(self._numbers(strings, "SAMPLE_INTERVAL", 1)[0], 0.0),
            "shot": int(self._numbers(strings, "SHOT_SEQUENCE_NUMBER", 1)[0]),
            "cdp": int(self._numbers(strings, "CDP_NUMBER", 1)[0]),
            "channel": int(self._numbers(strings, "CHANNEL_NUMBER", 1)[0]) or number,
            "component": component_code(strings.get("REGISTRATION_DIRECTION", "")),
        }
        for end in ("source", "receiver"):
            x, y, elevation = self._numbers(strings, f"{end.upper()}_LOCATION", 3)
            row |= {f"{end}_x": x * metres, f"{end}_y": y * metres, f"{end}_z": 0.0 - elevation * metres}
        return row

    def _decode(self, content: bytes, row: int) -> Array:
        place, count, code, factor = self.blocks_at[row]
        raw = content[place : place + _length(count, code)]
        if len(raw) < _length(count, code):
            raise self._damaged("it has shrunk since it was opened")
        if code != _PACKED:
            with np.errstate(invalid="ignore", over="ignore"):
                return np.frombuffer(raw, self.order + np.dtype(_FORMATS[code][0]).str[1:]).astype(float) * factor
        # Five words hold four samples: their binary exponents, a nibble each, then mantissas in ones' complement.
        words = np.frombuffer(raw, f"{self.order}i2").reshape(-1, 5).astype(int)
        exponents = (words[:, :1] >> np.array([0, 4, 8, 12])) & 15
        return ((words[:, 1:] + (words[:, 1:] < 0)) * 2.0**exponents).ravel()[:count] * factor


def _length(count: int, code: int) -> int:
    """Return the bytes that `count` samples take."""
    return 10 * -(-count // 4) if code == _PACKED else count * int(_FORMATS[code][1])
