"""Telling whether two units measure the same kind of quantity. A unit that is not understood joins with any."""

import re

from invframe.core.errors import InputError

Dimension = tuple[float, float, float]
"""The powers of length, mass and time."""

PURE_NUMBER = "a pure number"
"""The unit of an input that must have none, where "1" would let any unit pass."""

_SYMBOLS: dict[str, Dimension] = {
    "1": (0, 0, 0),
    "m": (1, 0, 0),
    "km": (1, 0, 0),
    "cm": (1, 0, 0),
    "ft": (1, 0, 0),
    "kg": (0, 1, 0),
    "g": (0, 1, 0),
    "s": (0, 0, 1),
    "ms": (0, 0, 1),
    "Hz": (0, 0, -1),
    "Pa": (-1, 1, -2),
}


def dimension(unit: str) -> Dimension | None:
    """Return the dimension of a unit such as kg/m2/s or (m/s)^-1; None for arbitrary units, which "1" also means."""
    if raised := re.fullmatch(r"\((.*)\)\^(-?[\d.]+)", unit):
        inner = dimension(raised[1])
        return _combined((0, 0, 0), inner, float(raised[2])) if inner else None
    total: Dimension = (0, 0, 0)
    for position, factor in enumerate(unit.split("/")):
        found = re.fullmatch(r"(1|[A-Za-z]+)\^?(\d?)", factor.strip())
        if not found or found[1] not in _SYMBOLS:
            return None
        total = _combined(total, _SYMBOLS[found[1]], int(found[2] or 1) * (-1 if position else 1))
    return total if any(total) else None


def _combined(first: Dimension, second: Dimension, power: float) -> Dimension:
    return first[0] + power * second[0], first[1] + power * second[1], first[2] + power * second[2]


def require_unit(unit: str, needed: str, what: str, where: str) -> None:
    """Refuse `what`, which is in `unit`, unless it can stand `where` the unit `needed` is."""
    given, wanted = dimension(unit), (0, 0, 0) if needed == PURE_NUMBER else dimension(needed)
    if given and wanted and given != wanted:
        raise InputError(
            f"units do not join: {what} is in {unit}, but {where} is {'' if needed == PURE_NUMBER else 'in '}{needed}; "
            "feed it another node, or correct that node's `unit`"
        )
