"""The hours in rows of shifts: by day of the week, after a period, or on a date."""

import re
from datetime import datetime, time, timedelta
from functools import partial
from typing import NamedTuple

from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, is_nothing, shown
from scenarios.io.tables.dates import time_of_day
from scenarios.io.tables.numbers import seconds_in
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.clock import SECONDS_PER_UNIT, Clock
from scheduler.model.errors import InputError
from scheduler.model.ticks import Time, from_ticks, to_ticks

Span = tuple[Time, Time]
# From and to, since some midnight.
Hours = tuple[timedelta, timedelta]

DAY = timedelta(days=1)

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GERMAN_DAYS = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
_SETS = {
    **dict.fromkeys(["daily", "all", "*", "every day", "täglich", "每天"], "mon-sun"),
    **dict.fromkeys(["weekdays", "werktags", "工作日"], "mon-fri"),
    **dict.fromkeys(["weekend", "weekends"], "sat-sun"),
}
_UNTIL = re.compile(r" ?(?:[-–—~至到]| to | bis ) ?")
_ON = frozenset(["x", "1", "y", "yes", "true", "✓", "✔", "√", "是"])
_OFF = frozenset(["0", "n", "no", "false", "off", "closed", "否", "休"])


class Shift(NamedTuple):
    """Hours that repeat after a `period`, or without one, that come once."""

    spans: list[Span]
    period: Time | None


def repeating_shifts(table: Table, timing: Timing) -> list[Shift]:
    return _numeric_shifts(table, timing) if "period" in table else _weekly_shifts(table, timing)


def is_dated(table: Table, row: int, timing: Timing) -> bool:
    """Whether a row has a date. Overtime may also run between plain times since the start."""
    cells = {role: table.rows[row][at[0]] for role, at in table.roles.items()}
    given = {role for role, cell in cells.items() if not is_nothing(cell)}
    if "date" in given or any(timing.date(cells[role]) for role in given & {"from", "days"}):
        return True
    once = table.kind == "overtime" and "from" in given and given.isdisjoint(["days", "period"])
    return once and timing.number(cells["from"]) is not None


def dated_spans(table: Table, timing: Timing) -> list[Shift]:
    """The hours of rows that are all dated. Those before time 0 are cut off."""
    table.optional("days", str)
    shifts = []
    for part in (table.part([row]) for row in range(len(table))):
        column = next(
            (
                role
                for role in ("date", "days")
                if role in part and timing.date(part.cells(role)[0])
            ),
            None,
        )
        if column is None:
            if "date" in part and not is_nothing(cell := part.cells("date")[0]):
                raise part.fault(f"{shown(cell)} is not a date", 0, "date")
            (start,), (end,) = (
                part.read(role, part.timed(role, timing.moment)) for role in ("from", "to")
            )
            if end <= start:
                raise part.fault("a shift must end after it starts", 0)
            spans = [(start, end)]
        else:
            (midnight,), clock = part.read(column, timing.moment), timing.clock
            assert clock
            hours = _daily_hours(part, timing)[0]
            spans = [
                (midnight + length_of(a, clock), midnight + length_of(b, clock)) for a, b in hours
            ]
        shifts.append(Shift([(max(0, start), end) for start, end in spans if end > 0], None))
    return shifts


def weekdays_of(shift: Shift, clock: Clock) -> set[int]:
    """The days on which a weekly shift begins; none for another period."""
    weekly = shift.period == length_of(7 * DAY, clock)
    return {clock.date_of(start).weekday() for start, _ in shift.spans if weekly}


def _numeric_shifts(table: Table, timing: Timing) -> list[Shift]:
    """Shifts that are given as times since the start, with the period after which they repeat."""
    if "days" in table:
        raise table.fault("shifts repeat either on days of the week or after a period, not both")
    columns = [
        table.read(role, table.timed(role, timing.exact_duration))
        for role in ("from", "to", "period")
    ]
    shifts = []
    for row, (start, end, period) in enumerate(zip(*columns, strict=True)):
        if not period or start == end:
            raise table.fault("a shift and its period must be longer than 0", row)
        shifts.append(Shift([(start, end if end > start else end + period)], period))
    return shifts


def _weekly_shifts(table: Table, timing: Timing) -> list[Shift]:
    rows = weekly_hours(table, timing)
    if not (clock := timing.clock):
        raise table.fault(
            'shifts by time of day need the date of time 0, as in --start "2027-03-01 06:00"; '
            "or give each shift a 'period' after which it repeats"
        )
    midnight = datetime.combine(clock.start.date(), time())
    since_monday = clock.start - midnight + clock.start.weekday() * DAY
    week = 7 * DAY

    def span(opens: timedelta, closes: timedelta) -> Span:
        start = (opens - since_monday) % week
        return length_of(start, clock), length_of(start + closes - opens, clock)

    return [Shift([span(*hours) for hours in row], length_of(week, clock)) for row in rows]


def length_of(span: timedelta, clock: Clock) -> Time:
    return from_ticks(to_ticks(span.total_seconds() / SECONDS_PER_UNIT[clock.unit]))


