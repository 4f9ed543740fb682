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


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends: UTF-8, UTF-16 or UTF-32, marked or not, and else Windows-1252."""
    content = read_bytes(path)
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not text, or is cut short; save it again as UTF-8") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"{path} is not a text file; is it the right one?")
    return text
