"""invframe resume: finish an interrupted run or sweep."""

import argparse
from pathlib import Path


def main(arguments: list[str]) -> int:
    """Finish the work in a folder."""
    parser = argparse.ArgumentParser(
        "invframe resume",
        description="Finish an interrupted run, or the unfinished jobs of a sweep, in the same MLflow runs. "
        "A finished run that MLflow did not get is logged.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of the run or the sweep")
    parser.add_argument(
        "overrides",
        nargs="*",
        default=[],
        metavar="key=value",
        help="executor.*, reuse, tracking.uri, tracking.enabled, or input if the files have moved; "
        "for a sweep also hydra/launcher, hydra.launcher.* and hydra.sweeper.n_trials",
    )
    options = parser.parse_args(arguments)
    from invframe.sweeps.resuming import resume

    return resume(options.folder, options.overrides)
