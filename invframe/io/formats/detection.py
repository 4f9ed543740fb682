"""Telling the format of a file."""

import re
import struct
from pathlib import Path
from typing import Literal

from invframe.core.errors import InputError
from invframe.io.files import is_packed, opened, read_bytes
from invframe.io.formats.text.decoding import encoding_of

Format = Literal["SEG-Y", "SU", "SEG-2", "NetCDF", "NumPy", "RSF", "miniSEED", "SAC", "LAS", "Excel", "text", "raw"]

_SIGNATURES: dict[bytes, Format] = {
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": "NetCDF",
    rb"\x93NUMPY": "NumPy",
    rb"\x55\x3a[\x00-\x02]\x00|\x3a\x55\x00[\x00-\x02]": "SEG-2",
    rb"[0-9 ]{6}[DRQM][ \x00][A-Za-z0-9 ]{12}[\x00-\x09\xb0-\xff]|MS\x03": "miniSEED",
}
_FOREIGN = {
    (
        b"PK\x03\x04",
        b"7z\xbc\xaf",
        b"Rar!\x1a",
    ): "an archive, or a spreadsheet other than .xlsx; unpack it, or save it as CSV",
    (b"\xd0\xcf\x11\xe0",): "an old Excel spreadsheet or another Office file; save it as .xlsx or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed; unpack it",
    (b"II*\x00", b"MM\x00*"): "a TIFF picture or raster, which is not read; export it as NetCDF",
    (b"DSAA", b"DSBB", b"DSRB"): "a Surfer grid, which is not read; export it as NetCDF",
    (b"VBS\x00",): "a ZGY volume, which is not read; export it as SEG-Y",
    (b"GOCAD ",): "a GOCAD object, which is not read; export it as SEG-Y or CSV",
    (b"PAR1", b"SQLite format", b"ARROW1"): "a database table, which is not read; export it as CSV",
    (
        b"<?xml",
        b"<!DOCTYPE",
        b"<!doctype",
        b"<html",
        b"<VTKFile",
    ): "XML or a web page, which is not read; name a data file",
    (b"   1V1.00RECORD", b"0001V1.00RECORD"): "a DLIS log, which is not read; export it as LAS",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff\xe0"): "a document or a picture; name a data file",
    (b"version https://git-lfs",): "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file; save it as NetCDF, NumPy or CSV",
    (b"LASF",): "a LAS point cloud, not a well log; name a log",
}
_FOREIGN_SUFFIXES = {
    r"\.(se?gd)": "SEG-D, which is not read; export it as SEG-Y",
    r"\.d?lis": "a LIS or DLIS log, which is not read; export it as LAS",
    r"\.(vds|zgy|cbvs)": "a volume in an interpreter's own format, which is not read; export it as SEG-Y",
    r"\.(dzt|dt1|rd3|rd7)": "a radar record, which is not read; export it as SEG-Y",
    r"\.(json|geojson|pkl|pickle|shp)": "in a format that is not read; export it as CSV or NetCDF",
}
_SUFFIXES: dict[str, Format] = {
    r"\.se?gy": "SEG-Y",
    r"\.su(_.*)?": "SU",
    r"\.se?g2": "SEG-2",
    r"\.nc": "NetCDF",
    r"\.np[yz]": "NumPy",
    r"\.las": "LAS",
    r"\.rsf": "RSF",
    r"\.m(ini)?seed": "miniSEED",
    r"\.sac": "SAC",
    r"\.(csv|tsv|txt|sgt|pck)": "text",
}


def format_of(path: Path) -> Format:
    """Tell a file's format by its content, and by its suffix where the content leaves doubt."""
    head, suffix = read_bytes(path, 4096), path.suffix.lower()
    found = next((known for signature, known in _SIGNATURES.items() if re.match(signature, head)), None)
    if head.startswith(b"PK\x03\x04") and suffix != ".npz" and (suffix in (".xlsx", ".xlsm") or b"xl/" in head):
        found = "Excel"
    if not found:
        _refuse_foreign(head, path)
        found = _by_content(head, path)
    if found not in ("SEG-2", "LAS", "text", "raw") and is_packed(path):
        raise InputError(f"{path} is a compressed {found} file; unpack it with gunzip")
    return found


def _refuse_foreign(head: bytes, path: Path) -> None:
    suffix = path.suffix.lower()
    named = [advice for signatures, advice in _FOREIGN.items() if head.startswith(signatures) and suffix != ".npz"]
    named += [advice for pattern, advice in _FOREIGN_SUFFIXES.items() if re.fullmatch(pattern, suffix)]
    if named and not _starts_as_segy(head):
        raise InputError(f"{path} is {named[0]}")


def _by_content(head: bytes, path: Path) -> Format:
    named = next((known for pattern, known in _SUFFIXES.items() if re.fullmatch(pattern, path.suffix.lower())), None)
    text = (
        head.partition(b"\x0c\x0c\x04")[0]
        .decode(encoding_of(head[:200] if b"\x0c\x0c\x04" in head else head), "replace")
        .rstrip("\0")
    )
    if re.search(r"[\r\n]", text) and re.search(r"[0-9]", text) and not re.search(r"[\x00-\x08\x0e-\x19]", text):
        if re.search(r"(^|[\r\n])[\ufeff \t]*~[VW]", text, re.IGNORECASE):
            return "LAS"
        return named or ("RSF" if re.search(r"\bn1=\d", text) and re.search(r"\bin=", text) else "text")
    if _starts_as_segy(head):
        return named or "SEG-Y"
    if named in (None, "SEG-Y", "SEG-2") and not is_packed(path) and _is_su(head, path):
        return "SU"
    return named or ("SAC" if _is_sac(head, path) else "raw")


def _is_su(head: bytes, path: Path) -> bool:
    """Look for a mostly blank header whose count of samples divides the file into traces, the last like the first."""
    size = path.stat().st_size
    for order in "<>" if size > 240 and head.count(0, 0, 240) > 130 else ():
        count, interval = struct.unpack_from(f"{order}HH", head, 114)
        if count and not size % (stride := 240 + 4 * count) and (interval or size > stride):
            with opened(path) as file:
                file.seek(size - stride + 114)
                if file.read(4) == head[114:118] and head[112:120] != head[116:124]:
                    return True
    return False


def _is_sac(head: bytes, path: Path) -> bool:
    """Look for the header's version, and a count of samples that fits the file."""
    stated = (struct.unpack_from(f"{order}i8xi", head, 304) for order in "<>" if len(head) > 632)
    return any(version in (6, 7) and 0 <= path.stat().st_size - 632 - 4 * count <= 176 for version, count in stated)


def _starts_as_segy(head: bytes) -> bool:
    """Look for a textual header with its blanks, a sample format, and the unassigned part of the binary header."""
    code = sorted(head[3224:3226])
    blanks = sum(head.count(space, 0, 3200) for space in (b" ", b"\x40", b"\0"))
    return len(head) > 3600 and code[0] == 0 < code[1] <= 16 and blanks > 600 and head.count(0, 3300, 3500) > 150
