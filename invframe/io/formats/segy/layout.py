"""Finding where the traces of a SEG-Y or SU file lie, whichever of its headers is right."""

import re
import struct
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import BinaryIO

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.formats.segy.samples import FORMATS, IEEE, decode

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
_COUNT_BYTE = 115
_PROBES = 32
_MOST_TEXT_HEADERS = 1000


@dataclass(frozen=True, eq=False)
class Layout:
    """How a file is stored. `places` holds the byte at which each trace header starts, `counts` its samples."""

    order: str
    code: int
    places: Array
    counts: Array
    interval: float = 0.0
    """The binary header's sample interval [us]."""
    feet: bool = False
    text: str = ""
    header: int = TRACE_HEADER
    """The bytes of a trace header with its extensions."""
    fixed: bool = False
    """Whether the binary header's interval holds for every trace, as the fixed-length flag of revision 2 says."""


def segy_layout(file: BinaryIO, path: Path, code: int | None = None) -> Layout:
    """Return the layout of a SEG-Y file; `code` replaces the sample format that it states."""
    size, head = path.stat().st_size, file.read(FILE_HEADER)
    if head.startswith(b"\x1f\x8b"):
        raise InputError(f"{path} is compressed; unpack it with gunzip")
    if size <= FILE_HEADER + TRACE_HEADER:
        raise InputError(f"{path} has {size} bytes, too few for SEG-Y with one trace; is it cut short?")
    order = _byte_order(head)

    def binary(byte: int, kind: str = "H") -> int:
        return struct.unpack_from(order + kind, head, byte - 1)[0]

    code = code or binary(3225)
    if code == 4:
        raise InputError(f"{path} has SEG-Y's obsolete sample format 4, fixed point with gain; export it as floats")
    if code not in FORMATS:
        raise InputError(
            f"{path} is not SEG-Y, or its sample format is wrong: bytes 3225-3226 hold {code}. "
            "Give `sample_format` if you know it"
        )
    count, interval, extended = binary(3221), float(binary(3217)), binary(3505, "h")
    starts = [_end_of_text(file, path) if extended == -1 else FILE_HEADER + TEXT * max(extended, 0)]
    second, headers = head[3500] == 2 or head[3500:3502] in (b"\0\2", b"\1\2"), [TRACE_HEADER]
    if second:
        # Revision 2.0 counts the extensions in four bytes; 2.1 gave the last two to the type of survey. Files mix them.
        short, long = binary(3507), binary(3507, "I")
        extensions = (short, 0, long) if 1 in head[3500:3502] else (long, short, 0)
        headers = list(dict.fromkeys(TRACE_HEADER * (1 + each) for each in extensions))
        count, starts = binary(3269, "I") or count, [binary(3521, "Q") or starts[0]]
        interval = binary(3273, "d") if 1e-6 < binary(3273, "d") < 1e9 else interval
        if binary(3529, "i") > 0:
            size -= TEXT * binary(3529, "i")
        elif binary(3529, "i") == -1 and binary(3513, "Q"):  # trailers of unknown length follow the traces counted
            size = min(size, starts[0] + binary(3513, "Q") * (headers[0] + count * FORMATS[code][1]))
    width = FORMATS[code][1]
    for start, header in product(dict.fromkeys([*starts, FILE_HEADER]), headers):
        if found := _find_traces(file, size, start, count, width, order, header):
            stated = _count_at(file, start, order)
            if count and stated and count != stated and not np.ptp(found[1]):
                warn(
                    f"the binary header of {path} says {count} samples a trace and the trace headers say {stated}; "
                    f"{found[1][0]} fits the file"
                )
            # Before revision 1, the count of extended headers was free for any use.
            if header == TRACE_HEADER != headers[0] or (start != starts[0] and binary(3501)):
                warn(f"{path} counts extended headers that it does not hold; its traces fit the file without them")
            feet, fixed = binary(3255) == 2, second and binary(3503) == 1
            return Layout(order, code, *found, interval, feet, decode_text(head[:TEXT]), header, fixed)
    raise _misfit(path, size - starts[0], count or _count_at(file, starts[0], order), width, headers[0])


