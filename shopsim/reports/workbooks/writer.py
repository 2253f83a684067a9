"""Workbooks that are ready to print.

Users' text is never taken for a formula, a link or markup.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from io import BytesIO
from itertools import count, pairwise
from textwrap import wrap
from typing import Any, Literal
from unicodedata import east_asian_width

import xlsxwriter

from scheduler.model.errors import InputError
from shopsim.reports.drawing.style import ALARM, INK, MUTED, printable
from shopsim.reports.wording import Cell, ReportTable

_MAX_ROWS = 1_048_576
_MAX_NAME = 31
# In characters. A wider sheet would print too small to read, so its text is wrapped to fit.
_MAX_WIDTH, _NARROWEST_TEXT, _SHEET_WIDTH = 70, 15, 200
_PORTRAIT_WIDTH = 150
_A4 = 9
# In points: what a page has within its margins, less some to spare; a row; a character.
_PAGE, _LINE, _POINTS_PER_CHARACTER = (784, 490), 15, 5.4

_CELL = {"bottom": 1, "bottom_color": "#c9d1da", "valign": "vcenter"}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right", "indent": 1}
_HEADER = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True}
# For each style of sheet, the formats of an instant and of a whole day.
_DATES = {
    "date": ("yyyy-mm-dd hh:mm", "ddd d mmm yyyy"),
    "weekday": ("ddd d mmm hh:mm", "ddd d mmm"),
}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": MUTED},
    "section": {"bold": True, "font_size": 13, "valign": "bottom"},
    "bold": {"bold": True},
    "left header": _HEADER | _LEFT,
    "right header": _HEADER | _RIGHT,
    "text": _CELL | _LEFT | {"text_wrap": True},
    "alarm": _CELL | _LEFT | {"text_wrap": True, "font_color": ALARM, "bold": True},
    "number": _CELL | _RIGHT,
    "share": _CELL | _RIGHT | {"num_format": "0%"},
    **{form: _CELL | _RIGHT | {"num_format": form} for pair in _DATES.values() for form in pair},
}


class Share(float):
    """A number to show as a percentage."""


class WorkbookWriter:
    def __init__(self) -> None:
        self._file = BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._formats = {name: self._book.add_format(look) for name, look in _FORMATS.items()}
        self._sheets: list[SheetWriter] = []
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
        self._sheets.append(SheetWriter(self._book.add_worksheet(name), self._formats, dates))
        return self._sheets[-1]

    def finish(self) -> bytes:
        for sheet in self._sheets:
            sheet.lay_out()
        self._book.close()
        return self._file.getvalue()


class SheetWriter:
    """Blocks are written one below the other."""

    def __init__(self, sheet: Any, formats: dict[str, Any], dates: str) -> None:
        self._sheet, self._formats, self._row = sheet, formats, 0
        self._dates = dates
        self._widths: dict[int, int] = {}
        self._least_widths: dict[int, int] = {}
        self._heights: dict[int, float] = {}
        self._long_texts: list[tuple[int, int, str]] = []
        self._sections: list[int] = []
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.set_margins(left=0.4, right=0.4, top=0.5)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")

    def heading(self, title: str, *notes: str) -> None:
        self._set_height(26)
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
        self._set_height(32 if any(" " in title for title in header) else _LINE)
        for column, title in enumerate(header):
            cells = (row[column] for row in rows if row[column] is not None)
            textual = isinstance(next(cells, ""), str | Cell)
            self._text(column, title, "left header" if textual else "right header")
            self._widen(column, max(_in_two_lines(title), key=len))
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

    def report(self, table: ReportTable) -> None:
        """A table of a report under its title, if it has any rows."""
        if table.rows:
            self._title(table.title)
            self.table(*table.without_columns_of("")[1:3])

    def sections(self, tables: Mapping[str, Mapping[str, Sequence[Any]]]) -> None:
        """Tables with the same columns, each under its title. A page takes as many as fit whole."""
        titles = dict.fromkeys(title for columns in tables.values() for title in columns)
        used = [t for t in titles if any(c is not None for one in tables.values() for c in one[t])]
        for title, columns in tables.items():
            self._sections.append(self._row)
            self._title(title)
            self.table(used, list(zip(*map(columns.__getitem__, used), strict=True)))

    def lay_out(self) -> None:
        """Once all is written, size the columns and rows, and break the pages."""
        widths = self._widths
        for widest in range(_MAX_WIDTH + 2, _NARROWEST_TEXT - 1, -1):
            widths = {c: max(min(w, widest), self._least_widths[c]) for c, w in widths.items()}
            if sum(widths.values()) <= _SHEET_WIDTH:
                break
        for column, width in widths.items():
            self._sheet.set_column(column, column, width)
        for row, column, text in self._long_texts:
            if _width_of(text) > widths[column]:
                lines = len(wrap(text, widths[column] - 2))
                self._heights[row] = max(self._heights.get(row, 0), _LINE * lines)
        for row, height in self._heights.items():
            self._sheet.set_row(row, height)
        if self._dates == "date" and sum(widths.values()) <= _PORTRAIT_WIDTH:
            self._sheet.set_portrait()  # a long, narrow table then takes half the pages
        if self._sections:
            self._break_pages(_POINTS_PER_CHARACTER * sum(widths.values()))

    def _title(self, title: str) -> None:
        self._set_height(22)
        self._text(0, title, "section")
        self._row += 1

    def _set_height(self, points: float) -> None:
        self._heights[self._row] = points

    def _break_pages(self, width: float) -> None:
        """Break before each section that would not fit on the page. A wide sheet is scaled down."""
        room, breaks, filled = _PAGE[1] * max(1, width / _PAGE[0]), [], 0.0
        for first, last in pairwise([0, *self._sections[1:], self._row]):
            height = sum(self._heights.get(row, _LINE) for row in range(first, last))
            if filled and filled + height > room:
                breaks.append(first)
                filled = 0
            filled = (filled + height) % room
        self._sheet.set_h_pagebreaks(breaks)

    def _cell(self, column: int, value: Any) -> None:
        place = self._row, column
        if value is None:
            self._sheet.write_blank(*place, None, self._formats["text"])
        elif isinstance(value, date):
            look = _DATES[self._dates][not isinstance(value, datetime)]
            self._sheet.write_datetime(*place, value, self._formats[look])
            self._widen(column, look)
        elif isinstance(value, Cell):
            self._text(column, value.text, "alarm" if value.alarm else "text")
            self._widen(column, value.text, wraps=True)
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
            look = "share" if isinstance(value, Share) else "number"
            self._sheet.write_number(*place, value, self._formats[look])
            self._widen(column, f"{value:.8g}")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            self._text(column, text, "text")
            self._widen(column, text, wraps=True)

    def _text(self, column: int, text: str, look: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would pass this on as rich-text XML; in pieces it is escaped.
            pieces = text[0], text[1], text[2:]
            self._sheet.write_rich_string(self._row, column, *pieces, self._formats[look])
        else:
            self._sheet.write_string(self._row, column, text, self._formats[look])

    def _widen(self, column: int, text: str, *, wraps: bool = False) -> None:
        """Make room for a text. One that `wraps` needs only the room for its longest word."""
        width = least = min(_width_of(text), _MAX_WIDTH + 2)
        if wraps and width > _NARROWEST_TEXT:
            self._long_texts.append((self._row, column, text))
            least = min(width, max(map(_width_of, text.split(" "))))
        self._widths[column] = max(width, self._widths.get(column, 0))
        self._least_widths[column] = max(least, self._least_widths.get(column, 0))


def _in_two_lines(title: str) -> tuple[str, str]:
    words = title.split(" ")
    halves = ((" ".join(words[:at]), " ".join(words[at:])) for at in range(len(words)))
    return min(halves, key=lambda pair: max(map(len, pair)))


def _width_of(text: str) -> int:
    """In characters, with a margin. Chinese ones count twice."""
    wide = 0 if text.isascii() else sum(east_asian_width(sign) in "WF" for sign in text)
    return len(text) + wide + 2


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
