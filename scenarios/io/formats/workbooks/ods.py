"""The survey of an ods workbook, in which one tag can repeat a row or a cell a million times."""

import html
import re
from datetime import date, timedelta
from itertools import pairwise, product

from scenarios.io.formats.workbooks.survey import Size, Survey, error_named
from scenarios.io.tables.cells import UNCALCULATED, Cell

_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/?)>|\Z")
_ATTRIBUTE = re.compile(rb"""\s([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_PARAGRAPH = re.compile(rb"<text:p\b[^<>]*>([^<]*)")
_SPACES = re.compile(rb"""text:c=["'](\d{1,30})""")
_DURATION = re.compile(rb"PT(\d{1,9})H(\d{1,9})M(\d{1,9}(?:\.\d+)?)S")


def survey_ods(xml: bytes) -> dict[str, Survey]:
    """The survey of each sheet, by its name."""
    surveys: dict[str, Survey] = {}
    survey, size = Survey(), Size()
    rows = columns = range(0)
    width = area = 0
    hidden = False
    for tag, following in pairwise(_TAG.finditer(xml)):
        given = {key: double or single for key, double, single in _ATTRIBUTE.findall(tag[2])}
        if tag[1] == b"table":
            name = html.unescape(given.get(b"table:name", b"").decode())
            survey = surveys[name] = Survey()
            rows, width, area = range(0), 0, 0
        elif tag[1] == b"table-row":
            rows = range(rows.stop, rows.stop + _count(given, b"rows-repeated"))
            columns, hidden = range(0), given.get(b"table:visibility", b"visible") != b"visible"
        else:
            columns = range(columns.stop, columns.stop + _count(given, b"columns-repeated"))
            if any(b"value" in key or b"formula" in key for key in given):
                content = xml[tag.end() : following.start()]
                length = len(tag[2]) * (b"string-value" in tag[2]) + _text_length(content)
                width = max(width, columns.stop)
                size.add(cells=rows.stop * width - area, text=length * len(rows) * len(columns))
                area = rows.stop * width
                survey.hidden_rows.update(rows if hidden else ())
                _add_cell(survey, rows, columns, given, content)
    return surveys


def _add_cell(
    survey: Survey, rows: range, columns: range, given: dict[bytes, bytes], content: bytes
) -> None:
    if (value := _corrected(given, content)) is not None:
        survey.values |= dict.fromkeys(product(rows, columns), value)
    elif b"office:date-value" in given and b":" in _shown(content):
        survey.timed.update(product(rows, columns))
    down, across = _count(given, b"rows-spanned") - 1, _count(given, b"columns-spanned") - 1
    if down or across:
        survey.merged += [((r, c), (r + down, c + across)) for r, c in product(rows, columns)]


def _corrected(given: dict[bytes, bytes], content: bytes) -> Cell | None:
    """The cell's value, where calamine would give another."""
    if given.get(b"calcext:value-type") == b"error":
        return error_named(_shown(content))
    if b"table:formula" in given and b"<text:p" not in content:
        results = (value for key, value in given.items() if key.endswith(b"value"))
        return None if any(value not in (b"", b"0") for value in results) else UNCALCULATED
    if (found := _DURATION.fullmatch(given.get(b"office:time-value", b""))) and int(found[1]) >= 24:
        return timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
    day, _, hour = given.get(b"office:date-value", b"").partition(b"T")
    if hour == b"00:00:00" and _shown(content) and b":" not in _shown(content):
        return date.fromisoformat(day.decode())
    return None


def _count(given: dict[bytes, bytes], what: bytes) -> int:
    return max(1, int(given.get(b"table:number-" + what, 1)))


def _shown(content: bytes) -> bytes:
    """The cell's last paragraph, which follows those of any comment."""
    return [b"", *_PARAGRAPH.findall(content)][-1]


def _text_length(content: bytes) -> int:
    """Short text takes no extra room. One tag can stand for any number of spaces."""
    length = len(content) + sum(map(int, _SPACES.findall(content)))
    return length if length >= 128 else 0
