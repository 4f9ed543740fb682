"""`invframe compare`: runs and the jobs of sweeps ranked, and drawn together in one HTML page."""

import argparse
from pathlib import Path

from invframe.cli.terminal import show, show_table
from invframe.core.errors import InputError
from invframe.runs.console import shown

REPORT = "compare.html"
_MOST_DIFFERENCES, _WIDEST_CELL = 30, 40


def _options(arguments: list[str]) -> argparse.Namespace:
    about = f"Rank runs and the jobs of sweeps, show what differs between them, and draw them in {REPORT}."
    parser = argparse.ArgumentParser(prog="invframe compare", description=about)
    parser.add_argument(
        "folders",
        metavar="DIR",
        nargs="+",
        type=Path,
        help="the folder of a run, of a sweep (`invframe run -m`), or one that holds several",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--by", metavar="METRIC", help="rank by this, in the direction in which it is better")
    choice.add_argument("--minimize", metavar="METRIC", help="rank from its lowest value")
    choice.add_argument("--maximize", metavar="METRIC", help="rank from its highest value")
    parser.add_argument(
        "--output", metavar="FILE", type=Path, help=f"by default {REPORT} in DIR or, given several, the working folder"
    )
    return parser.parse_intermixed_args(arguments)


def main(arguments: list[str]) -> int:
    """Print the tables, then write the page and, for one sweep, log it to the sweep's MLflow run."""
    options = _options(arguments)
    from invframe.io.files import replacing
    from invframe.runs.tracking.tracker import log_artifact
    from invframe.sweeps.comparison import compare
    from invframe.sweeps.page import comparison_page

    folders = [folder.expanduser().absolute() for folder in options.folders]
    metric = options.by or options.minimize or options.maximize
    found = compare(folders, metric, "lower" if options.minimize else "higher" if options.maximize else None)
    show(found.title)
    show_table(found.ranking.table(whole=False), wrap=False)
    differences = [[_cut(cell) if at else cell for at, cell in enumerate(row)] for row in found.differences]
    for heading, rows in (("Not ranked", found.unranked[1:]), ("Folders", found.folders[1:])):
        if rows:
            show(heading)
            show_table(rows)
    if differences:
        show("What differs")
        show_table(differences[: _MOST_DIFFERENCES + 1], wrap=False)
        if (more := len(differences) - _MOST_DIFFERENCES - 1) > 0:
            show(f"  and {more} more, which the page lists")
    show("\n".join([*found.ranking.advice(), *found.remarks]))
    page = (options.output or (folders[0] if len(folders) == 1 else Path()) / REPORT).expanduser().absolute()
    try:
        with replacing(page) as partial:
            partial.write_bytes(comparison_page(found).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write {page}: {error.strerror}; name another file with --output.") from None
    logged = not found.folders and log_artifact(folders[0], page)
    show(f"Report:   {shown(page)}" + (", also among the sweep's artifacts in MLflow" if logged else ""))
    return 0


def _cut(text: str) -> str:
    return text if len(text) <= _WIDEST_CELL else "..." + text[3 - _WIDEST_CELL :]
