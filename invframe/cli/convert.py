"""`invframe convert`: rewrite a data file in another format."""

import argparse
from pathlib import Path

from invframe.cli.inspect import SETTINGS_HELP
from invframe.core.errors import InputError, forget_warnings


def main(arguments: list[str]) -> int:
    """Read a file as a recipe would, and write it in SI units in the format of the new name's suffix."""
    parser = argparse.ArgumentParser(
        prog="invframe convert",
        description="Rewrite a data file in SI units, in the format that the suffix of OUT names.",
        epilog="example: invframe convert shots/ line.sgy topography=ground.csv datum=610",
    )
    parser.add_argument("source", metavar="IN", type=Path, help="a data file, or a folder of shots")
    parser.add_argument(
        "target", metavar="OUT", type=Path, help="the file to write or replace: .nc, .sgy, .csv, .las, .vtk, .xyz, .sgt"
    )
    parser.add_argument("settings", metavar="key=value", nargs="*", default=[], help=SETTINGS_HELP)
    options = parser.parse_args(arguments)

    from invframe.cli.contents import open_contents
    from invframe.io.writing import check_suffix

    check_suffix(options.target)
    if options.source.exists() and options.target.exists() and options.target.samefile(options.source):
        raise InputError(f"{options.target} is the file being read; give the new file another name")
    forget_warnings()
    open_contents(options.source, options.settings, rewriting=True).write(options.target)
    print(f"Wrote {options.target}")
    return 0
