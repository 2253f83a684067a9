"""What a file holds, told by its bytes and not by its name."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath, decode, read_bytes
from scenarios.io.formats.benchmark_text import is_benchmark_text
from scenarios.io.formats.problem_json import parse_json
from scenarios.io.formats.workbooks.reading import is_workbook, read_workbook
from scenarios.io.tables.cells import Sheet, check_cells
from scenarios.io.tables.delimited import read_delimited
from scenarios.io.tables.records import cell_of, sheet_of_records
from scheduler.model.errors import InputError, located

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_BINARY = "in .xlsb, a failed formula cannot be told from an empty cell; save it as .xlsx"


@dataclass(frozen=True, slots=True)
class Content:
    """Sheets, or a JSON `document`, or the `text` of a benchmark format."""

    sheets: list[Sheet] = field(default_factory=list)
    hidden: list[Sheet] = field(default_factory=list)
    document: Any = None
    text: str | None = None
    warnings: list[str] = field(default_factory=list)

    def sheets_from(self, file: object) -> list[Sheet]:
        """The sheets, for messages that are mainly about another file."""
        return [replace(sheet, file=str(file)) for sheet in self.sheets]


def open_content(path: FilePath, encoding: str | None = None) -> Content:
    with located(path):
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
            return _folder_content(Path(path), encoding)
        return content_of(read_bytes(path), Path(path).suffix.lower(), encoding)


def _folder_content(folder: Path, encoding: str | None) -> Content:
    """The tables in a folder, as the sheets of one workbook that are named after their files."""
    found = Content()
    for path in sorted(folder.glob("[!.~]*")):
        if path.suffix.lower() in _TABLES and path.is_file():
            with located(path.name):
                own = content_of(read_bytes(path), path.suffix.lower(), encoding)
            alone = len(own.sheets) == 1
            found.sheets.extend(replace(s, name=path.stem) if alone else s for s in own.sheets)
            found.warnings.extend(f"{path.name}: {warning}" for warning in own.warnings)
            check_cells(sum(len(row) for sheet in found.sheets for row in sheet.rows))
    if not found.sheets:
        raise InputError(f"it is a folder, and has no table in it ({', '.join(_TABLES)})")
    return found


def content_of(data: bytes, suffix: str, encoding: str | None = None) -> Content:
    if is_workbook(data):
        sheets, hidden = read_workbook(data)
        if not sheets + hidden:
            raise InputError("the workbook is empty")
        warnings = [_BINARY] if suffix == ".xlsb" else []
        return Content(sheets or hidden, hidden if sheets else [], warnings=warnings)
    text, warnings = decode(data, encoding)
    if not text.strip():
        raise InputError("the file is empty")
    if suffix == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[{\[])', text):
        document = parse_json(text)
        if isinstance(document, list) and document and all(type(row) is list for row in document):
            rows = [list(map(cell_of, row)) for row in document]
            return Content([Sheet(rows, "rows")], warnings=warnings)
        if isinstance(document, list):
            return Content([sheet_of_records(document, "rows")], warnings=warnings)
        return Content(document=document or {}, warnings=warnings)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text):
        raise InputError("this is a web page or XML; open it in a spreadsheet and save it as .xlsx")
    if is_benchmark_text(text, suffix):
        return Content(text=text)
    return Content([read_delimited(text)], warnings=warnings)
