"""Rows given as dicts (in JSON, in a scenario or in Python), as a sheet."""

from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta

from scenarios.io.tables.cells import Cell, Sheet, clean
from scheduler.model.errors import InputError


def sheet_of_records(records: object, name: str) -> Sheet:
    if isinstance(records, str | Mapping) or not isinstance(records, Iterable):
        raise InputError(f"{name} must be a list of tables, not {records!r:.60}")
    rows = list(records)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{name}, entry {number}: expected named values, not {row!r:.60}")
    keys = list(dict.fromkeys(key for row in rows for key in row))
    body = ([cell_of(row.get(key)) for key in keys] for row in rows)
    return Sheet([list(map(str, keys)), *body], name, keyed=True)


def cell_of(value: object) -> Cell:
    """Lists become the text that a person would type for them."""
    if value is None or (isinstance(value, float | date) and value != value):  # pandas' gaps
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, float | int) and abs(value) < 1e15:
        return float(value)
    return clean(str(value))
