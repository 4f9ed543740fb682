"""Data parts that read a file according to what the recipe needs of it."""

from collections.abc import Iterable
from typing import Self

from pydantic import PrivateAttr

from invframe.core.contracts import DataPart


class FilePart(DataPart):
    """A data part that knows its roles: the names of the inputs and keys that take it, such as `vp` or `survey`."""

    _roles: tuple[str, ...] = PrivateAttr(())
    _node: str = PrivateAttr("")

    def in_roles(self, roles: Iterable[str], node: str = "") -> Self:
        """Return a copy that has these roles, as the node of that name."""
        part = self.model_copy()
        part._roles, part._node = tuple(roles), node
        return part
