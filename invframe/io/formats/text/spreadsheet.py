"""Tables in Excel workbooks (.xlsx)."""

import warnings
import zipfile
from pathlib import Path

from invframe.core.errors import InputError, suggest
from invframe.io.files import opened

_LARGEST_UNPACKED = 2**28
_MOST_COLUMNS = 1000


def sheet_text(path: Path, sheet: str | None) -> str:
    """Return a sheet as lines of cells parted by tabs; without a name, the only one that holds numbers."""
    import openpyxl

    with opened(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            if sum(each.file_size for each in zipfile.ZipFile(file).infolist()) > _LARGEST_UNPACKED:
                raise InputError(f"{path} unpacks to more than {_LARGEST_UNPACKED / 1e6:.0f} MB; save it as CSV")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"{path} has no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
            sheets = {}
            for each in (each for each in book.worksheets if sheet in (None, each.title)):
                each.reset_dimensions()  # many programs state them wrongly
                sheets[each.title] = [row[:_MOST_COLUMNS] for row in each.iter_rows(values_only=True)]
        except InputError:
            raise
        except Exception as error:  # openpyxl lets those of its XML and ZIP readers through
            raise InputError(f"{path} is not a sound workbook ({str(error)[:80]}); save it again") from None
    filled = [name for name, rows in sheets.items() if any(type(cell) in (int, float) for row in rows for cell in row)]
    if len(filled) > 1:
        raise InputError(f"{path} has several sheets of numbers; give `sheet` one of {', '.join(filled)}")
    rows = sheets.get(filled[0] if filled else next(iter(sheets), ""), [])
    used = sorted({place for row in rows for place, cell in enumerate(row) if cell is not None})
    return "\n".join("\t".join(_text(row[place]) if place < len(row) else "" for place in used) for row in rows)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.16e}"  # which no one takes for grouped thousands
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