def su_layout(file: BinaryIO, path: Path) -> Layout:
    """Return the layout of a Seismic Unix file, in the byte order that fits its size and gives tamer samples."""
    size, layouts = path.stat().st_size, []
    for order in "<>":
        if found := _find_traces(file, size, 0, 0, 4, order):
            layouts.append(Layout(order, IEEE, *found))
    if not layouts:
        raise _misfit(path, size, min(_count_at(file, 0, order) for order in "<>"), 4)

    def wildness(layout: Layout) -> float:
        values = []
        for place, count in zip(layout.places[:_PROBES], layout.counts, strict=False):
            file.seek(place + TRACE_HEADER)
            values.append(decode(np.frombuffer(file.read(4 * count), np.uint8)[None], IEEE, layout.order)[0])
        exponents = np.frexp(np.nan_to_num(np.concatenate(values)))[1]
        return float(np.abs(exponents).mean() + np.abs(np.diff(exponents, prepend=0)).mean())

    return min(layouts, key=wildness)


def _byte_order(head: bytes) -> str:
    """Return the order in which the sample format is small, or failing that the count of samples."""
    pair = head[3224:3226] if head[3224:3226].count(0) == 1 else head[3220:3222]
    return "<" if pair[0] > pair[1] else ">"


def decode_text(block: bytes) -> str:
    """Decode a textual header from EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = (block.decode(encoding) for encoding in ("latin-1", "cp037"))
    return max(readings, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))


def _end_of_text(file: BinaryIO, path: Path) -> int:
    file.seek(FILE_HEADER)
    for _ in range(_MOST_TEXT_HEADERS):
        block = file.read(TEXT)
        if any("((seg:endtext))" in block.decode(each).replace(" ", "").lower() for each in ("latin-1", "cp037")):
            return file.tell()
    raise InputError(f"{path} leaves the count of its extended headers open, but none says EndText; export it again")


def _count_at(file: BinaryIO, place: int, order: str) -> int:
    """Return the count of samples in the trace header at `place`, or zero beyond the end of the file."""
    file.seek(min(place + _COUNT_BYTE - 1, 2**40))
    return int.from_bytes(file.read(2), "big" if order == ">" else "little")


def _find_traces(
    file: BinaryIO, size: int, start: int, count: int, width: int, order: str, header: int = TRACE_HEADER
) -> tuple[Array, Array] | None:
    """Return the places and lengths of traces that fill the file exactly, each header where one is expected."""
    if start + header >= size:
        return None
    stated = _count_at(file, start, order)
    even, probed = {}, {}
    for candidate in sorted({count, stated} - {0}):
        stride = header + candidate * width
        if not (size - start) % stride:
            places = np.arange(start, size, stride)
            probes = np.union1d(places[:4], places[np.linspace(0, places.size - 1, _PROBES).astype(int)])
            even[candidate] = places, np.full(places.size, candidate)
            probed[candidate] = np.array([_count_at(file, int(place), order) for place in probes])
            if np.all(probed[candidate] == stated):
                return even[candidate]
    # The traces differ in length, unless a few wrong headers make them seem to.
    walked = _walk(file, size, start, width, order, header)
    borne_out = count in even and max(np.mean(probed[count] == each) for each in (count, stated)) > 0.6
    return even[count] if borne_out and (not walked or walked[0].size < even[count][0].size) else walked


def _walk(file: BinaryIO, size: int, place: int, width: int, order: str, header: int) -> tuple[Array, Array] | None:
    """Follow traces of unequal length from header to header."""
    places, counts = [], []
    while place + header < size and (count := _count_at(file, place, order)):
        places.append(place)
        counts.append(count)
        place += header + count * width
    return (np.array(places), np.array(counts)) if place == size else None


def _misfit(path: Path, size: int, count: int, width: int, header: int = TRACE_HEADER) -> InputError:
    if not count or size <= 0:
        return InputError(
            f"the headers of {path} give no count of samples, or no room for traces; is it the right file?"
        )
    traces, rest = divmod(size, header + count * width)
    return InputError(
        f"{path} is cut short or its headers are wrong: at {count} samples of {width} bytes it holds "
        f"{traces} whole traces and {rest} bytes more. Copy it again, or give `sample_format` if that is wrong"
    )
