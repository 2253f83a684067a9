"""The sheets of an xlsx, xls or ods workbook."""

import io
import struct
import zipfile
import zlib
from datetime import date, datetime, time
from functools import cache
from typing import Any
from xml.etree.ElementTree import ParseError

from scenarios.io.formats.workbooks.ods import survey_ods
from scenarios.io.formats.workbooks.survey import Place, Survey
from scenarios.io.formats.workbooks.xls import survey_xls
from scenarios.io.formats.workbooks.xlsx import survey_xlsx
from scenarios.io.tables.cells import Cell, Sheet, check_cells, clean
from scheduler.model.errors import InputError

MAX_UNPACKED_BYTES = 1_000_000_000

_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ParseError,
    EOFError,
    LookupError,
    ValueError,
    OverflowError,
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
        zipped = data.startswith(b"PK")
        by_name, in_order = (_survey_zip(data), []) if zipped else ({}, survey_xls(data))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        surveys = by_name or dict(zip(book.sheet_names, in_order, strict=False))
        for about in book.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                survey = surveys.get(about.name, Survey())
                sheet = _sheet(book.get_sheet_by_name(about.name), survey)
                shelf = visible if about.visible == calamine.SheetVisibleEnum.Visible else hidden
                shelf += [sheet] if sheet.rows else []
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


def _survey_zip(data: bytes) -> dict[str, Survey]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        if "content.xml" in archive.namelist():
            return survey_ods(archive.read("content.xml"))
        return {} if "xl/workbook.bin" in archive.namelist() else survey_xlsx(archive)


def _sheet(source: Any, survey: Survey) -> Sheet:
    if source.end is None:
        return Sheet([], source.name)
    check_cells((source.end[0] + 1) * (source.end[1] + 1))
    text = cache(clean)
    rows: list[list[Cell]] = [
        [text(str(cell)) if isinstance(cell, str | bool) else cell for cell in row]
        for row in source.to_python(skip_empty_area=False)
    ]
    for row, column in survey.timed:
        if type(day := _cell_at(rows, row, column)) is date:
            rows[row][column] = datetime.combine(day, time())
    for (row, column), value in survey.values.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = value
    spans = _unmerge(rows, [*(source.merged_cell_ranges or ()), *survey.merged])
    return Sheet(rows, source.name, hidden_rows=frozenset(survey.hidden_rows), spans=spans)


def _unmerge(
    rows: list[list[Cell]], merged: list[tuple[Place, Place]]
) -> list[tuple[int, int, int]]:
    """Copy a merged value to each of its rows. Across columns it may be a title, so list those."""
    check_cells(sum(len(range(len(rows))[top : bottom + 1]) for (top, _), (bottom, _) in merged))
    spans = []
    for (top, left), (bottom, right) in merged:
        if (value := _cell_at(rows, top, left)) != "":
            for row in range(top, min(bottom + 1, len(rows))):
                rows[row][left : left + 1] = [value] if left < len(rows[row]) else []
                spans += [(row, left, right)] if right > left else []
    return spans


def _cell_at(rows: list[list[Cell]], row: int, column: int) -> Cell:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""
