"""The survey of an xlsx workbook. Patterns find the few cells that matter faster than a parser."""

import re
from collections.abc import Iterator
from functools import lru_cache, reduce
from xml.etree import ElementTree
from zipfile import ZipFile

from scenarios.io.formats.workbooks.survey import (
    Place,
    Size,
    Survey,
    TimeFormat,
    error_named,
    time_format,
)
from scenarios.io.tables.cells import UNCALCULATED, letters
from scheduler.model.errors import located

# Each pattern stops at the next "<", so that a damaged sheet takes no longer than a sound one.
_CELL = rb'<c\b(?=[^<>]*\br="([A-Z]{1,9})(\d{1,12})")'
_REST = rb"[^<>]*(?<!/)>\s*"
_FORMULA = rb"<f\b[^<]*(?:</f>\s*)?"
_VALUE = rb"(?:%b)?(?:<v\b[^<>]*>([^<]*))?" % _FORMULA
_FILLED = re.compile(_CELL + _REST)
_FAILED = re.compile(_CELL + rb'(?=[^<>]*\bt="e")' + _REST + _VALUE)
_SHARED = re.compile(rb'<c\b(?=[^<>]*\bt="s")' + _REST + _VALUE)
_NO_RESULT = re.compile(
    _CELL + rb'(?![^<>]*\bt="str")' + _REST + _FORMULA + rb"(?:<v ?/>|<v></v>)?\s*</c>"
)
_ZERO_RESULT = re.compile(_CELL + _REST + _FORMULA + rb"<v>0(?:\.0*)?</v>")
_NUMBER = re.compile(rb"\d++\.?\d*+([eE][-+]?\d+)?")
_HIDDEN_ROW = re.compile(rb'<row\b(?=[^<>]*\bhidden="(?:1|true)")[^<>]*\br="(\d{1,12})"')
_UNPLACED = re.compile(rb'<(?:c(?![^<>]*\br="[A-Z]{1,9}\d{1,12}")|row(?![^<>]*\br="))\b')
_ROW_OR_CELL = re.compile(rb'<(row|c)\b(?:(?=[^<>]*\br="([A-Za-z]{0,9})(\d{1,12})"))?')


def survey_xlsx(archive: ZipFile) -> dict[str, Survey]:
    """The survey of each sheet, by its name."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def part(name: str) -> bytes:
        found = parts.get(f"xl/{name}".lower())
        return archive.read(found) if found else b""

    book = ElementTree.fromstring(part("workbook.xml"))
    links = ElementTree.fromstring(part("_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    # A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to do it.
    stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    formats, size = _time_formats(part("styles.xml")), Size()
    lengths = list(map(len, re.split(rb"<si\b", _plain(part("sharedStrings.xml")))[1:]))
    surveys = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        xml = _plain(part(targets.get(link, "").removeprefix("/").removeprefix("xl/")))
        with located(f"sheet {sheet.get('name')!r}"):
            xml = _with_places(xml) if _UNPLACED.search(xml) else xml
            size.add(cells=_range_size(xml), text=_shared_text(xml, lengths))
        surveys[sheet.get("name", "")] = _survey(xml, formats, stale=stale)
    return surveys


def _survey(xml: bytes, formats: dict[bytes, TimeFormat], *, stale: bool) -> Survey:
    survey = Survey(hidden_rows={int(row) - 1 for row in _HIDDEN_ROW.findall(xml)})
    for place, style, days in _styled_numbers(xml, list(formats)):
        survey.add_time(place, formats[style], days)
    if b"<f" in xml:
        found = _NO_RESULT.findall(xml) + (_ZERO_RESULT.findall(xml) if stale else [])
        survey.values |= {_place(column, row): UNCALCULATED for column, row in found}
    for column, row, code in _FAILED.findall(xml) if b't="e"' in xml else ():
        survey.values[_place(column, row)] = error_named(code)
    return survey


def _styled_numbers(xml: bytes, styles: list[bytes]) -> Iterator[tuple[Place, bytes, float]]:
    styled = rb'(?=[^<>]*\bs="(%b)")(?![^<>]*\bt="[^n])' % b"|".join(styles)
    found = re.findall(_CELL + styled + _REST + _VALUE, xml) if styles else []
    for column, row, style, value in found:
        if _NUMBER.fullmatch(value):
            yield _place(column, row), style, float(value)


def _time_formats(styles: bytes) -> dict[bytes, TimeFormat]:
    """The styles that show a time of day, by their number."""
    root = ElementTree.fromstring(styles or b"<none/>")
    custom = root.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(one.get("numFmtId", 0)): one.get("formatCode", "") for one in custom}
    numbers = (int(one.get("numFmtId", 0)) for one in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: kind for at, n in enumerate(numbers) if (kind := time_format(n, codes))}


def _plain(xml: bytes) -> bytes:
    """The XML as Excel writes it: with no prefixes on tags, and with double quotes."""
    if re.search(rb"<\w+:(?:c|si)\b", xml):
        xml = re.sub(rb"(</?)\w+:", rb"\1", xml)
    return xml.replace(b"'", b'"') if b"='" in xml else xml


def _with_places(xml: bytes) -> bytes:
    """The XML with a reference on each row and cell. One that has none follows the one before."""
    row, column = 0, -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        if tag[1] == b"row":
            row, column = int(tag[3] or row + 1), -1
            return b'<row r="%d"' % row
        column = _column(tag[2].upper()) if tag[2] else column + 1
        return b'<c r="%b%d"' % (letters(column).encode(), int(tag[3] or row))

    return _ROW_OR_CELL.sub(placed, xml)


def _range_size(xml: bytes) -> int:
    columns, rows = set(), 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    return rows * (max(map(_column, columns), default=0) + 1)


def _shared_text(xml: bytes, lengths: list[int]) -> int:
    """The length of the shared strings in the sheet's cells. Short ones take no extra room."""
    if max(lengths, default=0) < 64:
        return 0
    used = (int(at) if at.isdigit() else 0 for at in map(bytes.strip, _SHARED.findall(xml)))
    return sum(lengths[at] for at in used if at < len(lengths))


def _place(column: bytes, row: bytes) -> Place:
    return max(int(row) - 1, 0), _column(column)


@lru_cache(maxsize=1024)
def _column(name: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - ord("@"), name, 0) - 1
