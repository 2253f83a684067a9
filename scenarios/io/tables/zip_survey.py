"""A look inside a zipped workbook for what calamine would hide or choke on.

It lays out a sheet's whole range in memory, however few cells are filled, and it reads a failed
formula as an empty cell, which in a wide table means "cannot run here".
"""

import html
import io
import re
from collections.abc import Iterator
from functools import reduce
from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from scenarios.io.tables.cells import SHEET_ERRORS, CellErrors, check_cells
from scheduler.model.errors import InputError, located

MAX_UNPACKED_BYTES = 1_000_000_000

_CELL = rb'<(?:\w+:)?c\b(?=[^>]*\br="([A-Z]{1,3})(\d{1,9})")'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
_FAILED = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*(?<!/)>(?:<f[^<]*(?:</f>)?)?(?:<v>([^<]*))?')
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>()'
)
_ODS_TAG = re.compile(rb"<table:table(-row|-cell)?(\s[^>]*|/?)>")
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')
_ODS_TEXT = re.compile(rb"\s*<text:p>([^<]*)")
_REPEATED = re.compile(rb'-repeated="(\d{1,30})"')


def survey(data: bytes) -> dict[str, CellErrors]:
    """By sheet and (row, column), the errors of formulas that have no value."""
    errors: dict[str, CellErrors] = {}
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        if "content.xml" in archive.namelist():
            errors = _survey_ods(archive.read("content.xml"))
        for name, xml in _sheets(archive):
            with located(f"sheet {name!r}"):
                _check_range(xml)
            found = _FAILED.findall(xml) if b't="e"' in xml else []
            found += _UNCALCULATED.findall(xml) if b"<f" in xml else []
            errors[name] = {(int(row) - 1, _column(at)): _error(code) for at, row, code in found}
    return errors


def _sheets(archive: ZipFile) -> Iterator[tuple[str, bytes]]:
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {name.lower(): name for name in archive.namelist()}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(link, "").removeprefix("/").removeprefix("xl/")
        if part := parts.get(f"xl/{target}".lower()):
            yield sheet.get("name", ""), archive.read(part)


def _check_range(xml: bytes) -> None:
    columns, rows = set(), 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    check_cells(rows * (max(map(_column, columns), default=0) + 1))


def _survey_ods(xml: bytes) -> dict[str, CellErrors]:
    """In ods, one tag can repeat a row or a cell a million times."""
    sheets: dict[str, CellErrors] = {}
    errors: CellErrors = {}
    top = rows = column = width = 0
    for tag in _ODS_TAG.finditer(xml):
        repeats = int(found[1]) if (found := _REPEATED.search(tag[2])) else 1
        if tag[1] is None:
            rows = width = 0
            name = _ODS_NAME.search(tag[2])
            errors = sheets[html.unescape(name[1].decode()) if name else ""] = {}
        elif tag[1] == b"-row":
            top, rows, column = rows, rows + repeats, 0
        else:
            column += repeats
            if b"value-type" in tag[2]:
                width = max(width, column)
                check_cells(rows * width)
            if b'value-type="error"' in tag[2]:
                text = _ODS_TEXT.match(xml, tag.end())
                cells = product(range(top, rows), range(column - repeats, column))
                errors |= dict.fromkeys(cells, _error(text[1] if text else b""))
    return sheets


def _column(name: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - ord("@"), name, 0) - 1


def _error(code: bytes) -> str:
    text = code.decode(errors="replace")
    return text if text in SHEET_ERRORS else "#ERROR!"
