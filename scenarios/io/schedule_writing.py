"""Schedules as CSV, TSV and JSON."""

from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath, write_atomically
from scenarios.io.json_format import FORMAT, json_text
from scenarios.io.tables.delimited import csv_text
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot

SCHEDULE_FORMAT = FORMAT
DELIMITERS = {".csv": ",", ".tsv": "\t"}


def schedule_rows(problem: Problem, schedule: Schedule) -> list[dict[str, Any]]:
    """A dict a slot, with real dates beside the times if the problem has a clock."""
    rows = [slot._asdict() for slot in schedule]
    if clock := problem.clock:
        for row in rows:
            row["start_date"] = clock.date_of(row["start"]).isoformat(" ")
            row["end_date"] = clock.date_of(row["end"]).isoformat(" ")
    return rows


def write_schedule(path: FilePath, problem: Problem, schedule: Schedule) -> None:
    rows = schedule_rows(problem, schedule)
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_atomically(path, json_text({"schedule": rows}))
    elif suffix in DELIMITERS:
        write_atomically(path, csv_text(rows if rows else [Slot._fields], DELIMITERS[suffix]))
    else:
        raise InputError(f"{path}: a schedule is written as .csv, .tsv or .json")
