"""Moments that are spread over two columns, one of dates and one of times of day."""

from collections.abc import Callable
from datetime import datetime, timedelta

from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, is_nothing
from scenarios.io.tables.dates import is_midnight, time_of_day
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing


def join_span(table: Table, start: str, end: str, timing: Timing) -> None:
    """Join dates and times of day for a start and an end, which may share one date column."""
    dated = [at for at, heading in enumerate(table.headings) if heading.role(vocabulary.DATE)]
    day = join_dates(table, start, timing, dated)
    if day is not None and join_dates(table, end, timing, [day]) == day:
        first, last = table.index(start), table.index(end)
        for row in table.rows:
            begins, ends = row[first], row[last]
            if isinstance(begins, datetime) and isinstance(ends, datetime) and ends < begins:
                row[last] = ends + timedelta(days=1)


def join_dates(
    table: Table, role: str, timing: Timing, shared: list[int] | None = None
) -> int | None:
    """Put each date into the role's column of times of day, and say which column had the dates."""
    own = table.candidates(role) + table.candidates(f"{role}_date")
    if len(columns := list(dict.fromkeys(own + (shared or [])))) < 2:
        return None
    clocks = [at for at in own if _holds(table, at, lambda cell: time_of_day(cell) is not None)]
    days = [at for at in columns if _holds(table, at, is_midnight)]
    if len(clocks) != 1 or not days or len(set(days) & set(own)) > 1:
        return None
    clock, day = clocks[0], days[0]
    for at, (row, date) in enumerate(zip(table.rows, table.read(day, timing.date), strict=True)):
        seconds = time_of_day(row[clock])
        if date and seconds is not None:
            row[clock] = date + timedelta(seconds=seconds)
        elif seconds is not None:
            raise table.fault("the date is missing", at, day)
        elif date and day in table.candidates(role):
            row[clock] = row[day]
    table.roles[role] = [clock]
    table.roles.pop(f"{role}_date", None)
    return day


def _holds(table: Table, column: int, fits: Callable[[Cell], bool]) -> bool:
    cells = [cell for cell in set(table.cells(column)) if not is_nothing(cell)]
    return bool(cells) and all(map(fits, cells))
