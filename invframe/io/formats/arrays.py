"""Arrays without coordinates: NumPy files, raw binary files and Fortran records."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from invframe.core.errors import InputError, suggest, warn
from invframe.core.fields import Array
from invframe.io.files import is_packed, opened, read_bytes

# An array is probably stored the other way round if that reading is this many times smoother.
_SMOOTHER = 2.0
_LONGEST_PREAMBLE = 128  # bytes


def read_numpy(path: Path, name: str | None) -> Array:
    """Return the array of a .npy file, or the array `name` of a .npz file. Nothing is ever unpickled."""
    try:
        with opened(path) as file:
            if path.suffix.lower() != ".npz":
                return _read_npy(file, path.stat().st_size, path)
            with zipfile.ZipFile(file) as archive:
                members = {each.filename.removesuffix(".npy"): each for each in archive.infolist()}
                if name not in members and len(members) != 1:
                    raise InputError(
                        f"say which array of {path} to read with `variable`. {suggest(name or '', members)}"
                    )
                member = members.get(name or "") or next(iter(members.values()))
                return _read_npy(archive.open(member), min(member.file_size, 1100 * path.stat().st_size), path)
    except (ValueError, EOFError, SyntaxError, TypeError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is not a sound NumPy file; save it again") from None


def _read_npy(file: IO[bytes], size: int, path: Path) -> Array:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, kind = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    if kind.kind not in "fiub":
        raise InputError(f"{path} holds {kind.name} values; save real numbers")
    if math.prod(shape) * kind.itemsize != size - file.tell():
        raise InputError(
            f"{path} claims an array of shape {shape}, which its {size} bytes do not fit; is it cut short?"
        )
    file.seek(0)
    with np.errstate(invalid="ignore"):
        return np.lib.format.read_array(file, allow_pickle=False).astype(float)


def read_raw(path: Path, sizes: Mapping[str, int | None], kind: np.dtype) -> Array:
    """Return a file of bare numbers in the shape `sizes`, the last axis running fastest; one size may be left open."""
    with opened(path) as file:
        content = np.frombuffer(read_bytes(path), np.uint8) if is_packed(path) else np.fromfile(file, np.uint8)
    if records := _fortran_records(content):
        kind, content = np.dtype(records[0] + kind.str[1:]), _record_values(content, records[1], sizes, kind, path)
    count, rest = divmod(content.size, kind.itemsize)
    known = math.prod(size for size in sizes.values() if size)
    open_axes = [name for name, size in sizes.items() if not size]
    if not sizes or len(open_axes) > 1:
        raise InputError(
            f"{path} is in no format that describes itself. If it is a raw grid, of {count} {kind.name} values, give "
            "its axes with the fastest last, as in `axes: {x: {size: 500, step: 20}, z: {size: 174, step: 20}}`"
        )
    if rest or (count % known if open_axes else count != known):
        shape = " x ".join(str(size or "n") for size in sizes.values())
        raise InputError(
            f"{path} has {content.size} bytes of values, but {shape} values of {kind.name} take "
            f"{'a multiple of ' if open_axes else ''}{known * kind.itemsize}; check `axes` and `dtype`"
        )
    with np.errstate(invalid="ignore"):
        stored = content.view(kind).reshape([size or -1 for size in sizes.values()])
        values, swapped = stored.astype(float), stored.byteswap().astype(float)
    if kind.kind == "f" and _share_wild(values) > 0.2 and _share_wild(swapped) < 0.01:
        raise InputError(f"the values of {path} make sense only in the other byte order; change `byte_order`")
    if values.ndim > 1 and np.isfinite(values).all():
        turned = values.reshape(values.shape[::-1])
        if _SMOOTHER * _roughness(turned) < _roughness(values):
            warn(f"{path} is far smoother read with {next(iter(sizes))} running fastest; check the order of `axes`")
    return values


def _fortran_records(content: Array) -> tuple[str, list[slice]] | None:
    """Return the byte order and the records of a file whose every record lies between two counts of its bytes."""
    for order, width in product("<>", (4, 8)):
        records, place, kind = [], 0, f"{order}i{width}"
        while place + 2 * width < content.size:
            marker = content[place : place + width]
            end = place + width + int(marker.view(kind)[0])
            if end <= place + width or not np.array_equal(content[end : end + width], marker):
                break
            records.append(slice(place + width, end))
            place = end + width
        # Integers that are all alike would pass too.
        if records and place == content.size and not np.all(content[width:] == content[:-width]):
            return order, records
    return None


def _record_values(
    content: Array, records: list[slice], sizes: Mapping[str, int | None], kind: np.dtype, path: Path
) -> Array:
    """Return the bytes of the records, without a short first one that only gives the sizes."""
    lengths = [each.stop - each.start for each in records]
    whole = sum(lengths) == math.prod(size or 0 for size in sizes.values()) * kind.itemsize
    if len(records) > 1 and lengths[0] < lengths[1] and lengths[0] <= _LONGEST_PREAMBLE and not whole:
        warn(f"the first Fortran record of {path}, of {lengths[0]} bytes, is taken as a header and passed over")
        records = records[1:]
    return np.concatenate([content[each] for each in records])


def likely_fastest_size(values: Array) -> int:
    """Return the size of the fastest axis that makes a flat array smoothest, or 0 if nothing stands out."""
    sizes = [size for size in range(8, min(values.size // 8, 20000) + 1) if not values.size % size]
    head = values[: 2**18]
    roughness = [float(np.abs(head[size:] - head[:-size]).mean()) for size in sizes]
    return sizes[int(np.argmin(roughness))] if sizes and min(roughness) < 0.5 * np.median(roughness) else 0


def _share_wild(values: Array) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.mean(~((sizes > 1e-15) & (sizes < 1e15)))) if sizes.size else 0.0


def _roughness(values: Array) -> float:
    return sum(float(np.abs(np.diff(values, axis=axis)).sum()) for axis in range(values.ndim))
