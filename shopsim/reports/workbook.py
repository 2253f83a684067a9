"""Workbooks: a schedule's summary and work lists, ready to print, and a study's rows.

Users' text is never taken for a formula, a link or markup.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from io import BytesIO
from itertools import count
from typing import Any, Literal
from unicodedata import east_asian_width

import xlsxwriter

from scheduler.model.errors import InputError
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import UNIT_SYMBOLS, counted
from shopsim.checker.timeline import MachineSequence
from shopsim.reports.outcomes import job_outcomes, machine_loads
from shopsim.reports.style import INK, MUTED, printable
from shopsim.reports.summary import answer, figures, headline, other_facts
from shopsim.reports.wording import when
from shopsim.results.result import Result

_MAX_ROWS = 1_048_576
_MAX_NAME = 31
_MAX_WIDTH = 70
_A4 = 9

_CELL = {"bottom": 1, "bottom_color": "#c9d1da", "valign": "vcenter"}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right", "indent": 1}
_HEADER = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True}
_DATES = {"date": "yyyy-mm-dd hh:mm", "weekday": "ddd d mmm hh:mm"}
_FORMATS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "note": {"font_color": MUTED},
    "bold": {"bold": True},
    "left header": _HEADER | _LEFT,
    "right header": _HEADER | _RIGHT,
    "text": _CELL | _LEFT,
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
            textual = any(isinstance(row[column], str) for row in rows)
            self._text(column, title, "left header" if textual else "right header")
            self._widen(column, max(title.split(" "), key=len) + " ")
        for row in rows:
            self._row += 1
            for column, value in enumerate(row):
                self._cell(column, value)
        self._row += 2

    def _cell(self, column: int, value: Any) -> None:
        place = self._row, column
        if value is None:
            self._sheet.write_blank(*place, None, self._formats["text"])
        elif isinstance(value, datetime):
            self._sheet.write_datetime(*place, value, self._formats[self._dates])
            self._widen(column, _DATES[self._dates])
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


def result_workbook(result: Result) -> bytes:
    book = WorkbookWriter()
    _summary(book, result)
    _schedule(book, result)
    _jobs(book, result)
    if result.violations:
        rows = [(violation.kind, violation.message) for violation in result.violations]
        book.sheet("Violations").table(("Kind", "What is wrong"), rows, main=True)
    timeline = result.verdict.timeline
    onward = {v.job_before.key: v.slot.machine for v in timeline.nodes if v.job_before}
    for name, sequence in timeline.sequences.items():
        _work_list(book, result, name, sequence, onward)
    return book.finish()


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


def _summary(book: WorkbookWriter, result: Result) -> None:
    sheet = book.sheet("Summary")
    sheet.heading(answer(result), result.problem.name, headline(result))
    if result.feasible:
        sheet.pairs([*figures(result), *other_facts(result)])
    header = (
        "Machine",
        "Operations",
        *_timed(result, "Processing", "Setups", "Down"),
        "Utilisation",
    )
    sheet.table(header, [(*load[:-1], Share(load.utilisation)) for load in machine_loads(result)])


def _schedule(book: WorkbookWriter, result: Result) -> None:
    """The sheet from which the workbook is read back as a schedule."""
    dated = ("start_date", "end_date") if result.problem.clock else ()
    rows = [
        (*slot, *(_date_or_time(result, time) for time in slot[3:] if dated))
        for slot in result.schedule
    ]
    book.sheet("Schedule").table((*Slot._fields, *dated), rows, main=True)


def _jobs(book: WorkbookWriter, result: Result) -> None:
    rows = [
        (
            job.name,
            *(_date_or_time(result, t) for t in (job.release, start, end, job.due)),
            late,
            status,
        )
        for job, start, end, late, status in job_outcomes(result)
    ]
    header = ("Job", "Release", "Start", "End", "Due", *_timed(result, "Late by"), "Status")
    book.sheet("Jobs").table(header, rows, main=True)


def _work_list(
    book: WorkbookWriter,
    result: Result,
    name: str,
    sequence: MachineSequence,
    onward: Mapping[Key, str],
) -> None:
    nodes = sequence.nodes
    setup, processing = _timed(result, "Setup", "Processing")
    columns: dict[str, list[Any]] = {
        "No.": list(range(1, len(nodes) + 1)),
        "Job": [node.job.name for node in nodes],
        "Family": [node.job.family or None for node in nodes],
        "Step": [node.slot.operation for node in nodes],
        "Operation": [node.operation.name or None for node in nodes],
        setup: [from_ticks(node.setup) or None for node in nodes],
        "Start": [_date_or_time(result, node.slot.start) for node in nodes],
        "End": [_date_or_time(result, node.slot.end) for node in nodes],
        processing: [from_ticks(sequence.hours.worked(node.start, node.end)) for node in nodes],
        "Comes from": [node.job_before and node.job_before.slot.machine for node in nodes],
        "Goes to": [onward.get(node.key) for node in nodes],
        "Job due": [_date_or_time(result, node.job.due) for node in nodes],
        "Done": ["☐"] * len(nodes),
    }
    used = {title: cells for title, cells in columns.items() if cells.count(None) < len(cells)}
    sheet = book.sheet(name, dates="weekday")
    about = counted(len(nodes), "operation")
    if nodes:
        first, last = (when(result.problem, t) for t in (nodes[0].slot.start, nodes[-1].slot.end))
        about += f", from {first} to {last}"
    sheet.heading(f"Work list: {name}", result.problem.name, about)
    sheet.table(list(used), list(zip(*used.values(), strict=True)), main=True)


def _date_or_time(result: Result, time: Time | None) -> Time | datetime | None:
    clock = result.problem.clock
    return time if clock is None or time is None else clock.date_of(time)


def _timed(result: Result, *titles: str) -> list[str]:
    clock = result.problem.clock
    return [f"{title} ({UNIT_SYMBOLS[clock.unit]})" if clock else title for title in titles]
