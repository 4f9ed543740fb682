"""Decoding text files, whatever saved them."""

import codecs
import re
from pathlib import Path

from invframe.core.errors import InputError
from invframe.io.files import read_bytes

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


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends.

    Bytes that are not Unicode are taken as Windows-1251 if they form whole words, as Cyrillic does, else as 1252.
    """
    content = read_bytes(path)
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text, or is cut short; save it again as UTF-8") from None
    if re.search("[\udc80-\udcff]", text):
        page = "cp1251" if re.search("[\udcc0-\udcff]{4}", text) else "cp1252"
        text = text.translate({0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)})
    text = re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if control := re.search(r"[\x00-\x08]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path} is not a text file, or is damaged: line {line} holds the byte {ord(control[0])}")
    return text
