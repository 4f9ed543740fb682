"""Showing the "invframe" logger to the user."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger("invframe")


def printable(text: object) -> str:
    """Return text without the control characters by which a file could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


class _Printer(logging.Handler):
    """Prints information to stdout and the rest to stderr, looked up each time since a progress bar wraps them."""

    prefix = ""

    def emit(self, record: logging.LogRecord) -> None:
        serious = record.levelno >= logging.WARNING
        line = f"{self.prefix}{record.levelname.lower() + ': ' if serious else ''}{record.getMessage()}\n"
        stream = sys.stderr if serious else sys.stdout
        try:
            stream.write(printable(line))
            stream.flush()
        except (OSError, UnicodeError):  # a closed pipe or terminal must not end an inversion
            self.handleError(record)


_printer = _Printer(logging.INFO)


def is_printing() -> bool:
    """Tell whether the log is being shown."""
    return _printer in log.handlers


@contextmanager
def _attached(handler: logging.Handler) -> Iterator[None]:
    level, new = log.level, handler not in log.handlers
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    log.addHandler(handler)
    try:
        yield
    finally:
        log.setLevel(level)
        if new:
            log.removeHandler(handler)


@contextmanager
def printing(prefix: str = "") -> Iterator[None]:
    """Show the log, each line after `prefix`."""
    earlier, _printer.prefix = _printer.prefix, prefix
    try:
        with _attached(_printer):
            yield
    finally:
        _printer.prefix = earlier


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Append the log to a file."""
    handler = logging.FileHandler(path, encoding="utf-8", errors="replace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    try:
        with _attached(handler):
            yield
    finally:
        handler.close()


@contextmanager
def without_repeats() -> Iterator[None]:
    """Drop each message that was logged before, as a part's is whenever it is built again."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def shown(path: Path) -> str:
    """Return a path as briefly as the working folder allows."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def resume_command(folder: Path) -> str:
    """Return the command that finishes the work in a folder."""
    text = shown(folder)
    return f'`invframe resume "{text}"`' if " " in text else f"`invframe resume {text}`"


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
