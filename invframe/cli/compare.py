"""`invframe compare`: the jobs of a sweep ranked, and drawn together in one HTML page."""

import argparse
from pathlib import Path

from invframe.cli.terminal import show, show_table
from invframe.core.errors import InputError
from invframe.runs.console import shown

REPORT = "compare.html"


def main(arguments: list[str]) -> int:
    """Print the table of the sweep that `arguments` name, then write its page and log that to its MLflow run."""
    about = f"Rank the jobs of a sweep, and write {REPORT} to its folder and its MLflow run."
    parser = argparse.ArgumentParser(prog="invframe compare", description=about)
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder that `invframe run -m` printed")
    parser.add_argument("--minimize", metavar="METRIC", help="the metric to rank by; by default that of the sweep")
    options = parser.parse_args(arguments)
    from invframe.io.files import replacing
    from invframe.runs.tracking import log_artifact
    from invframe.sweeps.comparison import rank_sweep
    from invframe.sweeps.manifest import read_sweep
    from invframe.sweeps.page import sweep_page

    folder = options.folder.expanduser().absolute()
    sweep = read_sweep(folder)
    ranking, unranked = rank_sweep(folder, sweep, options.minimize)
    title = f"{sweep.name}: a sweep of {len(sweep.jobs)} job{'s' * (len(sweep.jobs) > 1)}"
    show(title)
    show_table(ranking.table(whole=False), wrap=False)
    if unranked:
        show("Not ranked")
        show_table(unranked)
    show("\n".join(ranking.advice()))
    page = sweep_page(title, ranking, unranked)
    try:
        with replacing(folder / REPORT) as partial:
            partial.write_bytes(page.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write {folder / REPORT}: {error.strerror}; copy the sweep elsewhere.") from None
    logged = log_artifact(folder, folder / REPORT)
    show(f"Report:   {shown(folder / REPORT)}" + (", also among the sweep's artifacts in MLflow" if logged else ""))
    return 0
