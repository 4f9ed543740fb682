"""Madagascar's RSF and SEPlib's headers: a text of key=value that names a file of bare numbers."""

import math
import re
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Axis, Field, Space
from invframe.io.files import opened, read_bytes
from invframe.io.formats.text.decoding import encoding_of
from invframe.io.units import find_unit, in_si, plain_name

_END = b"\x0c\x0c\x04"  # of a header that the numbers follow in the same file
_LONGEST_HEADER = 2**20
_KINDS = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "uchar": "u1"}
_NAMES = {"distance": "x", "lateral": "x", "position": "x", "midpoint": "x"}
# A step without a unit that is below this is in kilometres or seconds, as is Madagascar's habit, or in metres.
_FINEST = 0.2


def _header(path: Path) -> tuple[dict[str, str], int]:
    """Return the last value of each key, and the byte at which numbers would follow."""
    head = read_bytes(path, _LONGEST_HEADER).partition(_END)[0]
    pairs = re.findall(
        r"""(?<!\S)(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)""", head.decode(encoding_of(head), "replace").lstrip("\ufeff")
    )
    return {key: value.strip("\"'") for key, value in pairs}, len(head) + len(_END)


def rsf_data(path: Path) -> Path:
    """Return the file of numbers: beside the header if it is there, as after a copy, else where the header says."""
    named = _header(path)[0].get("in", "stdin").replace("\0", "")[:1000]
    if named in ("stdin", ""):
        return path
    beside = path.parent / Path(named).name[:250]
    return beside if beside.is_file() else path.parent / named


def read_rsf(path: Path, spaced: bool) -> tuple[Field, set[str]]:
    """Return the array with its axes in SI, and the axes whose spacing the header does not settle.

    `spaced` says that the user gives steps, so that guesses need no warning.
    """
    (keys, start), data = _header(path), rsf_data(path)
    order, _, kind = keys.get("data_format", "xdr_float").partition("_")
    if order not in ("native", "xdr") or kind not in _KINDS or keys.get("esize") == "8" != _KINDS[kind][1]:
        raise InputError(f"{path} is RSF of {order}_{kind} or complex values, which are not read; use native_float")
    try:
        count = max(number for number in range(1, 10) if int(keys.get(f"n{number}", 1)) > 1 or number == 1)
        sizes = [int(keys.get(f"n{number}", 1 if number > 1 else 0)) for number in range(1, count + 1)]
        spacing = [[float(keys.get(f"{key}{number}", 0)) for key in "od"] for number in range(1, count + 1)]
    except ValueError as error:
        raise InputError(f"the RSF header {path} has a size or step that is no number ({error}); mend it") from None
    if not data.is_file():
        raise InputError(f"{path} is an RSF header whose numbers, {data.name}, are missing; copy them beside it")
    stored, start = np.dtype({"native": "<", "xdr": ">"}[order] + _KINDS[kind]), start if data == path else 0
    if min(sizes) < 1 or math.prod(sizes) * stored.itemsize != data.stat().st_size - start:
        raise InputError(
            f"{data} does not hold the {' x '.join(map(str, sizes))} values of its RSF header; copy it again"
        )
    with opened(data) as file, np.errstate(invalid="ignore"):
        values = np.fromfile(file, stored, offset=start).astype(float)
    axes, bare = list[Axis](), set[str]()
    for number in (number for number in range(count) if sizes[number] > 1 or not number):
        (first, step), name, unit = spacing[number], *_name_and_unit(keys, number, [axis.name for axis in axes])
        if not (step and abs(first) + abs(step) < 1e15) or (not unit and abs(step) < _FINEST and name != "time"):
            axes.append(Axis(name, np.arange(sizes[number])))
            bare.add(name)
            continue
        axes.append(
            Axis(name, *in_si(first + step * np.arange(sizes[number]), unit, name, f"axis {number + 1} of {path}"))
        )
        if not spaced and not (keys.get(f"unit{number + 1}") and keys.get(f"label{number + 1}")):
            warn(f"axis {number + 1} of {path} lacks a label or unit, and is taken as {axes[-1]}; `axes` settles it")
    return Field(
        values.reshape([axis.size for axis in axes[::-1]]), Space(tuple(axes[::-1]), keys.get("unit", ""))
    ), bare


def _name_and_unit(keys: dict[str, str], number: int, taken: list[str]) -> tuple[str, str]:
    """Return what an axis is, counted from 0: without a label depth or time, x and y, in the first axis's unit."""
    unit, label = keys.get(f"unit{number + 1}", ""), plain_name(keys.get(f"label{number + 1}", ""))
    timed = (find_unit(unit) or (1, ""))[1] == "s"
    free = (name for name in ("z", "x", "y")[min(number, 1) :] if name not in taken)
    name = _NAMES.get(label, label) or ("time" if timed else "")
    name = name if name and name not in taken else next(free, f"axis_{number + 1}")
    if not unit and name in ("x", "y") and (find_unit(keys.get("unit1", "")) or (1, ""))[1] == "m":
        unit = keys["unit1"]
    return name, unit
