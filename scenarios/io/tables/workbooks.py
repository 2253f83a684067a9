"""The sheets of an xlsx, xls or ods workbook."""

import io
import struct
import zipfile
import zlib
from functools import cache
from typing import Any
from xml.etree.ElementTree import ParseError

from scenarios.io.tables.cells import Cell, CellErrors, Sheet, check_cells, clean
from scenarios.io.tables.xls_survey import xls_errors
from scenarios.io.tables.zip_survey import survey
from scheduler.model.errors import InputError

_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ParseError,
    EOFError,
    LookupError,
    ValueError,
    OSError,
    RuntimeError,
)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_MAGIC)


def read_workbook(data: bytes) -> tuple[list[Sheet], list[Sheet]]:
    """The visible and the hidden sheets that hold anything."""
    import python_calamine as calamine

    visible: list[Sheet] = []
    hidden: list[Sheet] = []
    try:
        errors = survey(data) if data.startswith(b"PK") else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if not data.startswith(b"PK"):
            errors = dict(zip(book.sheet_names, xls_errors(data), strict=False))
        for about in book.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                rows = _rows(book.get_sheet_by_name(about.name), errors.get(about.name, {}))
                shelf = visible if about.visible == calamine.SheetVisibleEnum.Visible else hidden
                shelf += [Sheet(rows, about.name)] if rows else []
    except calamine.PasswordError:
        raise InputError("the workbook has a password; save a copy without one") from None
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, (calamine.CalamineError, *_DAMAGE)):
            raise
        raise InputError(f"this is a damaged workbook, or none at all ({error})") from None
    return visible, hidden


def _rows(sheet: Any, errors: CellErrors) -> list[list[Cell]]:
    if sheet.end is None:
        return []
    check_cells((sheet.end[0] + 1) * (sheet.end[1] + 1))
    text = cache(clean)
    rows: list[list[Cell]] = [
        [text(str(cell)) if isinstance(cell, str | bool) else cell for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    for (row, column), error in errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    # A value merged down over several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for below in rows[top + 1 : bottom + 1]:
            if left < min(len(below), len(rows[top])):
                below[left] = rows[top][left]
    return rows
