"""Telling the format of a file."""

import re
from pathlib import Path
from typing import Literal

from invframe.core.errors import InputError
from invframe.io.files import read_bytes
from invframe.io.formats.text.decoding import encoding_of

Format = Literal["SEG-Y", "SU", "SEG-2", "NetCDF", "NumPy", "LAS", "text", "raw"]

_SIGNATURES: dict[bytes, Format] = {
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": "NetCDF",
    rb"\x93NUMPY": "NumPy",
    rb"\x55\x3a[\x00-\x02]\x00|\x3a\x55\x00[\x00-\x02]": "SEG-2",
}
_FOREIGN = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive; save it as CSV, or unpack it",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff\xe0"): "a document or a picture; name a data file",
    (b"version https://git-lfs",): "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file; save it as NetCDF, NumPy or CSV",
    (b"LASF",): "a LAS point cloud, not a well log; name a log",
}
_SUFFIXES: dict[str, Format] = {
    r"\.se?gy": "SEG-Y",
    r"\.su(_.*)?": "SU",
    r"\.se?g2": "SEG-2",
    r"\.nc": "NetCDF",
    r"\.np[yz]": "NumPy",
    r"\.las": "LAS",
    r"\.(csv|tsv|txt|sgt|pck)": "text",
}


def format_of(path: Path) -> Format:
    """Tell a file's format by its content, and by its suffix where the content leaves doubt."""
    head, suffix = read_bytes(path, 4096), path.suffix.lower()
    for signature, known in _SIGNATURES.items():
        if re.match(signature, head):
            return known
    for signatures, advice in _FOREIGN.items():
        if head.startswith(signatures) and suffix != ".npz":
            raise InputError(f"{path} is {advice}")
    named = next((known for pattern, known in _SUFFIXES.items() if re.fullmatch(pattern, suffix)), None)
    text = head.decode(encoding_of(head), "replace").rstrip("\0")
    if re.search(r"[\r\n]", text) and re.search(r"[0-9]", text) and not re.search(r"[\x00-\x08\x0e-\x19]", text):
        return "LAS" if re.search(r"(^|[\r\n])[\ufeff \t]*~[VW]", text, re.IGNORECASE) else named or "text"
    return named or ("SEG-Y" if _starts_as_segy(head) else "raw")


def _starts_as_segy(head: bytes) -> bool:
    """Look for a textual header with its blanks, a sample format, and the unassigned part of the binary header."""
    code = sorted(head[3224:3226])
    blanks = sum(head.count(space, 0, 3200) for space in (b" ", b"\x40", b"\0"))
    return len(head) > 3600 and code[0] == 0 < code[1] <= 16 and blanks > 600 and head.count(0, 3300, 3500) > 150
