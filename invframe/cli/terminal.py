"""Printing plain text that reads the same in a terminal, a pipe and a log."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

_ASCII = str.maketrans("│─├┤┬┴┼╭╮╰╯○◆●■", "|-+++++..''o@*#")
_NARROWEST = 40


def show(text: str = "") -> None:
    """Print text without its control characters, and in ASCII if the terminal can show no more."""
    text = "".join(each if each.isprintable() or each == "\n" else "?" for each in text)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_ASCII).encode(encoding, "replace").decode(encoding)
    print(text, flush=True)


def show_table(rows: Iterable[Sequence[str]], *, wrap: bool = True) -> None:
    """Print indented, aligned columns, leaving out the empty ones. The last wraps to fit a terminal."""
    columns = [column for column in zip(*rows, strict=True) if any(column)]
    widths = [max(map(len, column)) for column in columns[:-1]]
    for *cells, last in zip(*columns, strict=True):
        start = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=True))
        room = max(shutil.get_terminal_size().columns - len(start), _NARROWEST)
        lines = textwrap.wrap(last, room) if wrap and sys.stdout.isatty() else [last]
        show((start + f"\n{' ' * len(start)}".join(lines)).rstrip())