def weekly_hours(table: Table, timing: Timing) -> list[list[Hours]]:
    """Each row's working hours since Monday 00:00. A column for each day has ticks, or hours."""
    columns = day_columns(table)
    table.meanings |= {at: _DAYS[day].title() for at, day in columns.items()}
    if columns and "from" not in table:
        by_day = {at: table.read(at, partial(_ranges, timing)) for at in columns}
        return [
            [span for at, day in columns.items() for span in _on([day], by_day[at][row])]
            for row in range(len(table))
        ]
    hours = _daily_hours(table, timing)
    if columns:
        ticks = {at: table.read(at, _is_ticked) for at in columns}
        days = [[columns[at] for at in columns if ticks[at][row]] for row in range(len(table))]
    else:
        days = [listed or list(range(7)) for listed in table.optional("days", _weekdays)]
    return list(map(_on, days, hours))


def _on(days: list[int], hours: list[Hours]) -> list[Hours]:
    return [(day * DAY + opens, day * DAY + closes) for day in days for opens, closes in hours]


def _daily_hours(table: Table, timing: Timing) -> list[list[Hours]]:
    """Each row's shift, less its break."""
    read = partial(_since_midnight, timing)
    shifts = map(_span, *(table.read(role, table.timed(role, read)) for role in ("from", "to")))
    breaks = zip(table.times("break_from", read), table.times("break_to", read), strict=True)
    hours = []
    for row, ((opens, closes), (stops, resumes)) in enumerate(zip(shifts, breaks, strict=True)):
        if stops is None and resumes is None:
            hours.append([(opens, closes)])
            continue
        if stops is None or resumes is None:
            raise table.fault("a break needs both its start and its end", row)
        stops = opens + (stops - opens) % DAY
        resumes = stops + (resumes - stops) % DAY
        if resumes > closes:
            raise table.fault("the break must lie within its shift", row)
        hours.append([(a, b) for a, b in ((opens, stops), (resumes, closes)) if a < b])
    return hours


def _span(opens: timedelta, closes: timedelta) -> Hours:
    """A shift's start and end, of which the end may be on the next day."""
    return opens, opens + ((closes - opens) % DAY or DAY)


def _ranges(timing: Timing, cell: Cell) -> list[Hours]:
    """The hours in a cell such as "06:00-10:00, 10:30-14:00"."""
    if _is_off(cell):
        return []
    ranges = [_UNTIL.split(part.strip()) for part in re.split("[,;]", folded(cell))]
    if any(len(ends) != 2 for ends in ranges):
        raise InputError(f"{shown(cell)} is not working hours such as 06:00-14:00")
    return [_span(*(_since_midnight(timing, end) for end in ends)) for ends in ranges]


def _is_off(cell: Cell) -> bool:
    return is_nothing(cell) or folded(cell) in _OFF


def _is_ticked(cell: Cell) -> bool:
    if not _is_off(cell) and folded(cell) not in _ON:
        raise InputError(f"{shown(cell)} is neither yes nor no")
    return folded(cell) in _ON


def _since_midnight(timing: Timing, cell: Cell, unit: str | None = None) -> timedelta:
    """A time of day. Numbers are hours, and only in quarters unless the `unit` is the hour."""
    seconds: float | None
    if (hours := timing.number(cell)) is not None:
        if unit != "hour" and (hours * 4 % 1 or 0 < hours < 1):
            raise InputError(
                f"{shown(cell)} could be decimal hours or something else; write it as a time of "
                "day such as 14:30, or for decimal hours put (h) after the heading"
            )
        seconds = round(hours * 60) * 60
    else:
        seconds = time_of_day(cell) if isinstance(cell, str) else seconds_in(cell, timing.number)
    if seconds is None or not 0 <= seconds <= DAY.total_seconds():
        raise InputError(f"{shown(cell) or 'an empty cell'} is not a time of day such as 14:30")
    return timedelta(seconds=round(seconds))


def day_columns(table: Table) -> dict[int, int]:
    """By index, the day that heads a column."""
    days = {at: _weekday(folded(heading.text)) for at, heading in enumerate(table.headings)}
    columns = {at: day for at, day in days.items() if day is not None and at not in table.ignored}
    if len(columns) > 1 and any(folded(heading.text) in ("t", "s") for heading in table.headings):
        raise table.fault("T and S could each be two days; head the columns Mon, Tue, ...")
    return columns if len(columns) > 1 and "days" not in table else {}


def _weekdays(cell: Cell) -> list[int]:
    """The days in a cell such as "Mon-Fri" or "Mon, Wed, Sat". Monday is 0."""
    days = []
    for item in lists.items(folded(cell)):
        for part in _UNTIL.sub("-", _SETS.get(str(item), str(item))).split():
            first, last = _named_day(part.partition("-")[0]), _named_day(part.rpartition("-")[2])
            days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def _named_day(word: str) -> int:
    if (day := _weekday(word)) is None:
        raise InputError(f"{word!r} is not a day of the week; write days like Mon-Fri or Sat, Sun")
    return day


def _weekday(word: str) -> int | None:
    if chinese := re.fullmatch("(?:周|星期)?([一二三四五六日天])", word):
        return min(6, "一二三四五六日天".index(chinese[1]))
    stem = word.rstrip(".")
    found = [day for day, name in enumerate(_DAYS) if name.startswith(stem)]
    found = found or [day for day, name in enumerate(_GERMAN_DAYS) if name.startswith(stem)]
    return found[0] if len(found) == 1 else None
