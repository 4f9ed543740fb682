"""`invframe inspect`: show how a data file is understood."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from invframe.core.errors import InputError, forget_warnings
from invframe.runs.console import log, printable

SETTINGS_HELP = (
    "a key of the data part that reads the file, as in a recipe; see `invframe list traces` (or table, log, grid)"
)

_PICTURES = (".png", ".pdf", ".svg")


def main(arguments: list[str]) -> int:
    """Print a file's format, sampling, gathers, extents, units and warnings, and draw it if asked."""
    parser = argparse.ArgumentParser(
        prog="invframe inspect",
        description="Show how a data file is understood: its sampling, gathers, extents and units, and any warnings.",
        epilog="example: invframe inspect line.sgy gather=cdp bytes.cdp=17 --plot line.png",
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="a data file, or a folder of shots")
    parser.add_argument("settings", metavar="key=value", nargs="*", default=[], help=SETTINGS_HELP)
    parser.add_argument("--plot", metavar="PICTURE", type=Path, help=f"draw it in this file: {', '.join(_PICTURES)}")
    options = parser.parse_intermixed_args(arguments)
    if options.plot and options.plot.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot draw {options.plot.name}; use one of the suffixes {', '.join(_PICTURES)}", "--plot")

    from invframe.cli.contents import open_contents
    from invframe.io.files import replacing

    with _collected_warnings() as warnings:
        contents = open_contents(options.file, options.settings)
        lines = [("file", str(options.file)), *contents.summary(), ("in a recipe", contents.use)]
    width = max(len(label) for label, _ in lines)
    for label, text in (*lines, *(("warning", each) for each in warnings)):
        print(printable(f"{label:<{width}}  {text}"))
    if options.plot:
        from invframe.report.inspection import inspection_figure

        with replacing(options.plot) as partial:
            figure = inspection_figure(options.file.name, contents.fields())
            figure.savefig(partial, format=options.plot.suffix[1:].lower(), dpi=110)
        print(f"{'plot':<{width}}  {options.plot}")
    return 0


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """Hold back warnings, which are part of the answer here."""
    warnings: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        warnings.append(record.getMessage())
        return False

    forget_warnings()
    log.addFilter(hold)
    try:
        yield warnings
    finally:
        log.removeFilter(hold)
