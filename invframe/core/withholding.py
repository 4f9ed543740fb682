"""Data parts that can keep some of what they hold out of an inversion, to score it with."""

from typing import ClassVar

from invframe.core.contracts import DataPart
from invframe.core.registry import registered


class Withholding(DataPart):
    """A data part that adds a key to the recipe's `validation`, under which its items are left out by name.

    It must keep them from all that the inversion uses, and refuse a name that it lacks. A report scores them.
    """

    leaves_out: ClassVar[str]
    """The key: the plural of what it holds."""

    left_out: list[str] = []
    """The names to leave out, beside those that the recipe's `validation` lists."""


def withheld_kinds() -> set[str]:
    """Return the keys that the registered parts add to `validation`."""
    return {part.leaves_out for part in registered(DataPart.kind).values() if issubclass(part, Withholding)}
