"""Workbooks that are ready to print.

Users' text is never taken for a formula, a link or markup.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from io import BytesIO
from itertools import count
from typing import Any, Literal
from unicodedata import east_asian_width

import xlsxwriter

from scheduler.model.errors import InputError
from shopsim.reports.style import ALARM, INK, MUTED, printable
from shopsim.reports.wording import Cell

_MAX_ROWS = 1_048_576
_MAX_NAME = 31
_MAX_WIDTH = 70
_A4 = 9

_CELL = {"bottom": 1, "bottom_color": "#c9d1da", "valign": "vcenter"}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right", "indent": 1}
_HEADER = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True}
_DATES = {"date": "yyyy-mm-dd hh:mm", "weekday": "ddd d mmm hh:mm", "day": "ddd d mmm yyyy"}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": MUTED},
    "bold": {"bold": True},
    "left header": _HEADER | _LEFT,
    "right header": _HEADER | _RIGHT,
    "text": _CELL | _LEFT,
    "alarm": _CELL | _LEFT | {"font_color": ALARM, "bold": True},
    "long text": _CELL | _LEFT | {"text_wrap": True},
    "number": _CELL | _RIGHT,
    "share": _CELL | _RIGHT | {"num_format": "0%"},
    **{name: _CELL | _RIGHT | {"num_format": form} for name, form in _DATES.items()},
}


class Share(float):
    """A number to show as a percentage."""


class WorkbookWriter:
    def __init__(self) -> None:
        self._file = BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._formats = {name: self._book.add_format(look) for name, look in _FORMATS.items()}
        self._taken = {"history"}  # Excel keeps this name for itself

    def sheet(self, title: str, dates: Literal["date", "weekday"] = "date") -> "SheetWriter":
        """A new sheet, with the name nearest to `title` that Excel allows."""
        base = re.sub(r"[\[\]:*?/\\]", "_", printable(title))
        for number in count(1):
            suffix = f" ({number})" if number > 1 else ""
            units = base.encode("utf-16-le")[: 2 * (_MAX_NAME - len(suffix))]
            name = (units.decode("utf-16-le", "ignore").strip("' ") or "_") + suffix
            if name.casefold() not in self._taken:
                break
        self._taken.add(name.casefold())
        return SheetWriter(self._book.add_worksheet(name), self._formats, dates)

    def finish(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


class SheetWriter:
    """Blocks are written one below the other."""

    def __init__(self, sheet: Any, formats: dict[str, Any], dates: str) -> None:
        self._sheet, self._formats, self._row = sheet, formats, 0
        self._dates = dates
        self._widths: dict[int, int] = {}
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(left=0.4, right=0.4, top=0.5)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")

    def heading(self, title: str, *notes: str) -> None:
        self._sheet.set_row(self._row, 26)
        for text, look in ((title, "title"), *((note, "note") for note in notes if note)):
            self._text(0, text, look)
            self._row += 1
        self._row += 1

    def pairs(self, rows: Iterable[Sequence[str]]) -> None:
        """Labels, each with its value and maybe a note."""
        for label, value, *notes in rows:
            self._text(0, label[0].upper() + label[1:], "note")
            self._text(1, value, "bold")
            self._widen(0, label)
            for note in filter(None, notes):
                self._text(2, note, "note")
                self._widen(1, f"{value}  ")
            self._row += 1
        self._row += 1

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[Any]], *, main: bool = False
    ) -> None:
        """The header of a sheet's `main` table stays in view, and repeats on each printed page."""
        if self._row + len(rows) >= _MAX_ROWS:
            raise InputError(
                f"{len(rows):,} rows are more than a worksheet holds; write a CSV file"
            )
        if main:
            self._sheet.freeze_panes(self._row + 1, 0)
            self._sheet.repeat_rows(self._row)
        self._sheet.set_row(self._row, 32 if any(" " in title for title in header) else None)
        for column, title in enumerate(header):
            textual = any(isinstance(row[column], str | Cell) for row in rows)
            self._text(column, title, "left header" if textual else "right header")
            self._widen(column, max(title.split(" "), key=len) + " ")
        for row in rows:
            self._row += 1
            for column, value in enumerate(row):
                self._cell(column, value)
        self._row += 2

    def columns(self, columns: Mapping[str, Sequence[Any]]) -> None:
        """The sheet's main table, less the columns that hold nothing."""
        used = {
            title: cells for title, cells in columns.items() if any(c is not None for c in cells)
        }
        self.table(list(used), list(zip(*used.values(), strict=True)), main=True)

    def _cell(self, column: int, value: Any) -> None:
        place = self._row, column
        if value is None:
            self._sheet.write_blank(*place, None, self._formats["text"])
        elif isinstance(value, date):
            look = self._dates if isinstance(value, datetime) else "day"
            self._sheet.write_datetime(*place, value, self._formats[look])
            self._widen(column, _DATES[look])
        elif isinstance(value, Cell):
            self._text(column, value.text, "alarm" if value.alarm else "text")
            self._widen(column, value.text)
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
            look = "share" if isinstance(value, Share) else "number"
            self._sheet.write_number(*place, value, self._formats[look])
            self._widen(column, f"{value:.8g}")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            self._text(column, text, "long text" if len(text) > _MAX_WIDTH else "text")
            self._widen(column, text)

    def _text(self, column: int, text: str, look: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would pass this on as rich-text XML; in pieces it is escaped.
            pieces = text[0], text[1], text[2:]
            self._sheet.write_rich_string(self._row, column, *pieces, self._formats[look])
        else:
            self._sheet.write_string(self._row, column, text, self._formats[look])

    def _widen(self, column: int, text: str) -> None:
        wide = 0 if text.isascii() else sum(east_asian_width(sign) in "WF" for sign in text)
        width = min(len(text) + wide, _MAX_WIDTH) + 2
        if width > self._widths.get(column, 0):
            self._widths[column] = width
            self._sheet.set_column(column, column, width)


def rows_workbook(rows: Sequence[Mapping[str, Any]], document: Mapping[str, Any]) -> bytes:
    """The rows, and on a second sheet the answer and the settings that repeat it."""
    book = WorkbookWriter()
    header = list(dict.fromkeys(key for row in rows for key in row))
    book.sheet("Rows").table(header, [[row.get(key) for key in header] for row in rows], main=True)
    if settings := document.get("settings"):
        about = book.sheet("About")
        about.heading("Answer", *document.get("answer", ()))
        about.table(("Setting", "Value"), list(settings.items()))
    return book.finish()
