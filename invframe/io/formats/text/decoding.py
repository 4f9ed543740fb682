"""Decoding text files, whatever saved them."""

import codecs
import io
import re
from pathlib import Path
from typing import BinaryIO

from invframe.core.errors import InputError
from invframe.io.files import opened, read_bytes

_LONGEST_LINE = 2**18  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(content: bytes) -> str:
    """Return the Unicode encoding that a byte-order mark names or that the zero bytes betray; by default UTF-8."""
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    head = content[:2000]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _check_lines(file: BinaryIO, path: Path) -> None:
    while len(block := file.read(_LONGEST_LINE)) == _LONGEST_LINE:
        if b"\n" not in block and b"\r" not in block:
            raise InputError(f"{path} has a line of more than {_LONGEST_LINE} bytes, which is too long; is it a table?")


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends.

    Bytes that are not Unicode are taken as Windows-1251 if they form whole words, as Cyrillic does, else as 1252.
    """
    with opened(path) as file:
        _check_lines(file, path)
    content = read_bytes(path)
    _check_lines(io.BytesIO(content), path)  # it may have been packed
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text, or is cut short; save it again as UTF-8") from None
    if not text.isascii() and re.search("[\udc80-\udcff]", text):
        page = "cp1251" if re.search("[\udcc0-\udcff]{4}", text) else "cp1252"
        text = text.translate({0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)})
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := re.search(r"[\x00-\x08]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path} is not a text file, or is damaged: line {line} holds the byte {ord(control[0])}")
    return text
