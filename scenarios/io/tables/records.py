"""Rows given as dicts (in JSON, in a scenario or in Python) or as a DataFrame, as a sheet."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from typing import Any, Protocol, TypeGuard

from scenarios.io.tables.cells import Cell, Sheet, check_cells, clean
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
    """A Python value as a cell. A list becomes the text that a person would type for it."""
    if value is None or (isinstance(value, float | date) and value != value):  # pandas' gaps
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, float | int) and abs(value) < 1e15:
        return float(value)
    return clean(str(value))


class DataFrame(Protocol):
    """A pandas DataFrame, known by its shape because pandas need not be installed."""

    @property
    def columns(self) -> Any: ...
    def reset_index(self) -> Any: ...


def is_frame(given: object) -> TypeGuard[DataFrame]:
    return hasattr(type(given), "columns") and hasattr(given, "reset_index")


def with_index(frame: Any) -> Any:
    """The frame with its index as columns, unless that only numbers the rows."""
    if _only_counts(frame.index):
        return frame
    repeated = all(name in frame.columns for name in frame.index.names)
    return frame.reset_index(drop=repeated)


def sheet_of_frame(given: DataFrame, name: str) -> Sheet:
    """The cells that a spreadsheet would show, without the headings that pandas makes up."""
    frame = with_index(given)
    check_cells(frame.size)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    for at in (at for at, kind in enumerate(frame.dtypes) if kind.kind == "M"):
        # pandas has no type for days, and shows a column of midnights without their times.
        if all(row[at] is None or row[at].time() == time() for row in rows):
            for row in rows:
                row[at] = row[at] and row[at].date()
    if list(frame.columns) != list(range(len(frame.columns))):
        rows.insert(0, list(map(_heading, frame.columns)))
    return Sheet([list(map(cell_of, row)) for row in rows], name)


def from_series(given: Any) -> Any:
    """A pandas Series as a dict if its index has names, else as a list. Others stay as they are."""
    if not hasattr(given, "reset_index"):
        return given
    if is_frame(given):
        raise InputError("expected one column of a DataFrame, not all of it")
    return list(given) if _only_counts(given.index) else {str(k): v for k, v in given.items()}


def _heading(label: object) -> object:
    if isinstance(label, tuple):
        return next((level for level in reversed(label) if level != ""), "")
    return "" if re.fullmatch(r"Unnamed: \d+", str(label)) else label


def _only_counts(index: Any) -> bool:
    return list(index.names) == [None] and index.dtype.kind in "iu"
