"""Reading the files of wells, horizons and stacks with the framework's own data parts."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator

from invframe import Context, DataPart, Field, Settings

File = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]
"""A path in a list, fixed like a single one."""


def reader(use: str, path: Path, **keys: Any) -> Any:
    """Return the framework's data part `use` for a file."""
    return DataPart.model_validate({"use": use, "path": path, **keys})


class TableFile(Settings):
    """A table: its path alone, or with what `table` needs to be told about it."""

    path: Path
    """The file."""
    names: tuple[str, ...] = ()
    """Titles for all the columns, such as [md_m, twt_ms], where the file has none or others."""
    units: dict[str, str] = {}
    """The units of columns whose titles give none or a wrong one, such as {time: ms}."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers leave it in doubt."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    where: dict[str, str | float] = {}
    """The rows to keep, by what a column holds in them, such as {well: A}."""

    @classmethod
    def of(cls, given: "Path | Self") -> Self:
        """Return the table that a path or a block names."""
        return cls(path=given) if isinstance(given, Path) else given

    def read(self, context: Context, role: str, **keys: Any) -> Field:
        """Read it as if a key called `role` took it."""
        field: Field = reader("table", **dict(self), **keys).in_roles([role]).load(context)
        return field
