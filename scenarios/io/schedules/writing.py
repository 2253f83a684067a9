"""Schedules as CSV, TSV and JSON."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath, write_atomically
from scenarios.io.formats.problem_json import json_text
from scenarios.io.schedules.record import RECORD, Entry, record_cells
from scenarios.io.schedules.staff_cells import StaffCells
from scenarios.io.tables.delimited import csv_text
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Schedule, Slot

SCHEDULE_FORMAT = 1
DELIMITERS = {".csv": ",", ".tsv": "\t"}


def schedule_rows(
    problem: Problem,
    schedule: Schedule,
    assignments: Sequence[Assignment] = (),
    record: Sequence[Entry] = (),
) -> list[dict[str, Any]]:
    """A dict a slot, with real dates beside the times if the problem has a clock.

    With `assignments`, each also has its `resources` as text, for a table, and with a `record`
    its part of that.
    """
    rows = _dated(problem, [slot._asdict() for slot in schedule])
    if assignments:
        cells, staff = StaffCells(problem), defaultdict(list)
        for assignment in assignments:
            staff[assignment[:2]].append(assignment)
        for row, slot in zip(rows, schedule, strict=True):
            row["resources"] = cells.text(slot, staff[slot[:2]])
    for row, cell in zip(rows, record_cells(schedule, record), strict=True) if record else ():
        row[RECORD] = cell
    return rows


def assignment_rows(problem: Problem, assignments: Sequence[Assignment]) -> list[dict[str, Any]]:
    """A dict for each stretch of work by an operator or a tool, for JSON."""
    return _dated(problem, [assignment._asdict() for assignment in assignments])


def _dated(problem: Problem, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    if clock := problem.clock:
        for row in rows:
            row["start_date"] = clock.date_of(row["start"]).isoformat(" ")
            row["end_date"] = clock.date_of(row["end"]).isoformat(" ")
    return rows


def write_schedule(
    path: FilePath,
    problem: Problem,
    schedule: Schedule,
    assignments: Sequence[Assignment] = (),
    record: Sequence[Entry] = (),
) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        staff: dict[str, Any] = (
            {"assignments": assignment_rows(problem, assignments)} if assignments else {}
        )
        staff |= {RECORD: list(record)} if record else {}
        write_atomically(path, json_text({"schedule": schedule_rows(problem, schedule), **staff}))
    elif suffix in DELIMITERS:
        rows = schedule_rows(problem, schedule, assignments, record)
        write_atomically(path, csv_text(rows if rows else [Slot._fields], DELIMITERS[suffix]))
    else:
        raise InputError(f"{path}: a schedule is written as .csv, .tsv or .json")
