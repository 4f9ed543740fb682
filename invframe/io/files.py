"""Opening a user's file and replacing a file safely."""

import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from invframe.core.errors import InputError

_LARGEST_WHOLE = 2**29
_GZIP = b"\x1f\x8b\x08"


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


def is_packed(path: Path) -> bool:
    """Tell whether a file is gzipped."""
    with opened(path) as file:
        return file.read(3) == _GZIP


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
            content = _unpacked(file, count or size + 1) if packed else file.read(count or size + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{path} is a damaged gzip file; copy it again") from None
    if len(content) > _LARGEST_WHOLE:
        raise InputError(f"{path} unpacks to more than {_LARGEST_WHOLE / 1e6:.0f} MB; is it the right file?")
    return content


def _unpacked(file: BinaryIO, count: int) -> bytes:
    """Return at most about `count` bytes, in pieces, since one read would reserve them all."""
    stream, piece = gzip.GzipFile(fileobj=file), min(count, 2**22)
    return b"".join(islice(iter(lambda: stream.read(piece), b""), -(-count // piece)))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` once it is whole and on the disk."""
    partial = path.with_name(f".{path.name}.partial")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder is missing"))
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except PermissionError:
        raise InputError(f"cannot write {path}: permission denied; choose another folder") from None
    finally:
        if partial.exists():
            partial.unlink()
