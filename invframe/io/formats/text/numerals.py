"""Numbers as they are typed: decimal commas, grouped thousands and the spellings of 'no value'."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array

Decimal = Literal[".", ","]

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_NULL = re.compile(
    r"|-+|\u2013|\u2014|\*+|\?|[-+]?(nan|inf|infinity)|#?n/?a|\(?null\)?|none|err|#\S+[!?]|-?1\.#\w+", re.IGNORECASE
)
_HUGE = 1e100  # no measurement is this large, and squares of it would overflow
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", re.ASCII)
_UNUSUAL = re.compile(r"[^-+.\deE\n]", re.ASCII)
_PLAIN = {mark: str.maketrans(f"{mark}dD", ".ee", f"{group} '\u2019") for mark, group in ((".", ","), (",", "."))}


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_null(cell: str) -> bool:
    """Tell whether a cell is blank or says that it has no value."""
    return bool(_NULL.fullmatch(cell))


def decimal_mark(cells: Iterable[str], where: str) -> Decimal:
    """Return the decimal mark that the cells use; an error if they leave it in doubt."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    doubtful = next((cell for cell in marked if "," in cell and is_number(cell)), None)
    if doubtful is None:
        return "."
    only = {
        mark: next(
            (cell for cell in marked if _NUMBER[mark].fullmatch(cell) and not _NUMBER[other].fullmatch(cell)), ""
        )
        for mark, other in ((".", ","), (",", "."))
    }
    if all(only.values()):
        raise InputError(f"{where} mixes decimal marks, as in {only['.']} and {only[',']}; use one")
    if not any(only.values()):
        raise InputError(
            f"in {where}, the comma of {doubtful} may mark decimals or thousands; give `decimal: ','` or '.'"
        )
    return "." if only["."] else ","


def doubt_points(columns: Iterable[Sequence[str]], continental: bool, where: str) -> None:
    """Refuse numbers such as 1.300 beside 900, whose points may all group thousands.

    A program that prints three decimals would have written 900.000. In a `continental` table they are always in doubt.
    """
    doubtful = ""
    for cells in columns:
        pointed = [cell for cell in cells if "." in cell and is_number(cell)]
        if not all(map(_GROUPED.fullmatch, pointed)):
            return
        bare = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?[0-9]{1,15}", cell)] if pointed else []
        if max(bare, default=0) >= 1000:
            return
        if pointed and (
            continental or max(bare, default=0) > max(abs(int(each.split(".")[0])) + 1 for each in pointed)
        ):
            doubtful = pointed[0]
    if doubtful:
        raise InputError(
            f"in {where}, the point of {doubtful} may mark decimals or thousands; give `decimal: '.'` or ','"
        )


def to_numbers(cells: Sequence[str], mark: Decimal) -> tuple[Array, list[int]]:
    """Return the cells' values, NaN where there is none, and the places of those that hold words."""
    if mark == "." and not _UNUSUAL.search("\n".join(cells)):
        with suppress(ValueError):
            values = np.array(cells, float)
            return np.where(np.abs(values) < _HUGE, values, np.nan), []
    known = {cell: to_number(cell, mark) for cell in set(cells)}
    numbers = [known[cell] for cell in cells]
    return np.array(numbers, float), [place for place, value in enumerate(numbers) if value is None]


def to_number(cell: str, mark: Decimal) -> float | None:
    """Return a cell's value: NaN if it says that it has none, None if it is not a number."""
    if _NUMBER[mark].fullmatch(cell):
        value = float(cell.translate(_PLAIN[mark]))
        return value if abs(value) < _HUGE else np.nan
    return np.nan if is_null(cell) else None
