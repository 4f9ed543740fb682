"""Opening a user's file, telling its format, and replacing a file safely."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal

from invframe.core.errors import InputError

Format = Literal["SEG-Y", "SU", "SEG-2", "NetCDF", "NumPy", "LAS", "text", "raw"]

_LARGEST_WHOLE = 2**29
_GZIP = b"\x1f\x8b\x08"
_SIGNATURES: dict[tuple[bytes, ...], Format] = {
    (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02", b"CDF\x05"): "NetCDF",
    (b"\x93NUMPY",): "NumPy",
}
_FOREIGN = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive; save it as CSV, or unpack it",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff\xe0"): "a document or a picture; name a data file",
    (b"version https://git-lfs",): "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file; save it as NetCDF, NumPy or CSV",
}
_SUFFIXES: dict[str, Format] = {
    ".sgy": "SEG-Y",
    ".segy": "SEG-Y",
    ".su": "SU",
    ".sg2": "SEG-2",
    ".seg2": "SEG-2",
    ".nc": "NetCDF",
    ".npy": "NumPy",
    ".las": "LAS",
}


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file to read its bytes; a missing, unreadable or empty one is the user's to mend."""
    try:
        if not path.is_file():
            raise InputError(f"{path} is a folder; name a file" if path.is_dir() else f"there is no file {path}")
        if not path.stat().st_size:
            raise InputError(f"{path} is empty; copy or export it again")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """Return the first `count` bytes, or the whole of a file of modest size, unpacked if it is gzipped."""
    with opened(path) as file:
        packed = file.read(3) == _GZIP
        size = _LARGEST_WHOLE if packed else path.stat().st_size
        file.seek(0)
        if count is None and size > _LARGEST_WHOLE:
            raise InputError(
                f"{path} holds {size / 1e6:.0f} MB, too much for a file of this kind; is it the right one?"
            )
        try:
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(count or size + 1)
        except (EOFError, zlib.error):
            raise InputError(f"{path} is a damaged gzip file; copy it again") from None
    if len(content) > _LARGEST_WHOLE:
        raise InputError(f"{path} unpacks to more than {_LARGEST_WHOLE / 1e6:.0f} MB; is it the right file?")
    return content


def format_of(path: Path) -> Format:
    """Tell a file's format by its content, and by its suffix where the content leaves doubt."""
    head = read_bytes(path, 4096)
    suffix = path.suffix.lower()
    for signatures, known in _SIGNATURES.items():
        if head.startswith(signatures):
            return known
    if suffix == ".npz":
        return "NumPy"
    for signatures, advice in _FOREIGN.items():
        if head.startswith(signatures):
            raise InputError(f"{path} is {advice}")
    if head.startswith((b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01")):
        return "SEG-2"
    letters = head.replace(b"\0", b"")
    if len(letters) > len(head) // 5 and not re.search(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", letters):
        if re.search(rb"(?:^|[\r\n])[\xef\xbb\xbf\xfe\xff \t]*~[VW]", letters, re.IGNORECASE):
            return "LAS"
        if re.search(rb"[\r\n]", letters) or suffix in (".csv", ".txt"):
            return _SUFFIXES.get(suffix, "text")
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if suffix in (".csv", ".tsv", ".txt") or (head.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\n" in head[:200]):
        return "text"
    # A SEG-Y file starts with text, in EBCDIC or ASCII or blank, and names a sample format.
    code = sorted(head[3224:3226])
    blank = sum(head.count(space, 0, 3200) for space in (b" ", b"\x40", b"\0"))
    if len(head) >= 3600 and code[0] == 0 and 1 <= code[1] <= 16 and blank > 600 and not _repeats(head):
        return "SEG-Y"
    return "SU" if suffix.startswith(".su_") else "raw"


def _repeats(head: bytes) -> bool:
    """Tell whether the place of SEG-Y's binary header is too full for one, whose last part is unassigned."""
    return head.count(b"\0", 3300, 3500) < 150


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` once all has been written to it."""
    partial = path.with_name(f".{path.name}.partial")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder is missing"))
    try:
        yield partial
        partial.replace(path)
    except PermissionError:
        raise InputError(f"cannot write {path}: permission denied; choose another folder") from None
    finally:
        if partial.exists():
            partial.unlink()
