"""Shifts that repeat, by day of the week or after a period, and closures that do not."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from typing import NamedTuple

from scenarios.io.draft import Draft
from scenarios.io.layouts.details import moments
from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, is_nothing, shown
from scenarios.io.tables.dates import is_midnight, is_whole_day, time_of_day
from scenarios.io.tables.numbers import seconds_in
from scenarios.io.tables.split_dates import join_span
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scheduler.model.calendar import Calendar
from scheduler.model.clock import SECONDS_PER_UNIT, Clock
from scheduler.model.errors import InputError, located
from scheduler.model.ticks import Time, from_ticks, to_ticks

Span = tuple[Time, Time]
# From and to, since some midnight.
Hours = tuple[timedelta, timedelta]

DAY = timedelta(days=1)

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS = {
    **dict.fromkeys(["daily", "all", "*", "every day", "每天"], "mon-sun"),
    **dict.fromkeys(["weekdays", "工作日"], "mon-fri"),
    **dict.fromkeys(["weekend", "weekends"], "sat-sun"),
}
_UNTIL = re.compile(r" ?(?:[-–—~至到]| to ) ?")
_ON = frozenset(["x", "1", "y", "yes", "true", "✓", "✔", "√", "是"])
_OFF = frozenset(["0", "n", "no", "false", "off", "closed", "否", "休"])


class _Shift(NamedTuple):
    spans: list[Span]
    period: Time


def read_shifts(table: Table, draft: Draft) -> None:
    """A machine works the shifts of the rows that name it most directly."""
    shifts = (
        _numeric_shifts(table, draft.timing)
        if "period" in table
        else _weekly_shifts(table, draft.timing)
    )
    rows: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (directness, machines) in enumerate(draft.machines_by_row(table)):
        for name in machines:
            rows[name][directness].append(row)
    if twice := draft.on_shifts & rows.keys():
        raise table.fault(f"another sheet has shifts for {min(twice)} too; put them on one")
    draft.on_shifts |= rows.keys()
    for name, by_directness in rows.items():
        own = by_directness[max(by_directness)]
        period = table.agreed([shift.period for shift in shifts], own, f"{name} two periods")
        if not (spans := [span for row in own for span in shifts[row].spans]):
            raise table.fault(f"{name} works on no day; give it hours, or remove it", own[0])
        _change(draft, name, shifts=spans, period=period)
    if rows and (
        always := [n for n, m in draft.machines.items() if not (m.calendar and m.calendar.shifts)]
    ):
        draft.notes.append(
            f"no shifts limit {', '.join(always[:5])}{', ...' if always[5:] else ''}"
        )


def read_closures(table: Table, draft: Draft) -> None:
    """A date without a time closes that whole day, also as the last of several."""
    timing = draft.timing
    join_span(table, "from", "to", timing)
    table.read("from", table.timed("from", timing.moment))  # unlike an end, it is needed
    table.optional("reason", str)
    starts, first_cells = moments(table, "from", timing), table.cells("from")
    ends, lengths = moments(table, "to", timing), table.times("duration", timing.duration)
    last_cells = table.cells("to") if "to" in table else [""] * len(table)
    closures = defaultdict(list)
    for row, (_, machines) in enumerate(draft.machines_by_row(table)):
        start, end, length = starts[row] or 0, ends[row], lengths[row]
        if end is None and length is not None:
            end = start + length
        elif timing.clock and _are_whole_days(first_cells[row], last_cells[row]):
            end = (start if end is None else end) + _length(DAY, timing.clock)
        if end is None:
            raise table.fault("the closure needs its end ('to') or its duration", row)
        if end <= start:
            raise table.fault("the closure must end after it starts", row)
        for name in machines if end > 0 else ():
            closures[name].append((max(start, 0), end))
    for name, spans in closures.items():
        _change(
            draft, name, closures=[*(draft.machines[name].calendar or Calendar()).closures, *spans]
        )


def _are_whole_days(first: Cell, last: Cell) -> bool:
    """00:00 is an instant, unless the closure would then have no end or no length."""
    if is_nothing(last) or last == first:
        return is_midnight(first)
    return is_midnight(first) and is_whole_day(last)


def _change(draft: Draft, name: str, **changes: object) -> None:
    machine = draft.machines[name]
    with located(f"the calendar of {name}"):
        calendar = replace(machine.calendar or Calendar(), **changes)  # type: ignore[arg-type]
    draft.machines[name] = replace(machine, calendar=calendar)


def _numeric_shifts(table: Table, timing: Timing) -> list[_Shift]:
    """Times since the start, for a cycle of any length."""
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
        shifts.append(_Shift([(start, end if end > start else end + period)], period))
    return shifts


def _weekly_shifts(table: Table, timing: Timing) -> list[_Shift]:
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
        return _length(start, clock), _length(start + closes - opens, clock)

    return [_Shift([span(*hours) for hours in row], _length(week, clock)) for row in rows]


def _length(span: timedelta, clock: Clock) -> Time:
    return from_ticks(to_ticks(span.total_seconds() / SECONDS_PER_UNIT[clock.unit]))


def weekly_hours(table: Table, timing: Timing) -> list[list[Hours]]:
    """Each row's working hours since Monday 00:00. A column for each day has ticks, or hours."""
    columns = _day_columns(table)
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
    shifts = map(_span, table.read("from", read), table.read("to", read))
    breaks = zip(table.optional("break_from", read), table.optional("break_to", read), strict=True)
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
    """A shift that ends before it starts runs overnight."""
    return opens, opens + ((closes - opens) % DAY or DAY)


def _ranges(timing: Timing, cell: Cell) -> list[Hours]:
    """06:00-10:00, 10:30-14:00."""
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


def _since_midnight(timing: Timing, cell: Cell) -> timedelta:
    if (hours := timing.number(cell)) is not None:
        seconds = None if hours % 1 else hours * 3600  # 6.30 and 0.25 could each mean two things
    else:
        seconds = time_of_day(cell) if isinstance(cell, str) else seconds_in(cell, timing.number)
    if seconds is None or not 0 <= seconds <= DAY.total_seconds():
        raise InputError(f"{shown(cell) or 'an empty cell'} is not a time of day such as 14:30")
    return timedelta(seconds=round(seconds))


def _day_columns(table: Table) -> dict[int, int]:
    """By index, the day that heads a column."""
    days = {at: _weekday(folded(heading.text)) for at, heading in enumerate(table.headings)}
    columns = {at: day for at, day in days.items() if day is not None}
    if len(columns) > 1 and any(folded(heading.text) in ("t", "s") for heading in table.headings):
        raise table.fault("T and S could each be two days; head the columns Mon, Tue, ...")
    return columns if len(columns) > 1 and "days" not in table else {}


def _weekdays(cell: Cell) -> list[int]:
    """Mon-Fri, or Mon, Wed, Sat; Monday is 0."""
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
    found = [day for day, name in enumerate(_DAYS) if name.startswith(word.rstrip("."))]
    return found[0] if len(found) == 1 else None
