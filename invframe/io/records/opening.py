"""Opening a file or folder of traces in whichever format it is."""

import re
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.io.formats.detection import format_of
from invframe.io.records.recording import Joined, Recording

TRACE_FORMATS = ("SEG-2", "SEG-Y", "SU", "miniSEED", "SAC")
_TRACE_SUFFIXES = (".dat", ".sg2", ".seg2", ".sgy", ".segy", ".su")


def natural_order(path: Path) -> list[str | int]:
    """Return a key that sorts 2.dat before 10.dat."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", path.name.lower()))]


def trace_files(folder: Path) -> list[Path]:
    """Return the files of traces in a folder, in natural order. A damaged one is an error, not a missing shot."""
    formats: dict[Path, str] = {}
    for path in sorted(folder.iterdir(), key=natural_order):
        if path.is_file() and not path.name.startswith("."):
            expected = path.suffix.lower() in _TRACE_SUFFIXES
            try:
                formats[path] = format_of(path)
            except InputError:
                if expected:
                    raise
    found = [each for each in TRACE_FORMATS if each in formats.values()]
    if not found:
        raise InputError(f"the folder {folder} holds no SEG-2, SEG-Y, SU, miniSEED or SAC file; name the one that does")
    if len(found) > 1:
        warn(f"{folder} holds both {found[0]} and {found[1]} files; only the {found[0]} files are read")
    paths = [path for path, each in formats.items() if each == found[0]]
    suffixes = {path.suffix.lower() for path in paths}
    for path, each in formats.items():
        if path.suffix.lower() in suffixes and each != found[0]:
            if each == "raw":
                raise InputError(f"{path} is not {found[0]} like its neighbours; copy it again or move it away")
            warn(f"{path} is not {found[0]} like its neighbours, and is passed over")
    return paths


def joined(folder: Path, parts: list[Recording]) -> Recording:
    """Return the traces of all the files in a folder.

    Shots keep the numbers in their headers if those tell the files apart; failing that a file is a shot, numbered
    by its name or else by its place.
    """
    numbers = np.concatenate([np.unique(part.headers["shot"]) for part in parts])
    if np.unique(numbers).size < numbers.size:
        if numbers.size > len(parts):
            raise InputError(f"the files in {folder} use the same shot numbers; name one file, or renumber them")
        named = [int(["0", *re.findall(r"\d{1,9}", part.path.stem)][-1]) for part in parts]
        for place, part in enumerate(parts):
            part.headers["shot"][:] = named[place] if len(set(named)) == len(parts) else place + 1
    return Joined(folder, parts)
