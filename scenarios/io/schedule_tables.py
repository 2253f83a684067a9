"""Finding the table of a schedule in a workbook or in JSON."""

from typing import Any

from scenarios.io.content import Content
from scenarios.io.sheet_kinds import kind_by_name
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.records import sheet_of_records
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError
from scheduler.model.schedule import Slot


def schedule_table(content: Content, choices: Choices) -> Table:
    if content.text is not None:
        raise InputError("a schedule needs a header: job, operation, machine, start, end")
    sheets = content.sheets or [_sheet_of(content.document)]
    named = [sheet for sheet in sheets if kind_by_name(sheet) == "schedule"]
    tables = [Table(sheet, vocabulary.SCHEDULE, choices) for sheet in named or sheets]
    most = max(len(table.roles) for table in tables)
    best, *rivals = (table for table in tables if len(table.roles) == most)
    if rivals:
        names = f"{best.sheet.name!r} and {rivals[0].sheet.name!r}"
        raise InputError(f"sheets {names} could each be the schedule; name only one 'Schedule'")
    return best


def _sheet_of(document: Any) -> Sheet:
    """Rows under "schedule" or under the only list, or else [job, operation] pairs by machine."""
    given = document.get("schedule", document) if isinstance(document, dict) else document
    if not isinstance(given, dict):
        return _sheet_of_rows(given)
    listed = {key: value for key, value in given.items() if isinstance(value, list)}
    if len(listed) == len(given) > 1:
        rows = [{"machine": key, **_named(row)} for key, value in listed.items() for row in value]
        return _sheet_of_rows(rows)
    if len(listed) != 1 or "jobs" in listed:
        raise InputError("expected a schedule: rows under the key 'schedule'")
    return _sheet_of_rows(*listed.values())


def _sheet_of_rows(rows: Any) -> Sheet:
    if rows == []:
        return Sheet([list(Slot._fields)], "schedule", keyed=True)
    return sheet_of_records(rows, "schedule")


def _named(row: Any) -> dict[str, Any]:
    if isinstance(row, list) and len(row) == 2:
        return {"job": row[0], "operation": row[1]}
    if not isinstance(row, dict):
        raise InputError(f"expected [job, operation], not {row!r:.40}")
    return row
