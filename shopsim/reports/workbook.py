"""Workbooks: a schedule's summary and work lists, ready to print, and a study's rows."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import UNIT_SYMBOLS, Key, counted
from shopsim.checker.timeline import Lane
from shopsim.reports.outcomes import job_outcomes, machine_loads
from shopsim.reports.sheets import Book, Share
from shopsim.reports.summary import answer, figures, other_facts, when
from shopsim.results.result import Result


def result_workbook(result: Result) -> bytes:
    book = Book()
    _summary(book, result)
    _schedule(book, result)
    _jobs(book, result)
    if result.violations:
        rows = [(violation.kind, violation.message) for violation in result.violations]
        book.sheet("Violations").table(("Kind", "What is wrong"), rows, main=True)
    timeline = result.verdict.timeline
    onward = {v.job_before.key: v.slot.machine for v in timeline.visits if v.job_before}
    for name, lane in timeline.lanes.items():
        _work_list(book, result, name, lane, onward)
    return book.finish()


def rows_workbook(rows: Sequence[Mapping[str, Any]], document: Mapping[str, Any]) -> bytes:
    """The rows, and on a second sheet the answer and the settings that repeat it."""
    book = Book()
    header = list(dict.fromkeys(key for row in rows for key in row))
    book.sheet("Rows").table(header, [[row.get(key) for key in header] for row in rows], main=True)
    if settings := document.get("settings"):
        about = book.sheet("About")
        about.heading("Answer", *document.get("answer", ()))
        about.table(("Setting", "Value"), list(settings.items()))
    return book.finish()


def _summary(book: Book, result: Result) -> None:
    sheet = book.sheet("Summary")
    sheet.heading(answer(result), result.problem.name, result._headline())
    if result.feasible:
        sheet.pairs([*figures(result), *other_facts(result)])
    header = (
        "Machine",
        "Operations",
        *_timed(result, "Processing", "Setups", "Down"),
        "Utilisation",
    )
    sheet.table(header, [(*load[:-1], Share(load.utilisation)) for load in machine_loads(result)])


def _schedule(book: Book, result: Result) -> None:
    """The sheet from which the workbook is read back as a schedule."""
    dated = ("start_date", "end_date") if result.problem.clock else ()
    rows = [
        (*slot, *(_date_or_time(result, time) for time in slot[3:] if dated))
        for slot in result.schedule
    ]
    book.sheet("Schedule").table((*Slot._fields, *dated), rows, main=True)


def _jobs(book: Book, result: Result) -> None:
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
    book: Book, result: Result, name: str, lane: Lane, onward: Mapping[Key, str]
) -> None:
    visits = lane.visits
    setup, processing = _timed(result, "Setup", "Processing")
    columns: dict[str, list[Any]] = {
        "No.": list(range(1, len(visits) + 1)),
        "Job": [visit.job.name for visit in visits],
        "Family": [visit.job.family or None for visit in visits],
        "Step": [visit.slot.operation for visit in visits],
        "Operation": [visit.operation.name or None for visit in visits],
        setup: [from_ticks(visit.setup) or None for visit in visits],
        "Start": [_date_or_time(result, visit.slot.start) for visit in visits],
        "End": [_date_or_time(result, visit.slot.end) for visit in visits],
        processing: [from_ticks(lane.hours.worked(visit.start, visit.end)) for visit in visits],
        "Comes from": [visit.job_before and visit.job_before.slot.machine for visit in visits],
        "Goes to": [onward.get(visit.key) for visit in visits],
        "Job due": [_date_or_time(result, visit.job.due) for visit in visits],
        "Done": ["☐"] * len(visits),
    }
    used = {title: cells for title, cells in columns.items() if cells.count(None) < len(cells)}
    sheet = book.sheet(name, dates="weekday")
    about = counted(len(visits), "operation")
    if visits:
        first, last = (when(result.problem, t) for t in (visits[0].slot.start, visits[-1].slot.end))
        about += f", from {first} to {last}"
    sheet.heading(f"Work list: {name}", result.problem.name, about)
    sheet.table(list(used), list(zip(*used.values(), strict=True)), main=True)


def _date_or_time(result: Result, time: Time | None) -> Time | datetime | None:
    clock = result.problem.clock
    return time if clock is None or time is None else clock.date_of(time)


def _timed(result: Result, *titles: str) -> list[str]:
    clock = result.problem.clock
    return [f"{title} ({UNIT_SYMBOLS[clock.unit]})" if clock else title for title in titles]
